"""fieldnode: a Modbus field node for MicroPython."""

__version__ = "0.1.0"
