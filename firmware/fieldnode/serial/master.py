"""The serial master: one transaction at a time, advanced by poll() and never waited for.

A reply that could be the late one to an earlier request is not believed. A read is then sent
again, until more replies have come in a row than the earlier requests can account for.
"""

from time import sleep_us, ticks_diff, ticks_ms, ticks_us

from micropython import const

from ..modbus.exchange import FRAME_SIZE, GARBLED, PENDING, TIMEOUT
from ..modbus.octets import put16, u16
from ..modbus.pdu import MAX_SIZE, expected_size, is_exact, only_reads
from .debts import Debts
from .timing import LEAD_US, left_us, sleep_ms_for

if False:
    from ..loop import Handler, Loop
    from .roles import Framing

_UNIT = const(6)
_PDU = const(7)
_IDLE = const(0)
_QUIET = const(1)  # waiting for the line to fall silent
_SENDING = const(2)
_LISTENING = const(3)
_SETTLING = const(4)  # a reply is in hand, and no other may follow
_SETTLE_US = const(5000)
_MOST_ASKS = const(6)
_NO_FRAME_US = const(100_000)


class Master:
    def __init__(
        self,
        framing: "Framing",
        timeout_ms: int = 400,
        delay_ms: int = 0,
        retries: int = 1,
        retry_writes: bool = False,
        turnaround_ms: int = 100,
    ) -> None:
        self.request = bytearray(FRAME_SIZE)
        self.reply = bytearray(FRAME_SIZE)
        self.line = framing.line
        self.timeout_ms = timeout_ms
        self.delay_ms = delay_ms
        self.retries = retries
        self.response_ms = 0  # from the end of the last request to the end of its reply
        self.late_unit = self.late_ms = 0  # of the last reply that came after its timeout
        self._framing = framing
        self._debts = Debts()
        self._owing = bytearray(_PDU + 2)  # stands for the request of the latest debt
        self._retry_writes = retry_writes
        self._turnaround_us = turnaround_ms * 1000
        self._state = _IDLE
        self._size = self._tries = 0
        self._since_us = 0  # the present state's start, and the span that it may last
        self._span_us = 0
        self._sent_us = 0  # the last request's end, and how long after it no other may start
        self._hold_us = 0
        self._sent_ms = 0
        self._retrying = self._has_missed = False
        # How many replies this unit owes for this function, and how many in quick succession.
        self._owed = self._owed_run = 0
        self._replies = self._run = 0  # the same for those that have come, while they are doubted
        self._in_hand = self._asked_ms = 0  # the last one's size, and when the ask before went out

    def attach(self, loop: "Loop", on_input: "Handler") -> None:
        self.line.attach(loop, on_input)

    def address(self, unit: int) -> None:
        if not (only_reads(self.request) or self.request[_PDU] == 23) <= unit <= 255:
            raise ValueError("a unit id is 1 to 255, or 0 to broadcast a write")
        self.request[_UNIT] = unit

    def is_busy(self) -> bool:
        return self._state != _IDLE

    def settle(self) -> None:
        self.line.release(True)

    def close(self) -> None:
        self.line.close()

    def start(self, size: int, retry: bool = True) -> None:
        """Begin with the PDU of `size` bytes in `request`."""
        retry = retry and (self._retry_writes or only_reads(self.request))
        self._size = size
        self._tries = self.retries if retry else 0
        self._retrying = self._has_missed = False
        self._owed = self._replies = 0
        self._await_quiet()

    def cancel(self) -> None:
        """Nobody wants the answer any more: send nothing further, but hear out what is due."""
        self._tries = 0
        if self._state == _QUIET:
            self._span_us = -1

    def poll(self) -> int:
        """The reply PDU's size (0 after a broadcast), or PENDING, TIMEOUT or GARBLED."""
        line = self.line
        if self._state == _IDLE:
            self._overhear()
            if not left_us(self._sent_us, self._hold_us):
                self._hold_us = 0  # or the tick wrap would bring it back
        if self._state == _QUIET:
            if self._span_us < 0:
                return self._end(0)
            if self._is_quiet():
                if not self._send():
                    return self._end(TIMEOUT)
            elif not left_us(self._since_us, self._span_us):
                return self._end(GARBLED)
        if self._state == _SENDING:
            line.release()
            if line.sending:
                # Take in an echo, or poll() would report the UART without pause.
                self._framing.take_in(self.reply)
            else:
                self._listen()
        if self._state == _LISTENING:
            return self._hear()
        return self._settle() if self._state == _SETTLING else PENDING

    def wait_ms(self) -> int:
        """How long poll() can be left alone, unless bytes arrive."""
        if self._state == _QUIET:
            return sleep_ms_for(self._quiet_in_us())
        if self._state == _SENDING:
            return self.line.sending_ms()
        if self._state == _IDLE:
            return 1000
        if self._framing.awaits_silence:
            return 1
        return left_us(self._since_us, self._span_us) // 1000 + 1

    def _await_quiet(self) -> None:
        self._state = _QUIET
        self._since_us = ticks_us()
        # Long enough for any one frame to end: past that, a device is babbling.
        span_us = self.line.prepare() + 1000 * self.timeout_ms + self._framing.wire_us(MAX_SIZE)
        self._span_us = span_us + self._quiet_in_us()

    def _quiet_in_us(self) -> int:
        line = self.line
        left = left_us(line.busy_us, line.silence_us + (1000 * self.delay_ms or -LEAD_US))
        if self._hold_us and not self._retrying:
            return max(left, left_us(self._sent_us, self._hold_us))
        return left

    def _is_quiet(self) -> bool:
        self._overhear()
        left = self._quiet_in_us()
        if 0 < left < 1000:  # less than the loop can sleep
            sleep_us(left)
            self._overhear()
            left = self._quiet_in_us()
        return left == 0

    def _overhear(self) -> None:
        """Take in what comes while nothing is asked. A late reply shows how slow its device is."""
        debts, framing = self._debts, self._framing
        if debts.held:
            debts.expire()
        if not debts.held:
            self.line.discard()
            return
        if not left_us(self.line.busy_us, _NO_FRAME_US):
            framing.forget()
        put16(self._owing, _UNIT, debts.latest())
        if framing.find_reply(self._owing, self.reply, False):
            framing.forget()
            self.late_unit = self._owing[_UNIT]
            self.late_ms = debts.pay(debts.latest())

    def _send(self) -> bool:
        """False if no reply could be believed."""
        if self._debts.held and not self._replies and (self._owed or not self._retrying):
            who = u16(self.request, _UNIT)
            self._owed = self._debts.longest_run(who)
            self._owed_run = self._debts.longest_run(who, self.timeout_ms)
            if self._owed_run >= _MOST_ASKS and only_reads(self.request):
                return False
        self._framing.send(self.request, self._size)
        self._state = _SENDING
        return True

    def _listen(self) -> None:
        self._state = _LISTENING
        self._since_us = self._sent_us = ticks_us()
        self._sent_ms = ticks_ms()
        if self.request[_UNIT]:
            size = min(expected_size(self.request, self._size) or MAX_SIZE, MAX_SIZE)
            self._span_us = 1000 * self.timeout_ms + self._framing.wire_us(size)
        else:
            self._span_us = self._turnaround_us
        # After a miss the reply may still come, up to one more timeout late. A repeat of the
        # same request can use it; any other request waits that long, so as not to talk over it.
        self._hold_us = self._span_us + 1000 * self.timeout_ms if self._retrying else 0

    def _hear(self) -> int:
        left = left_us(self._since_us, self._span_us)
        if not self.request[_UNIT]:
            self.line.discard()
            return PENDING if left else self._end(0)
        size = self._framing.find_reply(self.request, self.reply, not left)
        if not size:
            return PENDING if left else self._miss()
        self._framing.forget()
        self.response_ms = (self._span_us - left) // 1000
        if self._owed and not self._is_own(size):
            return self._doubt(size, left)
        if self._retrying:  # this may answer the try before, and then its own is still to come
            self._pass_on(1, self._sent_ms)
        return self._end(size)

    def _is_own(self, size: int) -> bool:
        """A write's reply repeats its address. An exception to one changes nothing."""
        is_write = not (only_reads(self.request) or self.request[_PDU] == 23)
        return is_write and is_exact(self.request, self._size, self.reply, size)

    def _doubt(self, size: int, left: int) -> int:
        self._replies += 1
        if not only_reads(self.request):  # it cannot be repeated, so its own reply must come
            return self._end(size) if self._replies > self._owed else PENDING
        # Late replies come as far apart as their requests did, give or take half a timeout.
        self._run = self._run + 1 if self._replies > 1 and left > 500 * self.timeout_ms else 1
        if self._run <= self._owed_run and self._replies <= self._owed:
            return self._ask_again() if self._replies < _MOST_ASKS else self._miss()
        self._state = _SETTLING
        self._in_hand = size
        self._span_us = 1000 * ticks_diff(ticks_ms(), self._asked_ms) + _SETTLE_US
        self._since_us = ticks_us()
        self.line.heard = 0
        return PENDING

    def _settle(self) -> int:
        self.line.discard()
        if self.line.heard > 1:  # one byte is the transceiver's
            return self._ask_again() if self._replies < _MOST_ASKS else self._miss()
        if left_us(self._since_us, self._span_us):
            return PENDING
        if self._has_missed:  # the value is right, but may have come late for an earlier try
            self._pass_on(min(self._replies, self._owed), self._sent_ms)
        else:
            self._hold_us = 0
            for _ in range(self._owed - 1):  # one stays, for a device that answers out of turn
                self._debts.pay(u16(self.request, _UNIT))
        return self._end(self._in_hand)

    def _ask_again(self) -> int:
        self._asked_ms = self._sent_ms
        self._retrying = True
        self._await_quiet()
        return PENDING

    def _miss(self) -> int:
        replies, self._replies, self._has_missed = self._replies, 0, True
        self._hold_us = ticks_diff(ticks_us(), self._sent_us) + 1000 * self.timeout_ms
        if only_reads(self.request):
            self._pass_on(replies, self._asked_ms)
        self._debts.add(u16(self.request, _UNIT), self._sent_ms)
        if self._tries:
            self._tries -= 1
            return self._ask_again()
        return self._end(GARBLED if self.line.heard > 1 and not replies else TIMEOUT)

    def _pass_on(self, replies: int, sent_ms: int) -> None:
        """These were replies to earlier requests, so as many are owed for the present one."""
        for _ in range(replies):
            self._debts.pay(u16(self.request, _UNIT))
            self._debts.add(u16(self.request, _UNIT), sent_ms)

    def _end(self, result: int) -> int:
        self._framing.forget()
        self._state = _IDLE
        return result
