"""An RS485 line on which each character takes its time, seen through the node's UART."""

import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..board.world import Wire
from .clock import Clock

# Hears a frame from the node, and says what it sends how many µs after that frame's end.
Station = Callable[[bytes], Iterable[tuple[int, bytes]]]


@dataclass
class Frame:
    start_us: int
    end_us: int
    data: bytes
    whole: bool = True  # not cut short by the direction pin, nor talked over


class Line:
    def __init__(self, clock: Clock) -> None:
        self.stations: list[Station] = []
        self.sent: list[Frame] = []  # by the node
        self.heard: list[Frame] = []  # from anyone else
        self.releases_us: list[int] = []  # direction pin down, less the last stop bit's end
        self.echo = False  # the receiver stays on while the node sends
        self.char_us = 0.0
        self.call_us = 5  # what each look at the UART costs
        self.start_lag_us = 0  # for which txdone() is still true after a write
        self._clock = clock
        self._coming: list[tuple[int, int]] = []  # (when its stop bit ends, byte)
        self._received = bytearray()
        self._rxbuf = self._txbuf = 0
        self._driving: bool | None = None  # None: the transceiver switches by itself

    def open(self, baud: int, bits: int, rxbuf: int, txbuf: int) -> "Line":
        self.char_us = bits * 1e6 / baud
        self._rxbuf, self._txbuf = rxbuf, txbuf
        self._received.clear()
        return self

    def direct_by(self, wire: Wire, sending_level: int = 1) -> None:
        def on_drive(level: int | None) -> None:
            self._take_in()
            if self._driving and level != sending_level and self.sent:
                self.releases_us.append(self._clock.now_us - self.sent[-1].end_us)
                self.sent[-1].whole &= self.releases_us[-1] >= 0
            self._driving = level == sending_level

        self._driving = False
        wire.on_drive = on_drive

    def talk(self, data: bytes, after_us: int = 0) -> None:
        """Another station sends. Characters that overlap merge into one wrong one."""
        start_us = self._clock.now_us + after_us
        self.heard.append(Frame(start_us, start_us + round(len(data) * self.char_us), data))
        for i, byte in enumerate(data):
            end_us = start_us + round((i + 1) * self.char_us)
            at = bisect.bisect(self._coming, (end_us - self.char_us + 2, 0))
            if at < len(self._coming) and self._coming[at][0] < end_us + self.char_us - 2:
                self._coming[at] = (self._coming[at][0], self._coming[at][1] & byte)
            else:
                self._coming.insert(at, (end_us, byte))

    def next_us(self) -> int | None:
        return self._coming[0][0] if self._coming else None

    def events(self) -> int:
        self._take_in()
        return 1 if self._received else 0

    # What the firmware calls.

    def init(
        self, baud: int, *, bits: int, parity: int | None, stop: int, txbuf: int, rxbuf: int
    ) -> None:
        if not self.txdone():
            raise AssertionError("a frame would be cut")
        self.open(baud, 1 + bits + (parity is not None) + stop, rxbuf, txbuf)

    def any(self) -> int:
        self._clock.advance(self.call_us)
        self._take_in()
        return len(self._received)

    def readinto(self, buffer: bytearray, size: int) -> int | None:
        if size > self.any():
            raise AssertionError("the rp2 port would wait out timeout_char")
        buffer[:size] = self._received[:size]
        del self._received[:size]
        return size or None

    def write(self, buffer: bytearray, at: int, size: int) -> int:
        if size > self._txbuf or not self.txdone():
            raise AssertionError("write() would wait, or drop bytes")
        data = bytes(buffer[at : at + size])
        now_us = self._clock.now_us
        frame = Frame(now_us, now_us + round(size * self.char_us), data, self._driving is not False)
        self.sent.append(frame)
        if self.echo:
            self.talk(data)
            self.heard.pop()
        self._clock.at(frame.end_us, lambda: self._deliver(frame))
        return size

    def txdone(self) -> bool:
        self._clock.advance(self.call_us)
        now_us, last = self._clock.now_us, self.sent[-1] if self.sent else Frame(0, 0, b"")
        return now_us >= last.end_us or now_us < last.start_us + self.start_lag_us

    def _deliver(self, frame: Frame) -> None:
        if any(f.start_us < frame.end_us and f.end_us > frame.start_us for f in self.heard[-8:]):
            frame.whole = False
        if frame.whole:
            for station in self.stations:
                for after_us, data in station(frame.data):
                    self.talk(data, after_us)

    def _take_in(self) -> None:
        if not self._coming:
            return
        due = bisect.bisect(self._coming, (self._clock.now_us, 256))
        last = self.sent[-1] if self.sent else Frame(0, -1, b"")
        for end_us, byte in self._coming[:due]:
            deaf = not self.echo and (self._driving or last.start_us < end_us <= last.end_us)
            if not deaf and len(self._received) < self._rxbuf:
                self._received.append(byte)
        del self._coming[:due]
