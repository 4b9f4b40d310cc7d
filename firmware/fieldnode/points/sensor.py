"""What the board's own sensors share."""

from ..modbus.blocks import STALE
from ..modbus.values import nearest
from .point import Point
from .stale import go_stale

if False:
    from .roles import Site


class Measured(Point):
    """A point whose source can fail."""

    has_source = is_sensed = True
    _is_fresh = False

    def why_stale(self) -> str | None:
        return None if self._is_fresh else "no reading"

    def begin(self, spec: dict, site: "Site") -> None:
        stale = spec.get("stale", "error")
        self._stale = stale if isinstance(stale, str) else self.encode(stale)
        if not ("value" in spec and stale == "hold"):
            self.table.mark_block(self.address, STALE)
            self.go_stale()

    def go_stale(self) -> None:
        self._is_fresh = False
        go_stale(self.table, self.address, self.cells(), self._stale)

    def measured(self, numbers: list) -> None:
        """Serve the source's raw numbers. One that the type cannot hold makes the point stale."""
        if self.is_scaled():
            numbers = [number * self.scale + self.offset for number in numbers]
        try:
            self.store([nearest(number, self.type) for number in numbers])
        except ValueError:
            self.go_stale()
        else:
            self._is_fresh = True
            self.table.mark_block(self.address, STALE, False)


class Sensor(Measured):
    """A measured point on the board's own hardware. It goes stale as a polled one does."""

    def begin(self, spec: dict, site: "Site") -> None:
        super().begin(spec, site)
        self.loop = site.loop
        self._misses = 0
        self._read_s = -1

    def read_s(self) -> int:
        return self._read_s

    def report(self, number: float | None) -> None:
        """Take a reading, or None for a failed one."""
        if number is None:
            self._misses = min(self._misses + 1, 3)
            if self._misses == 3:
                self.go_stale()
        else:
            self._misses = 0
            self._read_s = self.loop.uptime_s
            self.measured([number])
