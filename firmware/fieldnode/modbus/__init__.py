"""The Modbus protocol alone: no hardware and no socket."""
