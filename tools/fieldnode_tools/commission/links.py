"""The firmware's own master and TCP client, on this computer's serial ports and sockets.

So the commands doubt a late reply, notice a second master and bear with odd devices as a node does.
"""

import socket
import sys
import time
from types import SimpleNamespace
from typing import Any

import serial

from ..shims.sandbox import Sandbox
from ..shims.ticks import time_module

_PENDING = -1


class Link:
    """One transaction at a time. Opening it raises OSError or ValueError."""

    def __init__(self, timeout_ms: int, is_verbose: bool) -> None:
        self.inner: Any = None  # as `Link` in the firmware's modbus/roles.pyi
        self.heard = b""  # in the last transaction
        self._timeout_ms = timeout_ms
        self._is_verbose = is_verbose

    def open(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def ask(self, unit: int, pdu: bytes) -> bytes | None:
        """The reply's PDU, which is empty after a broadcast, or None. Raises OSError."""
        inner, self.heard = self.inner, b""
        inner.request[6 : 7 + len(pdu)] = bytes([unit]) + pdu
        inner.start(len(pdu))
        while (size := inner.poll()) == _PENDING:
            time.sleep(0.001 * min(inner.wait_ms(), 1))
        if self._is_verbose and self.heard:
            print("<", self.heard.hex(" ").upper(), file=sys.stderr)
        return None if size < 0 else bytes(inner.reply[7 : 7 + size])

    def _load(self, module: str, **given: object) -> Any:
        clock = time_module(lambda: time.perf_counter_ns() // 1000, lambda us: time.sleep(us / 1e6))
        return Sandbox("host", {"time": clock, **given}).load("fieldnode." + module)

    def _sent(self, data: bytes) -> bytes:
        if self._is_verbose:
            print(">", data.hex(" ").upper(), file=sys.stderr)
        return data

    def _received(self, data: bytes, buffer: bytearray) -> int:
        self.heard += data
        buffer[: len(data)] = data
        return len(data)


class SerialLink(Link):
    """It stands in for `machine.UART`."""

    def __init__(
        self, device: str, timeout_ms: int, is_verbose: bool, echoes: bool, **line: Any
    ) -> None:
        """`line` has the keys `baud`, `framing` and `mode` of "rtu"."""
        super().__init__(timeout_ms, is_verbose)
        self._port = serial.serial_for_url(device, do_not_open=True)
        self._line = line
        self._echoes = echoes
        self._echo = self._held = b""  # what is yet to come back; what has come and is not read

    def open(self) -> None:
        if self._port.is_open:
            return
        port, (bits, parity, stop) = self._port, self._line["framing"]
        port.baudrate, port.timeout, port.exclusive = self._line["baud"], 0, True
        port.bytesize, port.parity, port.stopbits = int(bits), parity, int(stop)
        port.open()
        if not self.inner:
            machine = SimpleNamespace(UART=lambda *_, **__: self, Pin=None)
            framing = self._load("serial.framing", machine=machine)
            self.inner = framing.open_master(timeout_ms=self._timeout_ms, retries=0, **self._line)

    def close(self) -> None:
        self._port.close()

    def any(self) -> int:
        """Without the echo. An adapter that turns out to give none still works."""
        self._held += self._port.read(self._port.in_waiting)
        if self._echo and self._echo in self._held:
            self._held = self._held.partition(self._echo)[2]
        elif self._echo and self._echo.lstrip(b"\0").startswith(self._held.lstrip(b"\0")):
            return 0
        self._echo = b""
        return len(self._held)

    def readinto(self, buffer: bytearray, size: int) -> int:
        data, self._held = self._held[:size], self._held[size:]
        return self._received(data, buffer)

    def write(self, data: bytearray, at: int, size: int) -> None:
        frame = self._sent(bytes(data[at : at + size]))
        self._echo, self._held = frame * self._echoes, b""
        self._port.write(frame)

    def txdone(self) -> bool:
        return True  # the master also waits for the frame's time on the wire


class NetworkLink(Link):
    """It stands in for the firmware's `Channel`, and for the socket that this holds."""

    def __init__(
        self,
        address: tuple[str, int],
        timeout_ms: int,
        is_verbose: bool,
        is_rtu: bool,
        connect_delay_ms: int,
    ) -> None:
        super().__init__(timeout_ms, is_verbose)
        self.sock: NetworkLink | None = None
        self._address = address
        self._delay_ms = connect_delay_ms
        self._socket: socket.socket | None = None
        if is_rtu:
            line = self._load("tcp.socket_line").SocketLine(self, timeout_ms)
            framing = self._load("serial.rtu").Rtu(line)
            self.inner = self._load("serial.master").Master(framing, timeout_ms, 0, 0)
        else:
            self.inner = self._load("tcp.link").TcpLink(self, timeout_ms, 0, 0)

    def open(self) -> None:
        if not self._socket:
            self._socket = socket.create_connection(self._address, self._timeout_ms / 1000)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setblocking(False)
            self.sock = self
            time.sleep(self._delay_ms / 1000)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = self.sock = None

    def advance(self, timeout_ms: int) -> None:
        self.open()

    def longest_ms(self, timeout_ms: int) -> int:
        return timeout_ms + self._delay_ms

    def readinto(self, buffer: bytearray, size: int) -> int | None:
        try:
            return self._received(self._socket.recv(size), buffer) if self._socket else 0
        except BlockingIOError:
            return None

    def write(self, data: bytearray, at: int, size: int) -> int:
        return self._socket.send(self._sent(bytes(data[at : at + size]))) if self._socket else 0
