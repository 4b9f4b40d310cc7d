"""Devices that stray from the specification as real ones do, on the line or behind TCP."""

import random
import struct

from fieldnode_tools.simbus.device import rtu_frame

from .rig import BusDevice, mbap

HOST = "192.0.2.9"


def polled(address, source, origin=(), **point):
    origin = dict(origin)
    device = {} if "device" in origin else {"unit": 7}
    return {"address": address, "from": {**device, "address": source, **origin}, **point}


def answer_with(device, odd):
    """`odd(pdu)` gives a reply in place of the sound one, b"" for silence, or None."""
    answer, hear = device.answer, device.hear

    def oddly(pdu):
        reply = odd(pdu)
        return answer(pdu) if reply is None else reply

    def heard(frame):
        reply = hear(frame)
        return None if reply == rtu_frame(frame[:1]) else reply

    device.answer, device.hear = oddly, heard


def fails_on(device, addresses, reply=b""):
    def odd(pdu):
        first, count = struct.unpack_from(">HH", pdu, 1)
        return reply if pdu[0] <= 4 and any(0 <= a - first < count for a in addresses) else None

    answer_with(device, odd)


def clamps(device, most):
    def odd(pdu):
        if pdu[0] == 6 and int.from_bytes(pdu[3:]) > most:
            device.holding[int.from_bytes(pdu[1:3])] = most
            return pdu[:3] + most.to_bytes(2)

    answer_with(device, odd)


def is_slow(device, ms, jitter_ms=0):
    draw = random.Random(ms)
    device.mangle = lambda reply: [(1000 * (ms + draw.randint(0, jitter_ms)), reply)]


class Remote:
    """Units behind one TCP port: a Modbus server, or a transparent converter."""

    def __init__(self, rig, units=(1,), host=HOST, port=502, is_rtu=False):
        self.units = {unit: BusDevice(unit, rig.line) for unit in units}
        self.peers = []
        self.heard_ms = []
        self.late_ms = 1
        self.length = None  # what it puts into the MBAP header, whatever follows
        self._rig = rig
        self._is_rtu = is_rtu
        rig.net.servers[host, port] = self._hear

    def _hear(self, peer):
        frame = peer.receive()
        self.peers += [] if peer in self.peers else [peer]
        self.heard_ms.append(self._rig.now_ms)
        if self._is_rtu:
            reply = b"".join(data for each in self.units.values() for _, data in each(frame))
        else:
            device = self.units[frame[6]]
            device.requests.append(frame[7:].hex(" ").upper())
            reply = device.answer(frame[7:])
            reply = reply and mbap(reply, frame[6], int.from_bytes(frame[:2]))
            if reply and self.length is not None:
                reply = reply[:4] + self.length.to_bytes(2) + reply[6:]
        for piece, extra_ms in ((reply[:3], 0), (reply[3:], 20 if self._is_rtu else 0.01)):
            self._rig.clock.after(
                round(1000 * (self.late_ms + extra_ms)), lambda piece=piece: peer.send(piece)
            )
