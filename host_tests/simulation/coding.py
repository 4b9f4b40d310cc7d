"""Values in registers, as docs/config.md describes them."""

import math
import struct

_LAYOUTS = dict(zip("u16 i16 u32 i32 f32 u64 i64 f64".split(), "HhIifQqd"))
TYPES = tuple(_LAYOUTS)
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}  # by the function that reads them


def width_of(kind):
    """Cells for one value. Each register of a string counts as one."""
    return 1 if kind in ("bool", "string") else int(kind[-2:]) // 16


def swapped(cells):
    return [cell >> 8 | cell << 8 & 0xFF00 for cell in cells]


def _ordered(cells, order):
    cells = list(cells[::-1] if order in ("CDAB", "DCBA") else cells)
    return swapped(cells) if order in ("BADC", "DCBA") else cells


def to_cells(value, kind, order="ABCD"):
    size = 2 * width_of(kind)
    if kind in _LAYOUTS:
        data = struct.pack(">" + _LAYOUTS[kind], value)
    elif kind.startswith("bcd"):
        data = bytes.fromhex(str(value).zfill(2 * size))
    elif kind.startswith("sm"):
        data = (abs(value) | (value < 0) << 8 * size - 1).to_bytes(size)
    else:
        data = value.to_bytes(2)
    return _ordered(struct.unpack(f">{size // 2}H", data), order)


def from_cells(cells, kind, order="ABCD"):
    data = struct.pack(f">{len(cells)}H", *_ordered(cells, order))
    if kind in _LAYOUTS:
        return struct.unpack(">" + _LAYOUTS[kind], data)[0]
    if kind.startswith("bcd"):
        return int(data.hex())
    if kind.startswith("sm"):
        return int.from_bytes(bytes([data[0] & 0x7F]) + data[1:]) * (-1 if data[0] & 0x80 else 1)
    return int.from_bytes(data)


def value_for(number, kind):
    """A value of that type which stands for a number of 1 to 65000, and uses all of its cells."""
    if kind == "bool":
        return number >> 3 & 1
    if kind == "string":
        return (0x41 + number % 26) << 8 | 0x61 + number // 26 % 26
    if kind[0] == "f":
        return number / 4 - 4000
    if kind.startswith("bcd"):
        return number % 10_000 + number % 7919 * 10_000 * (kind != "bcd16")
    size = 16 * width_of(kind)
    if size > 16:
        number = number << size - 18 | number * 7 & 0x3FFF
    return number if kind[0] == "u" else number - (1 << min(size - 1, size - 3 + 2 * (size == 16)))


def are_equal(one, other, digits=None):
    """Whole numbers must agree exactly. A board's floats have 7 digits."""
    if isinstance(one, int) and isinstance(other, int) and not digits:
        return one == other
    return math.isclose(one, other, rel_tol=2e-6, abs_tol=1e-4)


def pack_cells(table, cells):
    if table > 2:
        return struct.pack(f">{len(cells)}H", *cells)
    return sum(bit << i for i, bit in enumerate(cells)).to_bytes((len(cells) + 7) // 8, "little")


def unpack_cells(table, data, count):
    if table > 2:
        return list(struct.unpack(f">{count}H", data))
    return [data[i // 8] >> i % 8 & 1 for i in range(count)]
