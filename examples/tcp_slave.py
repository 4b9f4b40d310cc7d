"""A Modbus TCP slave."""

from fieldnode import TcpSlave

slave = TcpSlave(port=502)
slave.holding_registers.add(0, 125, on_write=print)
slave.input_registers.add(0, 2)
slave.input_registers.set(0, 21.5, "f32")
slave.run()
