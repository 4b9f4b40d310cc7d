"""Somebody at the node's page, who looks, sets points, uses the console, scans and saves."""

import json
import re

from . import setting
from .drawing import PASSWORD
from .passing import Passed, draw_shape, request_of
from .site import Signal

_PATIENCE_S = 110  # the node itself hangs up after two minutes
BAD_HOSTNAME = "refused-by-the-driver"


class Browser:
    def __init__(self, site):
        self.site = site
        self._points = {point.name: point for point in site.points}
        self._line = next((link for link in site.links if not link.host), None)
        site.start(self._run())

    def _run(self):
        site = self.site
        tasks = [self._list, self._list, self._metrics, self._set, self._set, self._status]
        tasks += [self._console] * bool(self._line)
        every_s = site.pick(1, 3, 25) * site.pace
        while True:
            yield every_s * site.dice.uniform(0.5, 1.5)
            if "saves" in site.faults and site.chance(0.1) and site.may_fail():
                yield from self._save()
            elif self._line and site.chance(0.01):
                yield from self._http("POST /api/scan", {"first": 1, "last": site.pick(5, 40)})
            else:
                yield from site.pick(*tasks)()

    def _http(self, route, body=None):
        """Returns the status and the text, or 0 if the node is excused from answering."""
        site, start, signal = self.site, self.site.now, Signal()
        site.note("browser", route)
        got, peer = bytearray(), site.board.net.connect(80)
        if peer:
            data = json.dumps(body).encode() if body else b""
            head = f"{route} HTTP/1.1\r\nAuthorization: Bearer {PASSWORD}\r\nContent-Length: {len(data)}"
            peer.window, peer.on_data = 1 << 20, signal.give
            peer.send(head.encode() + b"\r\n\r\n" + data)
            while not (peer.is_closed or peer.sock.was_reset) and site.now < start + _PATIENCE_S:
                yield signal, 0.2
            got = peer.receive()
            is_over = peer.is_closed or peer.sock.was_reset or site.network.until >= start
            peer.reset()
            site.require(is_over, "one answer", "the browser got none to", route)
        head, _, text = got.decode().partition("\r\n\r\n")
        status, is_calm = int(head[9:12] or 0), site.is_calm(start, site.network)
        site.note("browser", "gets", status, text[:100].replace("\n", " "))
        site.require(status not in (0, 503) or not is_calm, "recovery", route, "gave", status)
        if "json" in head:
            try:
                return status * (status != 503), json.loads(text)
            except ValueError:
                site.require(not is_calm, "one answer", route, "was cut off")
                return 0, None
        return status, text

    def _list(self):
        start = self.site.now
        status, listed = yield from self._http("GET /api/points")
        for entry in listed if status else ():
            values = None if entry["stale"] else entry["values"]
            self._points[entry["name"]].check_shown("the page", values, start)

    def _metrics(self):
        site, start = self.site, self.site.now
        status, text = yield from self._http("GET /metrics")
        shown = {}
        for name, value in re.findall(
            r'point_value\{name="(\w+)".* (\S+)\n', text if status else ""
        ):
            shown.setdefault(name, []).append(json.loads(value))
        for point in site.points:
            if point.name in shown or (
                point.kind != "string" and site.is_calm(start, site.network)
            ):
                point.check_shown("/metrics", shown.get(point.name), start)

    def _status(self):
        status, told = yield from self._http("GET /api/status")
        if status and self.site.is_calm(self.site.now - 1):
            self.site.require(not told["safe_mode"], "recovery", "safe mode:", told["safe_mode"])

    def _set(self):
        if begun := setting.begin(
            self.site, "the page", [p for p in self.site.points if p.is_writable]
        ):
            write, point, value = begun
            status, told = yield from self._http(
                "PUT /api/points", {"name": point.name, "value": value}
            )
            if status == 200:
                write.acknowledged()
            elif status:
                code = re.match(r"Exception (\w\w)", told["error"])
                write.refused(int(code[1], 16) if code else 3)
            else:  # the node carries on with a write whose browser has gone
                self.site.after(60, write.given_up)

    def _console(self):
        site = self.site
        device, pdu = site.pick(*self._line.devices.values()), request_of(site, *draw_shape(site))
        passed = Passed(site, "the console", device, pdu)
        status, told = yield from self._http(
            "POST /api/console", {"unit": device.unit, "pdu": pdu.hex()}
        )
        if status:
            passed.answered(bytes.fromhex(told["reply"]) or bytes([pdu[0] | 0x80, 11]))
        else:
            site.after(60, passed.given_up)

    def _save(self):
        """Settings that work must stay. Network settings that do not must give way to the old ones."""
        site = self.site
        if not site.is_calm(site.now - 10, site.network):
            return
        old, network = site.saved[-1], site.saved[-1]["network"]
        change = site.pick(
            {}, {"hostname": f"n{site.number()}"}, {"password": "wrong"}, {"hostname": BAD_HOSTNAME}
        )
        works = change.get("password") is None and change.get("hostname") != BAD_HOSTNAME
        new = old | {"location": f"place {site.number()}", "network": network | change}
        site.note("browser", "saves", new["location"], change)
        site.saved = [new, old]
        site.expects_reset_until = site.now + 130 * (1 if works else 2)
        site.may_crash = change.get("hostname") == BAD_HOSTNAME
        status, _ = yield from self._http("PUT /api/config", new)
        site.node.excuse(3)
        site.network.begin(5 if works else 140)
        yield 10 if works else 150
        while not site.is_calm(site.now - 5, site.network):
            yield 5
        kept = json.loads(site.board.flash.files["config.json"])
        # Any failure of the node during a trial undoes it.
        possible = (
            [new] if works and status == 200 and not change else [new, old] if works else [old]
        )
        site.require(
            kept in possible, "nothing lost", "the config of", kept.get("location"), "stands"
        )
        site.saved, site.may_crash = [kept], False
