"""The plan's part for MQTT, so that the node builds no topic and no discovery message itself.

A state is STATE, then JSON: its topic's last level, struct's layout, the byte order's mask, scale,
offset and deadband. A message is the sizes of its topic and its payload, then those. The marks are
those of all topics that the node publishes.
"""

import struct

from micropython import const

from ..lists import mark_of
from ..modbus.address import HOLDING, parse
from ..modbus.values import TYPES, cells, order_mask
from .discovery import Discovery
from .output import encoded
from .plan import STATE
from .specs import has_source, is_published
from .topic_names import level_of, node_id

if False:
    from . import Findings, Steps
    from .output import Output

_LONGEST_LOOK_MS = const(1000)


def write_mqtt(out: "Output", found: "Findings", maker: dict) -> "Steps[dict]":
    settings, name = found.settings["mqtt"], found.settings["name"]
    base = "fieldnode/" + level_of(name)
    marks = bytearray(mark_of(f"{base}/$health".encode()))
    states, look_ms = [out.at, 0], _LONGEST_LOOK_MS
    for i in range(len(found.specs)):
        spec = found.spec(i)
        if is_published(spec):
            every_ms = spec.get("mqtt", {}).get("every_ms", settings["every_ms"])
            level = level_of(spec.get("name", spec["address"]))
            out.write(_state(spec, level, every_ms))
            marks.extend(mark_of(f"{base}/{level}".encode()))
            states[1] += 1
            look_ms = min(look_ms, every_ms)
        yield
    messages = [out.at, 0]
    for topic, message in Discovery(found, base, maker).messages() if settings["discovery"] else ():
        data, payload = topic.encode(), encoded(message)
        out.write(struct.pack("<HH", len(data), len(payload)) + data + payload)
        marks.extend(mark_of(data))
        yield
    messages[1] = out.at
    out.write(marks)
    return {
        "base": base,
        "home": settings["discovery_prefix"],
        "id": node_id(name),
        "writes": settings["writes"],
        "look_ms": look_ms,
        "states": states,
        "messages": messages,
        "marks": [messages[1], out.at],
    }


def _state(spec: dict, level: str, every_ms: int) -> bytes:
    number, address = parse(spec["address"])
    type, count = spec.get("type", "u16"), spec.get("count", 1)
    layout = "?" if number < HOLDING else TYPES[type][1] and f">{count}{TYPES[type][1]}"
    scaling = [1, 0] if has_source(spec) else [spec.get("scale", 1), spec.get("offset", 0)]
    mask = order_mask(type, spec.get("order", "ABCD"))
    rest = encoded([level, layout, mask] + scaling + [spec.get("mqtt", {}).get("deadband", 0)])
    return (
        struct.pack(STATE, number << 16 | address, cells(type, count), every_ms, len(rest)) + rest
    )
