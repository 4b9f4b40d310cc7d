"""Prints the microseconds that choosing, judging and converting take in a cycle of polls."""

from time import ticks_diff, ticks_us

from fieldnode.main import start

if False:
    from typing import Any

node: "Any" = start()
poller, spent_us = node.bus.poller, [0]


def timed(work: "Any") -> "Any":
    def run(*arguments: object) -> object:
        began = ticks_us()
        result = work(*arguments)
        spent_us[0] += ticks_diff(ticks_us(), began)
        return result

    return run


poller.compose, poller.complete = timed(poller.compose), timed(poller.complete)
poller.deliver = timed(poller.deliver)
while node.loop.uptime_s < 3:
    node.loop.step(100)
print("result", spent_us[0], node.stats[4])
