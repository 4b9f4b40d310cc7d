"""The last few events, in RAM and on the console. Adding one allocates nothing."""

from micropython import const

if False:
    from .._loop import Loop

_ENTRIES = const(32)


class Log:
    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self._ring: list = [None] * (3 * _ENTRIES)  # uptime, text, detail
        self._next = 0

    def add(self, text: str, detail: object = "") -> None:
        at = self._next
        self._ring[at] = self._loop.uptime_s
        self._ring[at + 1] = text
        self._ring[at + 2] = detail
        self._next = (at + 3) % len(self._ring)
        self._loop.settle()  # a slow console holds print() up
        print(text, detail)

    def entries(self) -> list[tuple[int, str]]:
        """(uptime in seconds, message), oldest first."""
        ring = self._ring[self._next :] + self._ring[: self._next]
        return [
            (ring[at], f"{ring[at + 1]} {ring[at + 2]}".strip())
            for at in range(0, len(ring), 3)
            if ring[at + 1]
        ]
