"""Read a meter on RS485."""

from fieldnode import RtuMaster

master = RtuMaster(uart=1, tx=4, rx=5, de=6, baud=19200)
print(master.read_input_registers(7, 0, count=4, type="f32", order="CDAB"))
