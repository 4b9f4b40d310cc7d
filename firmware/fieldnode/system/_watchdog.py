"""The hardware watchdog. It is fed as a task, so only while the loop comes round."""

from machine import WDT

from .._loop import Task


class Watchdog(Task):
    def __init__(self, timeout_ms: int) -> None:
        self._wdt = WDT(timeout=timeout_ms)

    def tick(self, now: int) -> int:
        self._wdt.feed()
        return 500
