"""Finds a host's IPv4 address without waiting, which getaddrinfo() cannot."""

import socket
import struct
from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

from .sockets import new_socket, resolve

if False:
    from typing import Any

_TRIES = const(3)
_TRY_MS = const(700)
LONGEST_MS = const(_TRIES * _TRY_MS)
_ADDRESS_RECORD = const(b"\0\1\0\1")  # type A, class IN
_HEADER = const(12)


def query(number: int, host: str) -> bytes:
    labels = b"".join([bytes((len(label),)) + label.encode() for label in host.split(".")])
    return struct.pack(">6H", number, 0x0100, 1, 0, 0, 0) + labels + b"\0" + _ADDRESS_RECORD


def answer_to(question: bytes, data: bytes) -> str | None:
    """The first address in a reply, "" if it has none, or None if it is no reply to this."""
    if len(data) < _HEADER or data[:2] != question[:2] or data[2] < 0x80:
        return None
    questions, answers = struct.unpack_from(">HH", data, 4)
    at = _HEADER
    for i in range(min(questions + answers, len(data))):
        while at < len(data) and 0 < data[at] < 0xC0:
            at += 1 + data[at]
        at += 2 if data[at : at + 1] >= b"\xc0" else 1  # a name ends in a pointer, or a zero
        if i < questions:
            at += 4
        elif at + 14 <= len(data):
            kind, _, _, size = struct.unpack_from(">HHIH", data, at)
            if kind == 1 and size == 4:
                return ".".join([str(byte) for byte in data[at + 10 : at + 14]])
            at += 10 + size
    return ""


def _interface() -> "Any":
    import network

    try:
        return network.LAN()  # type: ignore[attr-defined,call-arg]
    except (AttributeError, TypeError):  # it takes no arguments only once it has been set up
        return network.WLAN(network.STA_IF)


class Lookup:
    def __init__(self, host: str) -> None:
        """Raises OSError."""
        try:
            server = _interface().ifconfig()[3]
        except (ImportError, RuntimeError):
            raise OSError("no name server")
        self._servers = [resolve(server, 53)]
        if host.endswith(".local"):  # the host itself answers, or else a router may
            self._servers.insert(0, resolve("224.0.0.251", 5353))
        self._question = query(ticks_us() & 0xFFFF, host)
        self._tries = self._asked_ms = 0
        self._sock = new_socket(socket.SOCK_DGRAM)
        self._sock.setblocking(False)

    def poll(self) -> str | None:
        """The address, "" if there is none, or None while it may yet come."""
        try:
            found = answer_to(self._question, self._sock.recvfrom(512)[0])
            if found or (found == "" and len(self._servers) == 1):
                return found
        except OSError:
            pass
        if not self._tries or ticks_diff(ticks_ms(), self._asked_ms) >= _TRY_MS:
            if self._tries == _TRIES:
                return ""
            self._tries += 1
            self._asked_ms = ticks_ms()
            for server in self._servers:
                try:
                    self._sock.sendto(self._question, server)
                except OSError:
                    pass  # lost, as any datagram may be
        return None

    def close(self) -> None:
        self._sock.close()
