"""MQTT's packets, in bounded memory."""

import struct

from micropython import const

if False:
    from ..tcp.roles import Socket

CONNECT = const(0x10)
CONNACK = const(0x20)
PUBLISH = const(0x30)
RETAIN = const(1)
SUBSCRIBE = const(0x82)
SUBACK = const(0x90)
UNSUBSCRIBE = const(0xA2)
PING = const(b"\xc0\0")
MOST_KEPT = const(700)  # of a packet that comes in
_MORE = const(0x80)


def field(data: bytes) -> bytes:
    return struct.pack(">H", len(data)) + data


def packet(kind: int, body: bytes, to_follow: int = 0) -> bytes:
    """For one of up to 16 KB."""
    size = len(body) + to_follow
    return bytes((kind, size) if size < _MORE else (kind, size & 0x7F | _MORE, size >> 7)) + body


def retained(topic: bytes, payload: bytes, to_follow: int = 0) -> bytes:
    return packet(PUBLISH | RETAIN, field(topic) + payload, to_follow)


class Inbox:
    """Gathers one packet at a time. Of a long one it keeps the beginning."""

    def __init__(self) -> None:
        self.kind = self.size = self._left = self._shift = 0
        self.body = b""
        self._buffer = bytearray(64)

    def clear(self) -> None:
        self.kind = self.size = self._left = self._shift = 0
        self.body = b""

    def take_in(self, sock: "Socket") -> bool | None:
        """True once it is whole, None if nothing more has come. Raises OSError."""
        buffer = self._buffer
        for _ in range(8):
            got = sock.readinto(buffer, min(self._left, len(buffer)) or 1)
            if got is None:
                return None
            if not got:
                raise OSError("it has closed the connection")
            if self._left:
                self._left -= got
                if len(self.body) < MOST_KEPT:
                    self.body += buffer[:got]
                if not self._left:
                    return True
            elif self._shift > 21 or not (self.kind or buffer[0] >> 4):
                raise OSError("it does not speak MQTT")
            elif not self.kind:
                self.kind = buffer[0]
            else:
                self.size |= (buffer[0] & 0x7F) << self._shift
                self._shift += 7
                if buffer[0] < _MORE:
                    self._left = self.size
                    if not self.size:
                        return True
        return False
