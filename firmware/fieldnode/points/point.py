"""A named, typed value in a table. On its own it is plain memory."""

from micropython import const

from ..modbus.blocks import STALE, Blocks
from ..modbus.decoding import TYPES, decode
from ..modbus.division import divided
from ..modbus.hook import Hook, Write

if False:
    from typing import Any

    from .roles import Site

SETTINGS = const(("count", "type", "order", "scale", "offset", "unit", "labels"))


class Point(Hook):
    # Defaults live in the class, so that a point pays only for what its config sets.
    count = 1
    type = "u16"
    order = "ABCD"
    scale: float = 1
    offset: float = 0
    unit = ""
    labels: dict[str, str] | None = None
    # Scale and offset lead from a raw number to the value. A source supplies the raw number, and
    # the registers hold the value. In plain memory the registers hold the raw number.
    has_source = False
    is_sensed = False  # its value comes from outside, so app.py cannot set it

    def __init__(self, spec: dict, table: Blocks, address: int) -> None:
        self.name = spec["name" if "name" in spec else "address"]
        self.table = table
        self.address = address
        if table.bits:
            self.type = "bool"
        for key in SETTINGS:
            if key in spec:
                setattr(self, key, spec[key])

    def begin(self, spec: dict, site: "Site") -> None:
        """Start work, now that the point has its cells."""

    def cells(self) -> int:
        return TYPES[self.type][0] * self.count

    def is_scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0

    def read_s(self) -> int | None:
        """The uptime at which its source last gave a value, -1 if never, None if always live."""
        return None

    def why_stale(self) -> str | None:
        return "no reading" if self.table.flags_of(self.address) & STALE else None

    def sound_values(self, most: int = 0) -> list | None:
        """None while it is stale, whatever a master is served then."""
        return None if self.why_stale() else self.values(most)

    def values(self, most: int = 0, write: Write | None = None) -> list | None:
        """Its values (the first `most`), or None while a master gets none. With `write`, as they
        would be after that."""
        count = min(self.count, most) if most and self.type != "string" else self.count
        cells = TYPES[self.type][0] * count
        data = bytearray(2 * cells)
        failed = self.table.run_hooks(self.address, 1)
        failed |= self.table.read_cells(data, 0, self.address, cells) & STALE
        if write:
            write.lay_over(data, self.address, cells)
        elif failed:
            return None
        values = decode(data, self.type, self.order, count)
        if self.is_scaled() and not self.has_source:
            return [value * self.scale + self.offset for value in values]
        return values

    def encode(self, value: "Any") -> bytearray:
        """The point's cells for a list of values, or one for all. Raises ValueError."""
        if self.type == "string":
            data = self._encode((value,))
            if len(data) > 2 * self.count:
                raise ValueError(f"the text is longer than {2 * self.count} bytes")
            return data + bytes(2 * self.count - len(data))
        if not isinstance(value, (list, tuple)):
            if self.count > 1:
                data = self._encode([value] * (8 if self.table.bits else 1))
                return bytearray(
                    bytes(data) * ((self.count + 7) // 8 if self.table.bits else self.count)
                )
            value = [value]
        if len(value) != self.count:
            raise ValueError(f"it takes {self.count} values, not {len(value)}")
        return self._encode(value)

    def store(self, value: "Any") -> None:
        self.table.store_cells(self.encode(value), 0, self.address, self.cells())

    def _raw(self, value: object) -> float:
        """The raw number that stands for a value."""
        from ..modbus.values import nearest

        if not isinstance(value, (int, float, bool)):
            raise ValueError(f"{value} is not a number")
        raw = divided(value - self.offset, self.scale, self.type[0] != "f")
        if raw - raw != 0 and value - value == 0:  # a board's floats have run over
            raise ValueError(f"{value} does not fit {self.type}")
        return nearest(raw, self.type)

    def _encode(self, values: list | tuple) -> bytearray:
        from ..modbus.values import encode

        if self.labels:
            numbers = {label: int(number) for number, label in self.labels.items()}
            values = [
                numbers.get(value, value) if isinstance(value, str) else value for value in values
            ]
        if self.is_scaled() and not self.has_source:
            values = [self._raw(value) for value in values]
        return encode(values, self.type, self.order)
