"""Sockets in memory, with the boards' limits: five TCP connections and a write that blocks when
lwIP is out of memory on rp2, ten sockets in all on the ESP32."""

import errno
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ..board.world import World
from .clock import Clock
from .poll import POLLERR, POLLHUP, POLLIN, POLLOUT

STREAM, DGRAM, RAW = 1, 2, 3
_SEND_BUFFER, _LWIP_HEAP, _LWIP_SEGMENTS, _SEGMENT_OVERHEAD = 6400, 8000, 32, 80


class Peer:
    """The far end of a connection, for a test to hold."""

    def __init__(self, sock: "Socket") -> None:
        self.sock = sock
        self.window = 4096  # what it takes in without reading
        self.inbox = bytearray()
        self.on_data: Callable[[Peer], None] | None = None

    @property
    def is_closed(self) -> bool:
        return self.sock.closed

    def send(self, data: bytes) -> None:
        if self.sock.net.is_up():
            self.sock.incoming += data

    def receive(self, size: int | None = None) -> bytes:
        data = bytes(self.inbox[:size])
        del self.inbox[: len(data)]
        self.sock.push()
        return data

    def close(self) -> None:
        self.sock.ended = True

    def reset(self) -> None:
        self.sock.was_reset = True
        self.sock.unacked.clear()


class Socket:
    def __init__(self, net: "Net", kind: int = STREAM) -> None:
        self.net = net
        self.kind = kind
        self.peer = Peer(self)
        self.remote: tuple[str, int] | None = None
        self.incoming = bytearray()
        self.unacked: list[bytes] = []
        self.waiting: list[Any] = []  # connections not yet accepted, or datagrams
        self.backlog = self.port = 0
        self.closed = self.ended = self.was_reset = self.connecting = False
        self.blocking = True
        net.sockets.append(self)
        if net.is_rp2:
            self._map_control_block()

    def _map_control_block(self) -> None:
        """The fields of lwIP's tcp_pcb that hold the buffer size in a new connection."""
        memory, block = self.net.world.memory, id(self) << 8
        memory[id(self) + 4] = lambda: 0 if self.was_reset else block
        memory.update({block + at: lambda: 0 for at in range(0, 256, 2)})
        memory.update({block + at: lambda: _SEND_BUFFER for at in (84, 86, 122)})
        memory[block + 144] = lambda: _SEND_BUFFER - sum(map(len, self.unacked))
        memory[block + 146] = lambda: len(self.unacked)

    def push(self) -> None:
        peer = self.peer
        while self.unacked and self.net.is_up() and len(peer.inbox) < peer.window:
            peer.inbox += self.unacked.pop(0)
            if peer.on_data:
                peer.on_data(peer)

    def next_us(self) -> None:
        return None

    def events(self) -> int:
        if self.closed:
            raise AssertionError("a closed socket is still polled")
        if self.was_reset:
            # The ESP32 reports a reset only as readiness; the read or write then fails.
            return POLLIN | POLLOUT | (0 if self.net.is_esp32 else POLLERR | POLLHUP)
        room = self.remote and not self.connecting
        if self.unacked:
            self.push()
            room = room and sum(map(len, self.unacked)) < _SEND_BUFFER
        return (POLLIN if self.incoming or self.waiting or self.ended else 0) | (
            POLLOUT if room else 0
        )

    # What the firmware calls.

    def setblocking(self, flag: bool) -> None:
        self.blocking = flag

    def setsockopt(self, level: int, option: int, value: int) -> None:
        if option not in (4, self.net.module.TCP_NODELAY):
            raise AssertionError("the boards only print a warning for other options")

    def bind(self, address: tuple[str, int]) -> None:
        if any((s.port, s.kind) == (address[1], self.kind) for s in self.net.sockets):
            raise OSError(errno.EADDRINUSE, "in use")
        self.port = address[1]

    def listen(self, backlog: int) -> None:
        self.backlog = backlog

    def accept(self) -> tuple["Socket", Any]:
        self._work()
        if not self.waiting:
            raise OSError(errno.EAGAIN, "nobody waits")
        sock = self.waiting.pop(0)
        if self.net.is_esp32 and self.net.descriptors() > 10:
            sock.close()
            raise OSError(errno.ENFILE, "no socket is free")
        return sock, sock.remote

    def connect(self, address: tuple[str, int]) -> None:
        self._work()
        self.remote, self.connecting = address, True
        self.net.clock.after(2000, lambda: self.net.answer_call(self))
        raise OSError(errno.EINPROGRESS, "connecting")

    def readinto(self, buffer: bytearray, size: int | None = None) -> int | None:
        self._work()
        size = len(buffer) if size is None else min(size, len(buffer))
        got = min(size, len(self.incoming))
        buffer[:got] = self.incoming[:got]
        del self.incoming[:got]
        return got if got or self.ended or not size else None

    def write(self, data: bytes, at: int, size: int) -> int | None:
        self._work()
        size = min(size, _SEND_BUFFER - sum(map(len, self.unacked)), self.net.most_per_write)
        if not size or self.connecting:
            return None
        if self.net.is_rp2 and not self.net.lwip_has_room(size):
            self.net.clock.advance(10_000_000)
            raise OSError(errno.ENOMEM, "lwIP is out of memory")
        self.unacked.append(bytes(data[at : at + size]))
        self.push()
        return size

    def recvfrom(self, size: int) -> tuple[bytes, Any]:
        self._work()
        if not self.waiting:
            raise OSError(errno.EAGAIN, "no datagram")
        data, sender = self.waiting.pop(0)
        return data[:size], sender

    def sendto(self, data: bytes, address: tuple[str, int]) -> int:
        self._work()
        if not self.net.world.joined and self.net.needs_wifi:
            raise OSError(errno.EHOSTUNREACH, "no route")
        if self.net.is_up():
            self.net.datagrams.append((bytes(data), address))
            if self.kind == RAW and self.net.router_answers_ping:
                self.waiting.append((b"\x45" + bytes(19) + b"\0" + bytes(data[1:]), address))
        return len(data)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.net.sockets.remove(self)
            if self.net.is_rp2:
                for at in range(0, 256, 2):
                    self.net.world.memory.pop((id(self) << 8) + at, None)

    def _work(self) -> None:
        if self.blocking:
            raise AssertionError("a blocking socket would hold the loop")
        self.net.clock.advance(self.net.call_us)
        if self.closed or self.was_reset:
            raise OSError(errno.EBADF if self.closed else errno.ECONNRESET, "gone")


