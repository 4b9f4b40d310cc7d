"""Pulse counters, and the coils that clear them."""

import sys
from time import ticks_diff, ticks_ms

from machine import Pin

from ..modbus.blocks import ON_READ, ON_WRITE
from ..modbus.decoding import decode, order_mask
from ..modbus.hook import STAGE, Write
from ..modbus.octets import put16, reorder
from ..modbus.stats import bump, counters, half
from .inputs import open_inputs
from .point import Point

if False:
    from array import array

    from .roles import Site

# A hard interrupt counts through a busy loop. The ESP32 port has none, and queues eight edges.
_HARD = {"hard": True} if sys.platform == "rp2" else {}


class _Edges:
    """One pin's interrupt handler. It must not allocate."""

    def __init__(self, pin: Pin, counts: "array", which: int, spec: dict) -> None:
        self._counts = counts
        self._which = which
        self._debounce_ms = spec.get("debounce_ms", 0)
        self._edge = edge = spec.get("edge", "rising")
        self._level = pin.value()
        self._changed_ms = -1
        trigger = Pin.IRQ_RISING | Pin.IRQ_FALLING
        if edge != "both" and not self._debounce_ms:
            trigger = Pin.IRQ_RISING if edge == "rising" else Pin.IRQ_FALLING
        pin.irq(self._debounce if self._debounce_ms else self._count, trigger, **_HARD)

    def _count(self, pin: Pin) -> None:
        bump(self._counts, self._which)

    def _debounce(self, pin: Pin) -> None:
        """Count an edge that leaves a level which had been steady."""
        now = ticks_ms()
        if self._changed_ms < 0 or not 0 <= ticks_diff(now, self._changed_ms) < self._debounce_ms:
            if self._edge != ("rising" if self._level else "falling"):
                self._count(pin)
        self._changed_ms = now
        self._level = pin.value()


class Counter(Point):
    is_sensed = True

    def begin(self, spec: dict, site: "Site") -> None:
        self.counts = counters(self.count)
        self.width = self.cells() // self.count
        self._data = bytearray(2 * self.cells())
        self.table.read_cells(self._data, 0, self.address, self.cells())
        for i, count in enumerate(decode(self._data, self.type, self.order, self.count)):
            self.counts[i] = count
        pins = open_inputs(spec["counter"], spec)
        self._handlers = [_Edges(pin, self.counts, i, spec) for i, pin in enumerate(pins)]
        self.table.attach_hook(self.address, self, ON_READ)

    def reading(self, address: int, count: int) -> int:
        data = self._data
        for i in range(self.count):
            high = -1
            while high != half(self.counts, i, 16):  # an edge may carry between the two halves
                high = half(self.counts, i, 16)
                put16(data, 2 * self.width * (i + 1) - 2, half(self.counts, i, 0))
            if self.width == 2:
                put16(data, 4 * i, high)
        reorder(data, 0, len(data), order_mask(self.type, self.order))
        self.table.store_cells(data, 0, self.address, self.cells())
        return 0


class Clear(Point):
    """Writing 1 to a coil clears its counter. The coils read as 0."""

    def begin(self, spec: dict, site: "Site") -> None:
        self._counter: Counter = site.named(spec["clears"])  # type: ignore[assignment]
        self._zero = Write(bytearray(4))
        self.table.attach_hook(self.address, self, ON_WRITE)

    def stage(self, write: Write) -> int:
        counter = self._counter
        for i in range(self.count):
            bit = self.address + i - write.address
            if 0 <= bit < write.count and write.data[write.at + (bit >> 3)] >> (bit & 7) & 1:
                self._zero.aim(counter.table, counter.address + i * counter.width, counter.width, 0)
                counter.table.run_hooks(counter.address, 1, self._zero, STAGE)
        return 0

    def written(self, write: Write) -> int:
        for i in range(self.count):
            if self.table.value_at(self.address + i):
                self._counter.counts[i] = 0
                self.table.put_at(self.address + i, 0)
        return 0
