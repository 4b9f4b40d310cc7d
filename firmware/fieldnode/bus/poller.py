"""Decides which block of which device is read next."""

from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

from ..modbus.errors import DEVICE_FAILURE, ILLEGAL_ADDRESS
from ..modbus.exchange import FRAME_SIZE, TIMEOUT
from ..modbus.octets import copy
from ..modbus.pdu import put_request
from ..modbus.reasons import GARBLED_REPLY, NO_REPLY, NOT_READ_YET
from .groups import (
    ADDRESS,
    COUNT,
    FAILED,
    FIRST,
    GROUP,
    MISS,
    MISSES,
    READ_HIGH,
    READ_LOW,
    SPLIT,
    STATE,
    STRIKE,
    STRIKES,
    TARGET,
    TRIED,
    WHY,
)
from .health import LONGEST_WAIT_S

if False:
    from array import array

    from ..loop import Loop
    from .health import Health
    from .roles import Sink

_PDU = const(7)
_LOOK_MS = const(500)
_NONE = const(-1)
_REJOIN_BITS = const(10)  # 17 minutes, in seconds


class Cycle:
    """The groups of one interval. They fall due together, so finding the next takes no search."""

    def __init__(self, every_ms: int, first: int, end: int) -> None:
        self.every_ms = every_ms
        self.first = self.next = first
        self.end = end
        self.due = ticks_add(ticks_ms(), every_ms)


