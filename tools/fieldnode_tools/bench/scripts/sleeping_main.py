"""A main.py whose loop sleeps after every round."""

from fieldnode.main import start

node = start()
while True:
    node.loop.step(1000)
