"""A config's register map, for people."""

from dataclasses import dataclass

from fieldnode.modbus.address import HOLDING, notations, parse
from fieldnode.modbus.values import cells
from fieldnode.points._build import is_writable


@dataclass
class Row:
    name: str
    table: int
    address: int
    count: int
    type: str
    order: str
    writable: bool
    unit: str
    source: str
    # What a master must apply to the registers. A point with a source has it applied already.
    scale: float = 1
    offset: float = 0

    @property
    def cells(self) -> int:
        return cells(self.type, self.count)

    @property
    def notations(self) -> tuple[str, str, str, str]:
        return notations(self.table, self.address)


def rows(settings: dict) -> list[Row]:
    return sorted(map(_row, settings["points"]), key=lambda row: (row.notations[2][0], row.address))


def summary(rows: list[Row], most: int = 30) -> str:
    lines = [("name", "address", "Modicon", "type", "access", "source")]
    for row in rows[:most]:
        kind = row.type + (f" x{row.count}" if row.count > 1 else "")
        access = "read, write" if row.writable else "read"
        lines.append((row.name, row.notations[0], row.notations[2], kind, access, row.source))
    widths = [max(map(len, column)) for column in zip(*lines)]
    text = "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
    return text + (f"and {len(rows) - most} more\n" if len(rows) > most else "")


def mbpoll_command(settings: dict, port: int, host: str = "127.0.0.1") -> str:
    row = min(rows(settings), key=lambda row: row.table != HOLDING)
    what = f"-t {row.notations[2][0]} -r {row.address + 1} -c {min(row.cells, 10)}"
    return f"mbpoll -1 -p {port} -a {settings['tcp']['unit']} {what} {host}   # {row.name}"


def _row(spec: dict) -> Row:
    table, address = parse(spec["address"])
    row = Row(
        spec.get("name", spec["address"]),
        table,
        address,
        spec.get("count", 1),
        spec.get("type", "bool" if table < HOLDING else "u16"),
        spec.get("order", "ABCD"),
        is_writable(spec),
        spec.get("unit", ""),
        _source(spec),
    )
    if row.source.startswith("memory"):
        row.scale, row.offset = spec.get("scale", 1), spec.get("offset", 0)
    return row


def _source(spec: dict) -> str:
    if origin := spec.get("from"):
        return f"unit {origin['unit']} {notations(*parse(origin['address']))[0]}"
    return "memory"
