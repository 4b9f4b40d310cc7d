"""Modbus over a serial line: RS485, framing, master and slave."""
