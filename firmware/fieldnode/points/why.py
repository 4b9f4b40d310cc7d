"""Tells the log why polled points are stale."""

import struct

from ..modbus.reasons import in_words
from ..system import files
from .entries import read_entry


def stale_in_words(plan: str | bytes, entries: int, first: int, end: int, reason: int) -> str:
    with files.opened(plan) as file:
        file.seek(entries + 4 * first)
        file.seek(struct.unpack("<I", file.read(4))[0])
        name = read_entry(file)["name"]
    more = f" and {end - first - 1} more" if end - first > 1 else ""
    return f"{name}{more}: {in_words(reason)}"
