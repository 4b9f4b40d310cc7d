"""Opens a line with the framing that it speaks."""

from ._line import Line

if False:
    from typing import Any


def open_framing(**settings: "Any") -> "Any":
    from ._rtu import Rtu

    return Rtu(Line(**settings))
