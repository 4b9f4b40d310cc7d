"""The points that share a request are a group, and a group is a row of 16-bit words in one array.

A last row holds only FIRST, so that each group's points end where the next one's begin.
"""

from micropython import const

FIRST = const(0)  # the number of its first point
TARGET = const(1)  # unit << 8 | function
ADDRESS = const(2)
COUNT = const(3)
STATE = const(4)
TRIED_S = const(5)  # the uptime's low word at the last failed poll
# The time of the last good reading: 1 + the uptime in two words, and the low word of ticks_ms().
READ_S_HIGH = const(6)
READ_S_LOW = const(7)
READ_MS = const(8)
GROUP = const(9)

# In STATE. A good reading clears all but IS_SPLIT.
WHY = const(0x01FF)  # the last poll failed or was left out, as in modbus/reasons.py
REFUSAL = const(0x0200)  # REFUSALS counts in these
REFUSALS = const(0x0E00)  # polls that failed while the group was stale and its device answered
IS_SUSPECT = const(0x1000)  # its last poll was unanswered or refused, or it is newly joined
IS_STALE = const(0x2000)
IS_MARKED = const(0x4000)  # its points have been marked as stale, and the log has said why
IS_SPLIT = const(0x8000)  # it was once part of the row before