class Net:
    def __init__(self, clock: Clock, world: World) -> None:
        self.clock = clock
        self.world = world
        self.is_rp2 = world.board.startswith("pico")
        self.is_esp32 = world.board.startswith("esp32")
        self.sockets: list[Socket] = []
        self.call_us = 50  # what each socket call costs
        self.most_per_write = 1 << 16
        self.needs_wifi = False
        self.router_answers_ping = True
        self.datagrams: list[tuple[bytes, Any]] = []  # sent by the node
        self.servers: dict[tuple[str, int], Callable[[Peer], None] | None] = {}  # None: no answer
        self.module = SimpleNamespace(
            socket=self._socket,
            getaddrinfo=lambda host, port, *rest: [(2, 1, 0, "", (host, port))],
            **{"AF_INET": 2, "SOCK_STREAM": STREAM, "SOCK_DGRAM": DGRAM, "SOCK_RAW": RAW},
            **{"SOL_SOCKET": 1, "SO_REUSEADDR": 4, "TCP_NODELAY": 64 if self.is_rp2 else 1},
        )

    def is_up(self) -> bool:
        world = self.world
        return (
            not self.needs_wifi
            or bool(world.access_point)
            or (world.joined and not world.link_is_dead)
        )

    def descriptors(self) -> int:
        return len(self.sockets) - sum(len(s.waiting) for s in self.sockets if s.backlog)

    def lwip_has_room(self, size: int) -> bool:
        queued = [len(segment) for sock in self.sockets for segment in sock.unacked] + [size]
        return (
            len(queued) <= _LWIP_SEGMENTS
            and sum(queued) + _SEGMENT_OVERHEAD * len(queued) <= _LWIP_HEAP
        )

    def connect(self, port: int = 502, host: str = "192.0.2.50") -> Peer | None:
        """A connection to the node, or None if its stack does not take it."""
        listener = next((s for s in self.sockets if s.backlog and s.port == port), None)
        if (
            not (listener and self.is_up())
            or len(listener.waiting) >= listener.backlog
            or self._is_full()
        ):
            return None
        sock = Socket(self)
        sock.remote = (host, 50000)
        listener.waiting.append(sock)
        return sock.peer

    def send_datagram(self, data: bytes, port: int = 502, host: str = "192.0.2.50") -> None:
        for sock in self.sockets:
            if (sock.kind, sock.port) == (DGRAM, port) and len(sock.waiting) < 4:
                sock.waiting.append((data, (host, 50000)))

    def answer_call(self, sock: Socket) -> None:
        if sock.remote not in self.servers:
            sock.was_reset = True
        elif self.servers[sock.remote] and self.is_up():
            sock.connecting = False
            sock.peer.on_data = self.servers[sock.remote]

    def restart(self) -> None:
        for sock in list(self.sockets):
            sock.close()

    def _is_full(self) -> bool:
        blocks = [s for s in self.sockets if s.kind == STREAM and not (s.backlog or s.was_reset)]
        return self.is_rp2 and len(blocks) >= 5

    def _socket(self, family: int = 2, kind: int = STREAM, protocol: int = 0) -> Socket:
        if (kind == STREAM and self._is_full()) or (self.is_esp32 and self.descriptors() >= 10):
            raise OSError(errno.ENOMEM, "no socket is free")
        return Socket(self, kind)
