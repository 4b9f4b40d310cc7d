"""`select.poll` on the virtual clock."""

from collections.abc import Iterator
from typing import Any

from .clock import Clock

POLLIN, POLLOUT, POLLERR, POLLHUP = 1, 4, 8, 16


class Poll:
    def __init__(self, clock: Clock, tick_us: int, call_us: int) -> None:
        """With `tick_us`, a wait is slept in whole ticks, as on the ESP32."""
        self._clock = clock
        self._tick_us = tick_us
        self._call_us = call_us
        self._wanted: dict[Any, int] = {}
        self._in_hand: Any = None  # the stream that ipoll() last gave, until it is exhausted

    def register(self, stream: Any, events: int) -> None:
        if self._in_hand is not None:
            raise AssertionError("register() may rehash the set that ipoll() is walking")
        self._wanted[stream] = events

    def modify(self, stream: Any, events: int) -> None:
        if stream not in self._wanted:
            raise OSError(2)
        self._wanted[stream] = events

    def unregister(self, stream: Any) -> None:
        if self._in_hand not in (None, stream):
            raise AssertionError("unregister() of another stream upsets ipoll()'s count")
        self._wanted.pop(stream, None)

    def ipoll(self, wait_ms: int) -> Iterator[tuple[Any, int]]:
        if wait_ms < 0:
            raise AssertionError("a negative timeout waits for ever")
        clock = self._clock
        clock.advance(self._call_us)
        # The ports count the wait in whole milliseconds of the tick counter.
        end_us = (clock.now_us // 1000 + wait_ms) * 1000
        while not (ready := self._ready()) and clock.now_us < end_us:
            until_us = clock.next_event_us(end_us)
            for stream in self._wanted:
                until_us = min(until_us, stream.next_us() or until_us)
            clock.advance(self._tick_us or max(until_us - clock.now_us, 1))
        return self._walk(ready) if ready else iter(())

    def _ready(self) -> list[tuple[Any, int]]:
        return [
            (stream, events)
            for stream, wanted in self._wanted.items()
            if (events := stream.events() & (wanted | POLLERR | POLLHUP))
        ]

    def _walk(self, ready: list[tuple[Any, int]]) -> Iterator[tuple[Any, int]]:
        try:
            for self._in_hand, events in ready:
                yield self._in_hand, events
        finally:
            self._in_hand = None
