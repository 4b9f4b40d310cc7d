"""An app.py that gets, sets, reads and writes."""

import struct

from . import coding, setting
from .devices import SPARE
from .passing import Passed
from .points import Memory

SOURCE = b"import simulation\n\ndef setup(app):\n    simulation.setup(app)\n"


class Program:
    def __init__(self, site):
        self.site = site
        self._line = next((link for link in site.links if not link.host), None)
        self._is_setting = False
        self._passed = None
        site.board.flash.files["app.py"] = SOURCE

    def setup(self, app):
        site = self.site
        if self._passed:
            self._passed.given_up()
        self._passed = None
        tasks = [self._get, self._get, self._set] + [self._ask] * bool(self._line)
        app.every(min(700 * site.pace, 86_400_000))(lambda: site.pick(*tasks)(app))
        point = site.pick(*site.points)
        if point.is_writable and point.count <= 11:
            app.before_write(point.name)(lambda value: None)
            app.after_write(point.name)(lambda value: None)

    def _get(self, app):
        point, start = self.site.pick(*self.site.points), self.site.now
        value = app.get(point.name)
        values = value if value is None or isinstance(value, list) else [value]
        if point.origin().spec.get("from", {}).get("every_ms") == 0:  # it reads as for a master
            if point.kind != "string":
                point.check_read("app.py", 0, values[:16], start)
        else:
            point.check_shown("app.py", values and values[:16], start)

    def _set(self, app):
        site = self.site
        points = [p for p in site.points if p.is_writable or type(p) is Memory]
        if self._is_setting or not (begun := setting.begin(site, "app.py", points)):
            return
        write, point, value = begun
        try:
            app.set(point.name, value)
        except MemoryError:
            write.given_up()
        except Exception as error:
            write.refused(getattr(error, "code", 3))
        except BaseException:
            write.given_up()
            raise
        else:
            site.start(self._await(write)) if write.parts else write.acknowledged()

    def _await(self, write):
        self._is_setting = True
        yield from setting.await_outcome(self.site, write, "app.py:")
        self._is_setting = False

    def _ask(self, app):
        site = self.site
        if self._passed and site.now < self._passed.start + 100:
            return
        if self._passed:
            site.require(not site.is_calm(self._passed.start), "one answer", "app.py got none")
            self._passed.given_up()
        device, address, value = (
            site.pick(*self._line.devices.values()),
            SPARE + site.pick(0, 1),
            site.number(),
        )
        pdu = struct.pack(">BHH", *site.pick((3, address, 1), (6, address, value)))
        self._passed = passed = Passed(site, "app.py", device, pdu)

        def done(value, error):
            site.require(self._passed is passed, "one answer", "app.py was called back twice")
            self._passed = None
            if error:
                passed.answered(bytes([pdu[0] | 0x80, getattr(error, "code", 11)]))
            else:
                passed.answered(pdu if pdu[0] == 6 else b"\3\2" + coding.pack_cells(3, [value]))

        if pdu[0] == 3:
            app.read(device.unit, f"holding:{address}", done)
        else:
            app.write(device.unit, f"holding:{address}", value, done)
