"""Lays a config's points out in the tables."""

from .._order import in_order
from ..modbus.address import COIL, HOLDING, parse
from ._point import Point

if False:
    from typing import Any

    from ..modbus.slave import Slave


def is_writable(spec: dict) -> bool:
    """Whether a master may write the point."""
    if spec.get("read_only") or parse(spec["address"])[0] not in (COIL, HOLDING):
        return False
    return "from" not in spec or parse(spec["from"]["address"])[0] in (COIL, HOLDING)


def build(slave: "Slave", specs: list) -> list:
    """The points, in the order of their specs."""
    points: list = [None] * len(specs)
    # In address order, each block goes on the end of its table and nothing has to move.
    for number, address, i in in_order([parse(s["address"]) + (i,) for i, s in enumerate(specs)]):
        spec = specs[i]
        table = slave._tables[number]
        points[i] = point = _make(spec, table, address)
        table.add(address, point.cells(), not is_writable(spec))
        if "value" in spec:
            point.store(spec["value"])
        point.begin(spec)
    return points


def _make(spec: dict, table: "Any", address: int) -> Point:
    if "from" in spec:
        from ._polled import Polled

        return Polled(spec, table, address)
    return Point(spec, table, address)
