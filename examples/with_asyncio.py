"""Serve a meter's voltage over TCP, beside other asyncio tasks."""

import asyncio

from fieldnode import AsyncRtuMaster, ModbusError, TcpSlave

slave = TcpSlave(port=502)
slave.input_registers.add(0, 2)
master = AsyncRtuMaster(uart=1, tx=4, rx=5, de=6, baud=19200)


async def copy_voltage(unit: int) -> None:
    while True:
        try:
            (volts,) = await master.read_input_registers(unit, 0, type="f32", order="CDAB")
            slave.input_registers.set(0, volts, "f32")
        except ModbusError as error:
            print("unit", unit, repr(error))
        await asyncio.sleep(1)


async def main() -> None:
    await asyncio.gather(slave.serve(), copy_voltage(7), copy_voltage(9))


asyncio.run(main())
