"""A serial line at the far end of a transparent converter. The serial master drives it."""

from time import ticks_us

from micropython import const

from ..modbus.octets import copy

if False:
    from ..loop import Handler, Loop
    from .channel import Channel

_CHUNK = const(64)
_UNHEARD_SENDS = const(4)  # a peer that has vanished leaves a connection that looks open


class SocketLine:
    char_us = 1146  # its rate is unknown, so a reply is allowed the time of 9600 baud
    silence_us = 5000
    sending = False

    def __init__(self, channel: "Channel", timeout_ms: int) -> None:
        self.busy_us = ticks_us()
        self.heard = 0
        self._channel = channel
        self._timeout_ms = timeout_ms
        self._chunk = bytearray(_CHUNK)
        self._is_wanted = False
        self._was_idle = False  # the peer may have closed it meanwhile, which earns a new one
        self._unheard = 0

    def attach(self, loop: "Loop", on_input: "Handler") -> None:
        self._channel.attach(loop, on_input)

    def prepare(self) -> int:
        if self._unheard >= _UNHEARD_SENDS:
            self.close()
        self._is_wanted, self._was_idle = True, self._channel.sock is not None
        return 1000 * self._channel.longest_ms(self._timeout_ms)

    def close(self) -> None:
        self._channel.close()
        self._is_wanted = self._was_idle = False
        self._unheard = 0

    def send(self, frame: bytearray, at: int, end: int) -> bool:
        self._is_wanted = False
        self.heard = 0
        self._unheard += 1
        sock = self._channel.sock
        try:
            if sock and sock.write(frame, at, end - at) != end - at:
                self.close()
        except (OSError, MemoryError):
            self.close()
        return self._channel.sock is not None

    def release(self, wait: bool = False) -> None:
        """The converter has the direction pin."""

    def sending_ms(self) -> int:
        return 0

    def read(self, buffer: bytearray, at: int, end: int) -> int:
        channel = self._channel
        try:
            if self._is_wanted and not channel.sock:
                channel.advance(self._timeout_ms)
                self.busy_us = ticks_us()  # so the master waits, as for a line in use
            for _ in range(16):
                room = min(end - at, _CHUNK)
                got = channel.sock.readinto(self._chunk, room) if channel.sock and room else None
                if got is None:
                    break
                if not got:
                    raise OSError
                self.busy_us = ticks_us()
                self.heard = min(self.heard + got, 0xFFFF)
                self._unheard = 0
                if buffer is not self._chunk:
                    copy(buffer, at, self._chunk, 0, got)
                    at += got
        except (OSError, MemoryError):
            is_wanted = self._is_wanted and self._was_idle
            self.close()
            self._is_wanted = is_wanted
        return at

    def expect(self, count: int) -> bool:
        return False  # the converter keeps the silence

    def discard(self) -> None:
        self.read(self._chunk, 0, _CHUNK)
