"""Modbus over IP: the slave (server) and the client."""
