"""Loads config.json, builds the node and runs it; or safe mode, if that fails."""

from fieldnode import _supervisor

_supervisor.run()
