"""Loads config.json, builds the node and runs it."""

from fieldnode import config
from fieldnode.node import Node

Node(config.load()).run()
