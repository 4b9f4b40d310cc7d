"""Unit 55 on RS485, with a read callback and a function code of its own."""

import time

from fieldnode import RtuSlave

slave = RtuSlave(55, uart=1, tx=4, rx=5, de=6, baud=19200)


def refresh(address: int, count: int) -> None:
    slave.input_registers.set(0, time.ticks_ms() & 0x3FFFFFFF, "u32")


slave.input_registers.add(0, 2, on_read=refresh)
slave.add_function(65, lambda data: bytes(reversed(data)))
slave.run()
