"""Starts the node in a heap that is full of garbage, as boot.py may leave it."""

import gc

from fieldnode.main import start

while gc.mem_free() > 4000:
    bytes(1000)
start()
