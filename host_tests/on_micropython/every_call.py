"""Every call of the library against pymodbus's unit 7. call.json names the class and its options."""

import asyncio
import json
from array import array

import micropython

import fieldnode

with open("call.json") as file:
    kind, options = json.load(file)
client = getattr(fieldnode, kind)(**options)


async def done(result):
    return await result if kind.startswith("Async") else result


async def main():
    assert await done(client.read_input_registers(7, 0, 125)) == list(range(1000, 1125))
    assert await done(client.read_discrete_inputs(7, 1, 3)) == [True, False, True]
    await done(client.write_coils(7, 1, [1, 0, 1]))
    await done(client.write_coil(7, 2, True))
    assert (await done(client.read_coils(7, 0, 2000)))[:5] == [False, True, True, True, False]
    await done(client.write_registers(7, 0, [0x12] * 123))
    await done(client.mask_write_register(7, 1, 0xF2, 0x25))
    await done(client.write_register(7, 2, -2, "i16"))
    await done(client.write_register(7, 4, 123456.0, "f32", "CDAB"))
    assert await done(client.read_write_registers(7, 1, 5, 3, [5])) == [
        0x17,
        0xFFFE,
        5,
        0x2000,
        0x47F1,
    ]
    assert await done(client.read_holding_registers(7, 4, type="f32", order="CDAB")) == [123456.0]
    assert await done(client.request(7, b"\x04\x00\x01\x00\x01")) == b"\x04\x02\x03\xe9"
    try:
        await done(client.read_holding_registers(7, 5000))
    except fieldnode.DeviceException as refusal:
        print("exception", refusal.code)
    words, data = array("H", [0, 0]), bytearray(4)
    if kind.startswith("Async"):
        await asyncio.gather(
            client.read_into(7, 4, 0, 2, words), client.read_into(7, 4, 2, 2, data)
        )
    else:
        micropython.heap_lock()
        client.read_into(7, 4, 0, 2, words)
        client.read_into(7, 4, 2, 2, data)
        micropython.heap_unlock()
    assert (list(words), data) == ([1000, 1001], b"\x03\xea\x03\xeb")
    print("all calls done")


asyncio.run(main())