class Poller:
    def __init__(
        self, loop: "Loop", health: "Health", sink: "Sink", groups: "array", cycles: list
    ) -> None:
        """`cycles` holds, for each interval, it and where its rows begin and end in `groups`."""
        self._loop = loop
        self._health = health
        self._sink = sink
        self._groups = groups
        self._cycles = [Cycle(*cycle) for cycle in cycles]
        self._units = bytes({groups[at + TARGET] >> 8 for at in range(0, len(groups) - 1, GROUP)})
        self._turn = 0
        self._group = _NONE  # the one on the line
        self._probing = False
        self._held = bytearray(FRAME_SIZE)  # a reply, and which points and address it is for
        self._first = self._end = self._address = 0

    def compose(self, request: bytearray, now: int) -> int:
        """Fill in the next poll that is due. Returns its size, or 0."""
        at = self._probe()
        self._probing = at != _NONE
        for _ in self._cycles:
            if at != _NONE:
                break
            self._turn = (self._turn + 1) % len(self._cycles)
            at = self._next_of(self._cycles[self._turn], now)
        self._group = at
        return 0 if at == _NONE else self._ask(request, at)

    def complete(self, request: bytearray, reply: bytearray, result: int) -> bool:
        """Returns whether a failure is the request's own, as its device answers others."""
        if result > 0 and self._probing:
            self._hurry()
        if self._group == _NONE:  # only part of a group was asked for
            return False
        if result <= 0:
            return self._fail(self._group, NO_REPLY if result == TIMEOUT else GARBLED_REPLY, False)
        if reply[_PDU] & 0x80:
            return self._fail(self._group, reply[_PDU + 1] or DEVICE_FAILURE, True)
        count = self._groups[self._group + COUNT]
        if result != 2 + (2 * count if request[_PDU] > 2 else (count + 7) // 8):
            return self._fail(self._group, GARBLED_REPLY, True)
        self._succeed(self._group, reply)
        return False

    def deliver(self) -> bool:
        """Serve the values of the last reply. False if that has been done."""
        end, self._end = self._end, 0
        if end:
            self._sink.take(self._first, end, self._held, self._address)
        return end > 0

    def wait_ms(self, now: int) -> int:
        wait_ms = _LOOK_MS
        for cycle in self._cycles:
            wait_ms = min(wait_ms, ticks_diff(cycle.due, now))
        return max(wait_ms, 0)

    def read_s(self, point: int) -> int:
        """The uptime of a point's last good poll, or -1."""
        at = self._row_of(point)
        return (
            -1 if at < 0 else (self._groups[at + READ_HIGH] << 16 | self._groups[at + READ_LOW]) - 1
        )

    def reason(self, point: int) -> int:
        """Why its polls give the point no value, or 0."""
        at = self._row_of(point)
        if at < 0:
            return 0
        state = self._groups[at + STATE]
        if self.read_s(point) < 0:
            return state & WHY or NOT_READ_YET
        return state & WHY if state & MISSES == MISSES else 0

    def _row_of(self, point: int) -> int:
        groups = self._groups
        low, high = 0, len(groups) // GROUP
        if not groups[FIRST] <= point < groups[high * GROUP]:
            return _NONE  # it is only ever written
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if groups[middle * GROUP] <= point else (low, middle)
        return low * GROUP

    def _ask(self, request: bytearray, at: int) -> int:
        groups = self._groups
        unit, function = groups[at + TARGET] >> 8, groups[at + TARGET] & 0xFF
        address, count = groups[at + ADDRESS], groups[at + COUNT]
        turn, points = self._health.failures[unit], groups[at + GROUP] - groups[at + FIRST]
        if self._probing and turn & 1 == 0 and points > 1 and groups[at + STATE] & TRIED:
            # The device may be silent only on one of these registers.
            point = groups[at + FIRST] + (turn >> 1) % points
            address = self._sink.first_of(point)
            count = self._sink.end_of(point) - address
            self._group = _NONE
        return put_request(request, unit, function, address, count)

    def _hurry(self) -> None:
        """A device is back: its other points need not wait for a long interval."""
        for cycle in self._cycles:
            cycle.due = ticks_ms()

    def _succeed(self, at: int, reply: bytearray) -> None:
        groups = self._groups
        had_strikes = groups[at + STATE] & STRIKES
        was_fresh = groups[at + READ_LOW] and not groups[at + STATE] & MISSES
        # Noise can split a request for no good reason, so now and then it is tried whole.
        is_time = (
            (self.read_s(groups[at + FIRST]) ^ self._loop.uptime_s) >> _REJOIN_BITS
            if groups[at + STATE] & SPLIT
            else 0
        )
        groups[at + STATE] &= SPLIT
        groups[at + READ_LOW] = (self._loop.uptime_s + 1) & 0xFFFF
        groups[at + READ_HIGH] = (self._loop.uptime_s + 1) >> 16
        copy(self._held, _PDU, reply, _PDU, 2 + reply[_PDU + 1])
        self._first, self._end = groups[at + FIRST], groups[at + GROUP]
        self._address = groups[at + ADDRESS]
        if not was_fresh:  # what stands in for the values must not pass for them meanwhile
            self.deliver()
        if had_strikes or is_time > 0:
            self._regroup(at, False)

    def _fail(self, at: int, why: int, was_answered: bool) -> bool:
        groups = self._groups
        state, answers = groups[at + STATE], self._health.answers_of(groups[at + TARGET] >> 8)
        is_own = was_answered or (state & TRIED != 0 and groups[at + FAILED] >> 8 != answers)
        groups[at + FAILED] = answers << 8 | self._loop.uptime_s & 0xFF
        # A device that is busy, or a gateway's that is away, has nothing against these addresses.
        is_own = is_own and (why >= NO_REPLY or ILLEGAL_ADDRESS <= why <= DEVICE_FAILURE)
        if is_own and groups[at + GROUP] - groups[at + FIRST] > 1 and self._regroup(at, True):
            return True
        groups[at + STATE] |= TRIED
        if is_own and state & STRIKES != STRIKES:
            groups[at + STATE] += STRIKE
        self._miss(at, why)
        if is_own and not state & STRIKES:
            self._regroup(at, False)
        return is_own

    def _miss(self, at: int, why: int) -> None:
        groups = self._groups
        state = groups[at + STATE] & ~WHY | why
        groups[at + STATE] = state if state & MISSES == MISSES else state + MISS
        if state & MISSES == MISSES - MISS:
            self._sink.go_stale(groups[at + FIRST], groups[at + GROUP], why)

    def _regroup(self, at: int, splits: bool) -> bool:
        groups = self._groups
        is_last = at + GROUP + 1 == len(groups)
        if not (
            splits or (groups[at + STATE] | (0 if is_last else groups[at + GROUP + STATE])) & SPLIT
        ):
            return False
        try:
            from .splitting import join, split

            (split if splits else join)(groups, self._cycles, self._sink, at)
        except MemoryError:  # a tuple of errors would need memory itself
            return False
        except OSError:
            return False
        return True

    def _probe(self) -> int:
        """A request for a dead device whose rest is over. They rotate, in case one is ignored."""
        health = self._health
        for unit in self._units:
            if health.failures[unit] and health.is_down(unit) and not health.is_resting(unit):
                return self._group_of(unit, health.failures[unit])
        return _NONE

    def _group_of(self, unit: int, turn: int) -> int:
        groups = self._groups
        count = 0
        for at in range(0, len(groups) - 1, GROUP):
            count += groups[at + TARGET] >> 8 == unit
        turn %= count
        for at in range(0, len(groups) - 1, GROUP):
            turn -= groups[at + TARGET] >> 8 == unit
            if turn < 0:
                return at
        return _NONE

    def _next_of(self, cycle: Cycle, now: int) -> int:
        if cycle.next == cycle.end:
            late_ms = ticks_diff(now, cycle.due)
            if late_ms < 0:
                return _NONE
            cycle.due = ticks_add(now if late_ms >= cycle.every_ms else cycle.due, cycle.every_ms)
            cycle.next = cycle.first
        while cycle.next < cycle.end:
            at = cycle.next
            cycle.next += GROUP
            state = self._groups[at + STATE]
            if self._health.is_down(self._groups[at + TARGET] >> 8):
                self._miss(at, state & WHY or NO_REPLY)  # a poll left out has failed too
            elif not (state & STRIKES and self._is_resting(at)):
                return at
        return _NONE

    def _is_resting(self, at: int) -> bool:
        """A request that its device will not answer is tried again after 2, 4, 8 s and on."""
        state = self._groups[at + STATE]
        rested_s = (self._loop.uptime_s - self._groups[at + FAILED]) & 0xFF
        wait_s = min(1 << (state & STRIKES) // STRIKE >> 2, LONGEST_WAIT_S)
        return state & MISSES == MISSES and rested_s < wait_s
