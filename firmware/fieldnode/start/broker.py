"""Wires the MQTT client."""

from binascii import crc32

import machine
from micropython import const

from ..mqtt.client import Client
from ..mqtt.packets import CONNECT, field, packet
from ..mqtt.states import States
from ..mqtt.topics import Topics
from ..system import files
from ..tcp.channel import Channel

if False:
    from ..config.plan import Plan
    from ..points.services import Services

_CLEAN_WITH_RETAINED_WILL = const(0x26)
_USER = const(0x80)
_PASSWORD = const(0x40)
_KEEP_ALIVE = const(b"\0\x1e")  # 30 s


def wire_mqtt(node: "Services", plan: "Plan") -> list:
    """Returns its parts."""
    settings, packed = plan.header["settings"]["mqtt"], plan.header["mqtt"]
    base = packed["base"].encode()
    flags = _CLEAN_WITH_RETAINED_WILL
    fields = [f"fieldnode{crc32(machine.unique_id() + base)}".encode(), base, b"offline"]
    for flag, key in ((_USER, "user"), (_PASSWORD, "password")):
        if settings[key]:
            flags |= flag
            fields.append(settings[key].encode())
    start = field(b"MQTT") + bytes((4, flags)) + _KEEP_ALIVE
    hello = packet(CONNECT, start + b"".join([field(each) for each in fields]))
    file = files.opened(plan.source)  # for good, as it is read every second
    states = States(node, file, packed)
    topics = Topics(node, file, packed, states)
    node.vitals.broker_trouble = "not connected yet"
    node.loop.add(Client(node, Channel(settings["host"], settings["port"]), hello, topics))
    return [states, topics]
