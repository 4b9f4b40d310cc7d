"""RTU framing, as the master needs it."""

from micropython import const

from ..modbus.crc import append_crc, crc_of
from ..modbus.exchange import FRAME_SIZE
from ..modbus.octets import copy
from ..modbus.pdu import MISMATCH, UNKNOWN, reply_size
from .timing import left_us

if False:
    from .roles import Listener, Wire

_UNIT = const(6)
_PDU = const(7)


class Rtu:
    def __init__(self, line: "Wire") -> None:
        self.line = line
        self.awaits_silence = False
        self._end = _UNIT  # of the bytes held in the reply buffer

    def wire_us(self, size: int) -> int:
        return (size + 3) * self.line.char_us

    def send(self, frame: bytearray, size: int) -> None:
        self.forget()
        self.line.send(frame, _UNIT, append_crc(frame, size))

    def listener(self) -> "Listener":
        from .rtu_listener import RtuListener

        return RtuListener(self.line)

    def forget(self) -> None:
        self._end = _UNIT
        self.awaits_silence = False

    def take_in(self, reply: bytearray) -> None:
        self._end = self.line.read(reply, self._end, FRAME_SIZE)

    def find_reply(self, request: bytearray, reply: bytearray, last: bool) -> int:
        """The size of the reply PDU once it is in, else 0.

        Bytes that cannot begin the reply are dropped. What could begin it is waited for, and is
        only given up on the `last` look, in case a short reply hides behind it.
        """
        self.awaits_silence = False
        for _ in range(2 * FRAME_SIZE):
            self.take_in(reply)
            end = self._end
            if end <= _PDU:
                break
            wanted = reply_size(request, reply, end - _PDU)
            if wanted == UNKNOWN:
                self.awaits_silence = left_us(self.line.busy_us, self.line.silence_us) > 0
                if self.awaits_silence and not last:
                    break
                if end >= _PDU + 3 and crc_of(reply, _UNIT, end) == 0:
                    return end - _PDU - 2
                if not last and end < FRAME_SIZE:
                    break
            elif wanted != MISMATCH:
                if end >= _PDU + wanted + 2:
                    if crc_of(reply, _UNIT, _PDU + wanted + 2) == 0:
                        return wanted
                elif not last:
                    if self.line.expect(_PDU + wanted + 2 - end):
                        continue
                    break
            self._drop(reply, request[_UNIT])
        return 0

    def _drop(self, reply: bytearray, unit: int) -> None:
        """Move on to the next byte that is the unit id."""
        at = _PDU
        while at < self._end and reply[at] != unit:
            at += 1
        copy(reply, _UNIT, reply, at, self._end - at)
        self._end -= at - _UNIT
