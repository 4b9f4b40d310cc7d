"""What is said to the broker, and what is made of its messages. The topics stay in the plan."""

import struct
from time import ticks_diff, ticks_ms

from micropython import const

from ..lists import mark_of
from ..loading import Loan
from .packets import SUBSCRIBE, UNSUBSCRIBE, field, packet, retained

if False:
    from collections.abc import Callable, Iterator
    from typing import BinaryIO

    from ..points.services import Services
    from .states import States

_PIECE = const(400)
_SWEEP_MS = const(1000)
_LINGER_MS = const(20_000)


class Topics:
    def __init__(self, node: "Services", file: "BinaryIO", plan: dict, states: "States") -> None:
        """`plan` is what config/mqtt_plan.py has made."""
        self.has_more = False  # so that no time should pass before the next piece
        self.is_writing = False
        self.left = 0  # of the packet that is being sent
        self.node = node
        self.base: bytes = plan["base"].encode()
        self._file = file
        self._home: bytes = plan["home"].encode()
        self._id: bytes = plan["id"].encode()
        self._writes: bool = plan["writes"]
        self._messages: list[int] = plan["messages"]
        self._marks: list[int] = plan["marks"]
        self._states = states
        self._must_announce = False
        self._setter: Callable[[Topics, bytes, bytes, int], None] | None = None
        self._set_ms = 0

    def pieces(self) -> "Iterator[bytes | None]":
        """All that one connection sends, for ever. None is a pause."""
        # What the broker retains of this node comes back, and hear() removes what is outdated.
        own = (self.base + b"/+", self._home + b"/+/" + self._id + b"/+/config")
        lasting = (self._home + b"/status",) + (self.base + b"/+/set",) * self._writes
        self.left, self.has_more, self._must_announce = 0, False, True
        self._states.forget()
        yield packet(SUBSCRIBE, b"\0\1" + b"".join([field(each) + b"\0" for each in own + lasting]))
        since_ms = ticks_ms()
        while ticks_diff(ticks_ms(), since_ms) < _SWEEP_MS:
            yield None
        yield packet(UNSUBSCRIBE, b"\0\2" + field(own[0]) + field(own[1]))
        is_online = False
        while True:
            since_ms, self.has_more = ticks_ms(), True
            yield from self._states.changes()
            if not is_online:  # only now, or values from before would pass for fresh ones
                is_online = True
                yield retained(self.base, b"online")
            if self._must_announce:
                self._must_announce = False
                yield from self._announcements()
            if not 0 <= ticks_diff(ticks_ms(), self._set_ms) < _LINGER_MS:
                self._setter = None
            self.has_more = False
            yield None
            while ticks_diff(ticks_ms(), since_ms) < self._states.look_ms:
                yield None

    def hear(self, topic: bytes, payload: bytes, size: int, is_retained: int) -> bytes:
        """Returns a packet to send, or nothing. `payload` may be only the first of `size` bytes."""
        if topic == self._home + b"/status":
            self._must_announce |= payload == b"online" and not is_retained
        elif topic.endswith(b"/set") and topic.count(b"/") == 3:
            if self._writes and not is_retained:
                self._set(topic[:-4], payload, size)
        elif is_retained and size and not self.knows(topic):
            return retained(topic, b"")
        return b""

    def knows(self, topic: bytes) -> bool:
        mark = mark_of(topic)
        at, end = self._marks
        self._file.seek(at)
        while at < end:
            if mark in self._file.read(min(end - at, _PIECE)):
                return True
            at += _PIECE
        return False

    def _announcements(self) -> "Iterator[bytes]":
        file = self._file
        at, end = self._messages
        while at < end:
            file.seek(at)
            if self.left:
                piece = file.read(min(self.left, _PIECE))
                self.left -= len(piece)
            else:
                size, self.left = struct.unpack("<HH", file.read(4))
                piece = retained(file.read(size), b"", self.left)
            at = file.tell()
            yield piece

    def _set(self, topic: bytes, payload: bytes, size: int) -> None:
        if not self._setter:
            with Loan():
                from .setting import set_point

                self._setter = set_point
        self._set_ms = ticks_ms()
        self._setter(self, topic, payload, size)
