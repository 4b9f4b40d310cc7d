"""Sets a link up for the device that is asked next."""

if False:
    from ..modbus.roles import Link
    from ..serial.line import Line

_UNKNOWN = (0, 0, 0, 0, "")


class Tuning:
    def __init__(self, link: "Link", line: "Line | None", usual: list, devices: list[list]) -> None:
        """Settings are timeout_ms, delay_ms, retries, baud, framing. A device's follow its unit."""
        self._link = link
        self._line = line
        self._usual = usual
        self._present: list | tuple = usual
        self._by_unit = {device[0]: device[1:] for device in devices}

    def select(self, unit: int) -> None:
        wanted, present, link = self._by_unit.get(unit, self._usual), self._present, self._link
        link.timeout_ms = wanted[0]
        link.delay_ms = wanted[1]
        link.retries = wanted[2]
        if self._line and (wanted[3] != present[3] or wanted[4] != present[4]):
            self._present = _UNKNOWN  # should this run out of memory halfway
            self._line.set_rate(wanted[3], wanted[4])
        self._present = wanted
