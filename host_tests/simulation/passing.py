"""Requests that the node passes on to a device, from a master, the page's console or app.py."""

import struct

from .coding import pack_cells
from .devices import CLAMPED, LONG_COUNT, OTHER_FUNCTIONS, SPARE, WIDE, WRITES
from .writes import BUSY, NO_ANSWER, Write

FUNCTIONS = (1, 2, 3, 3, 3, 4, 4, 5, 6, 6, 15, 16, 16, 22, 23, 23, *OTHER_FUNCTIONS)


def draw_shape(site, functions=FUNCTIONS):
    """Function, address and count: what stays the same when a master asks again."""
    function = site.pick(*functions)
    address = site.pick(SPARE, SPARE, SPARE + 2, CLAMPED, SPARE + 9)
    if site.chance(0.15):
        address = site.pick(WIDE, LONG_COUNT, LONG_COUNT, 900) if function == 3 else 900
    return function, address, site.pick(1, 1, 2, 2, 20)


def request_of(site, function, address, count):
    head, number = struct.pack(">BHH", function, address, count), site.number
    if function in (15, 16, 23):
        table = 1 if function == 15 else 3
        data = pack_cells(table, [number() if table == 3 else number() & 1 for _ in range(count)])
        return head + head[1:] * (function == 23) + bytes([len(data)]) + data
    data = number().to_bytes(2)
    return {
        5: head[:3] + site.pick(b"\xff\0", b"\0\0"),
        6: head[:3] + data,
        22: head[:3] + data + number().to_bytes(2),
        8: b"\x08\0\0" + data,
        20: b"\x14\x07\x06\0\1" + head[1:],
        21: b"\x15\x09\x06\0\1" + head[1:3] + b"\0\1" + data,
        24: head[:3],
        43: b"\x2b\x0e\x01\0",
        65: b"\x41" + data,
    }.get(function, head if function <= 4 else head[:1])


class Passed:
    """The answer must be what the device said to this very request."""

    def __init__(self, site, who, device, pdu, link=None):
        """Without a device it is a broadcast on `link`."""
        self.site, self.who, self.device, self.pdu = site, who, device, pdu
        self.start = site.now
        self._since = self.start
        if device and pdu[0] <= 4 and not device.link.host:
            kept_s = site.config.get("gateway", {}).get("cache_ms", 0) / 1000
            # A read may share the reply of one that is on the line, but none from before a write.
            self._since -= kept_s and kept_s + (device.link.tries + 3) * device.link.timeout_s
            self._since = max(self._since, device.last_write_at)
        if device and device.would_ignore(pdu):
            device.backed_off.begin(10)
        self._write = Write(site, who) if pdu[0] in WRITES else None
        if self._write:
            self._write.passed_on = (link or device.link, device.unit if device else 0, pdu)

    def answered(self, reply):
        site, device = self.site, self.device
        self.given_up()
        if not device:
            return
        said = [each for each in device.said if each.at >= self._since and each.request == self.pdu]
        if reply in [each.reply for each in said]:
            site.counts["passed on", self.pdu[0]] += 1
            if self._write:
                device.last_write_at = max(device.last_write_at, said[0].at)
            return
        is_calm = site.is_calm(self.start, *device.troubles(), device.backed_off)
        code = reply[1] if len(reply) == 2 and reply[0] == self.pdu[0] | 0x80 else None
        is_ours = code in (BUSY, NO_ANSWER) or (code == 4 and not site.is_calm(self.start))
        check = "honest writes" if self._write else "right values"
        site.require(
            is_ours,
            check,
            self.who,
            "got",
            reply,
            "for",
            self.pdu,
            "which",
            device.name,
            "did not say",
        )
        is_full = code == BUSY and (
            site.config.get("gateway", {}).get("queue", 8) < 8 or "udp" in self.who
        )
        site.require(not is_calm or is_full or device.would_ignore(self.pdu), "recovery",
                     self.who, "got", reply, "for", self.pdu, "though", device.name, "is well")  # fmt: skip

    def given_up(self):
        if self._write:
            self._write.given_up()
        if self.device and self.device.would_ignore(self.pdu):
            self.device.backed_off.begin(self.site.now - self.start + 5)
