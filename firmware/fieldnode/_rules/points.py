"""How a point's keys go together, and how points go together."""

from .._order import in_order
from ..modbus.address import HOLDING, TABLES, parse
from ..modbus.table import Table
from ..modbus.values import TYPES
from ..points._point import Measured, Point

if False:
    from typing import Any


class Fault(Exception):
    """(key, message) for the point in hand."""


def check_points(config: dict, points: list, has_master: bool, faults: list[str]) -> None:
    named: dict[str, Any] = {}
    spans = []
    tables = (Table(), Table(True))
    for i, spec in points:
        number, address = parse(spec["address"])
        point = (Measured if "from" in spec else Point)(spec, tables[number < HOLDING], address)
        try:
            if "name" in spec:
                if not point.name or point.name in named:
                    raise Fault("name", f'"{point.name}" is empty or taken. Give each its own.')
                named[point.name] = spec
            _check_type(point, spec)
            spans.append((number, address, address + point.cells(), i))
            if "from" in spec:
                _check_from(point, spec, number, config, has_master)
            elif "stale" in spec:
                raise Fault("stale", "only a polled point or a sensor can go stale. Remove it.")
            _check_values(point, spec)
        except Fault as fault:
            faults.append(f"points[{i}].{fault.args[0]}: {fault.args[1]}")
    _check_overlaps(spans, faults)


def _check_type(point: Point, spec: dict) -> None:
    if point.table.bits != (point.type == "bool"):
        wanted = '"bool"' if point.table.bits else 'a register type, such as "u16"'
        raise Fault("type", f'"{point.type}" does not fit {spec["address"]}. Use {wanted}.')
    if point.address + point.cells() > 65536:
        raise Fault("address", f"{point.cells()} from here run past the last address, 65535.")
    if point.scale == 0:
        raise Fault("scale", "0 would lose the value. Use any other number.")
    for key in ("scale", "offset", "order"):
        if key in spec and (point.type == "bool" or (point.type == "string" and key != "order")):
            raise Fault(key, f"a {point.type} has none. Remove it.")


def _check_values(point: Point, spec: dict) -> None:
    for key in ("value", "stale"):
        if key in spec and not (key == "stale" and isinstance(spec[key], str)):
            try:
                point.encode(spec[key])
            except ValueError as error:
                raise Fault(key, f"{error}.")


def _check_from(point: Point, spec: dict, number: int, config: dict, has_master: bool) -> None:
    origin = spec["from"]
    source, address = parse(origin["address"])
    type = origin.get("type", point.type)
    if not has_master:
        raise Fault("from", 'there is no bus to poll. Add "rtu", in the master role.')
    if not 1 <= origin["unit"] <= 247:
        raise Fault("from.unit", f"{origin['unit']} is not a bus device. Use 1 to 247.")
    if (source < HOLDING) != point.table.bits:
        raise Fault(
            "from.address",
            f"{TABLES[source]} cannot feed {TABLES[number]}: one has bits, the other registers.",
        )
    if type != point.type and (type in ("bool", "string") or point.type in ("bool", "string")):
        raise Fault("from.type", f'"{type}" cannot become "{point.type}". Use the same type.')
    cells = TYPES[type][0] * point.count
    most = 2000 if source < HOLDING else config["poll"]["max_registers"]
    if cells > most:
        raise Fault(
            "count", f"it spans {cells} in the device, and one poll reads {most}. Split it."
        )
    if address + cells > 65536:
        raise Fault("from.address", f"{cells} from here run past the last address, 65535.")


def _check_overlaps(spans: list, faults: list[str]) -> None:
    widest = (0, 0, 0, 0)
    for span in in_order(spans):
        number, address, end, i = span
        if number == widest[0] and address < widest[2]:
            faults.append(
                f"points[{i}].address: {TABLES[number]}:{address} is already part of "
                + f"points[{widest[3]}], which ends at {widest[2] - 1}. Move one of them."
            )
        if number != widest[0] or end > widest[2]:
            widest = span
