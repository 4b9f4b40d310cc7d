"""A main.py whose loop sleeps after every round, as the libmodbus server does."""

from fieldnode import _supervisor

node = _supervisor.start()
while True:
    node.step(1000)
