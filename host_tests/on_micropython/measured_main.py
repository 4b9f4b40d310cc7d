"""A main.py that prints what the node has taken of the heap."""

import gc

from fieldnode.main import start


def run():
    """In a function, as the shipped one starts the node."""
    node = start()
    for _ in range(20):  # until nothing on the stack points at the start's code
        node.loop.step(10)
    gc.collect()
    print("heap", gc.mem_alloc())
    node.loop.run()


run()
