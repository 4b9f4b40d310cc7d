"""Time that passes only when the firmware sleeps or works."""

import heapq
import itertools
from collections.abc import Callable


class Clock:
    def __init__(self, now_us: int = 0) -> None:
        self.now_us = now_us
        self._events: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, when_us: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (when_us, next(self._order), action))

    def after(self, delay_us: int, action: Callable[[], None]) -> None:
        self.at(self.now_us + delay_us, action)

    def next_event_us(self, at_most_us: int) -> int:
        return min(self._events[0][0], at_most_us) if self._events else at_most_us

    def advance(self, span_us: int) -> None:
        end_us = self.now_us + span_us
        while self._events and self._events[0][0] <= end_us:
            when_us, _, action = heapq.heappop(self._events)
            self.now_us = max(self.now_us, when_us)
            action()
        if end_us > self.now_us:
            self.now_us = end_us

    def read(self) -> int:
        """Reading takes 2 µs, so that a loop that waits on the clock ends."""
        if self._events and self._events[0][0] <= self.now_us + 2:
            self.advance(2)
        else:
            self.now_us += 2
        return self.now_us
