"""Request PDUs from Python values, and Python values from reply PDUs."""

import struct

from .errors import DeviceException, GarbledReply, ModbusTimeout
from .exchange import TIMEOUT

if False:
    from .roles import Bytes


def span(address: int, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise ValueError(f"one request carries 1 to {most}, not {count}")
    if not 0 <= address <= 65536 - count:
        raise ValueError("addresses run from 0 to 65535")


def read(function: int, address: int, count: int) -> bytes:
    span(address, count, 2000 if function < 3 else 125)
    return struct.pack(">BHH", function, address, count)


def write(bits: bool, address: int, data: "Bytes", count: int, single: bool) -> bytes:
    """For `count` cells in wire format. `single` allows function 5 or 6."""
    span(address, count, 1968 if bits else 123)
    if single and count == 1:
        value = (b"\xff\0" if data[0] & 1 else b"\0\0") if bits else bytes(data)
        return struct.pack(">BH", 5 if bits else 6, address) + value
    return struct.pack(">BHHB", 15 if bits else 16, address, count, len(data)) + bytes(data)


def check(result: int, reply: bytearray, advice: str = "") -> None:
    """Raise for what a link's poll() gave, unless it is a normal reply."""
    if result == TIMEOUT:
        raise ModbusTimeout("no reply" + advice)
    if result < 0:
        raise GarbledReply("bytes came, but no valid reply" + advice)
    if result and reply[7] & 0x80:
        raise DeviceException(reply[8])
