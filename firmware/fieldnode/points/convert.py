"""Turns values from the way that a device holds them into the way the node does, and back."""

from struct import pack_into, unpack_from

import micropython

from ..modbus.division import divided
from ..modbus.octets import copy, reorder

if False:
    from _viper import ptr8

_FLOATS_ARE_SINGLE = float("1e39") == float("inf")  # as on the boards


class Coding:
    """How one value lies in registers."""

    def __init__(self, width: int, code: str, mask: int) -> None:
        """`code` is struct's, or empty for text and bits. `mask` is reorder()'s."""
        self.width = width  # in registers
        self.layout = ">" + code
        self.mask = mask
        self.is_float = code in ("f", "d")
        self.is_signed = code.islower()


@micropython.viper
def _resize(target: ptr8, to_width: int, source: ptr8, width: int, signs: int, count: int) -> bool:
    """Copy big-endian integers to another width. False if one does not fit.

    `signs` has bit 0 set for a signed source, bit 1 for a signed target.
    """
    to = 0
    at = 0
    while count:
        fill = 0xFF if signs & 1 and source[at] & 0x80 else 0
        i = 1
        while i <= width or i <= to_width:
            byte = source[at + width - i] if i <= width else fill
            if i <= to_width:
                target[to + to_width - i] = byte
            elif byte != fill:
                return False
            i += 1
        if fill != (0xFF if signs & 2 and target[to] & 0x80 else 0):
            return False
        to += to_width
        at += width
        count -= 1
    return True


def _fits(value: float, coding: Coding) -> bool:
    # MicroPython's struct truncates in silence.
    if coding.is_float:
        return coding.width == 4 or not abs(value) > 3.4028235e38 or value - value != 0
    if isinstance(value, float):
        return False  # NaN or infinity, as all else has been rounded
    above = value >> (16 * coding.width - coding.is_signed)  # type: ignore[operator]
    return above == 0 or (above == -1 and coding.is_signed)


class Converter:
    """Takes values from `given` and leaves them in `result`. All points share one."""

    def __init__(self, size: int) -> None:
        self.given = bytearray(size)
        self.result = bytearray(size)
        self.scale: float = 1
        self.offset: float = 0
        self.power = 0

    def has_nan(self, count: int, coding: Coding) -> bool:
        """Among floats. It looks at their bytes, as unpacking would make garbage."""
        given, mask = self.given, coding.mask
        size, low_bits = 2 * coding.width, 0x7F if coding.width == 2 else 0x0F
        for value in range(count):  # a range with a step that varies would be garbage
            at = value * size
            if given[at + mask] & 0x7F == 0x7F and given[at + (1 ^ mask)] | low_bits == 0xFF:
                rest = given[at + (1 ^ mask)] & low_bits
                for i in range(2, size):
                    rest |= given[at + (i ^ mask)]
                if rest:  # or else it is infinity
                    return True
        return False

    def recode(self, count: int, coding: Coding, to: Coding) -> bool:
        """With no arithmetic, and so no garbage: between integers, or to another byte order."""
        if coding.layout == to.layout:
            copy(self.result, 0, self.given, 0, 2 * count * to.width)
            mask = coding.mask ^ to.mask
        else:
            reorder(self.given, 0, 2 * count * coding.width, coding.mask)
            signs = coding.is_signed | to.is_signed << 1
            if not _resize(self.result, 2 * to.width, self.given, 2 * coding.width, signs, count):
                return False
            mask = to.mask
        if mask:
            reorder(self.result, 0, 2 * count * to.width, mask)
        return True

    def compute(self, count: int, coding: Coding, to: Coding, back: bool) -> bool:
        """value = raw * 10 ** power * scale + offset, or `back`. False if one does not fit."""
        if coding.mask:
            reorder(self.given, 0, 2 * count * coding.width, coding.mask)
        is_whole = not to.is_float
        for i in range(count):
            value = unpack_from(coding.layout, self.given, 2 * i * coding.width)[0]
            value = self._raw(value, is_whole) if back else self._value(value, is_whole)
            if is_whole and isinstance(value, float) and value - value == 0:
                value = round(value)
            if not ((to.is_float and _FLOATS_ARE_SINGLE) or _fits(value, to)):
                return False
            pack_into(to.layout, self.result, 2 * i * to.width, value)
        if to.mask:
            reorder(self.result, 0, 2 * count * to.width, to.mask)
        return True

    def _value(self, raw: float, wants_whole: bool) -> float:
        # A tenth has no exact float, but ten has. So all is divided once, at the end.
        by = 10**-self.power if self.power < 0 else 1
        raw = raw * 10**self.power if self.power > 0 else raw
        raw = raw * self.scale if self.scale != 1 else raw
        raw = raw + self.offset * by if self.offset else raw
        return divided(raw, by, wants_whole) if by > 1 else raw

    def _raw(self, value: float, wants_whole: bool) -> float:
        value = value - self.offset if self.offset else value
        value = value * 10**-self.power if self.power < 0 else value
        by = self.scale * 10**self.power if self.power > 0 else self.scale
        return divided(value, by, wants_whole)
