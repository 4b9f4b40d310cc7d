"""Spans of microseconds."""

import sys
from time import ticks_diff, ticks_us

from micropython import const

# A master begins to send this long before the silence is over, as getting the frame ready takes
# nearly as much on a Pico W. The line waits out the rest.
LEAD_US = const(500)
# How much longer than asked a waiting poll() may sleep.
_OVERSLEEP_MS = 10 if sys.platform == "esp32" else 0


def left_us(since: int, span_us: int) -> int:
    """What remains of a span. Unlike a deadline, an old `since` survives the tick wrap."""
    elapsed = ticks_diff(ticks_us(), since)
    return span_us - elapsed if 0 <= elapsed < span_us else 0


def sleep_ms_for(span_us: int) -> int:
    """The longest sleep that does not overshoot a span."""
    return max(span_us // 1000 - _OVERSLEEP_MS, 0)
