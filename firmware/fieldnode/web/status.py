"""/api/status."""

from ..modbus.stats import NAMES
from ..system import files
from ..system.paths import REFUSED, ROLLED_BACK
from .facts import about, devices, gauges
from .http import JSON
from .pieces import array, members

if False:
    from .desk import Desk
    from .http import Client
    from .roles import Response


def status(desk: "Desk", client: "Client") -> "Response":
    services, vitals = desk.services, desk.services.vitals
    yield JSON
    yield "{" + members(about(desk))
    yield members(
        {
            "mac": desk.mac,
            "address": vitals.uplink.address if vitals.uplink else None,
            "reset_cause": vitals.reset_cause,
            "safe_mode": vitals.safe_cause or None,
            "failsafe": vitals.is_failsafe(),
            "last_error": services.log.last_error(),
            "read_only": not desk.settings["web"]["password"],
            "has_bus": bool(services.bus),
            "rolled_back": (files.read(ROLLED_BACK) or b"").decode() or None,
            "mqtt": desk.settings["mqtt"]
            and (vitals.broker_trouble or ("off" if vitals.safe_cause else "connected")),
            "room": desk.maker["spare"],
            "your_address": desk.visitor,
            "connection_limit": desk.limit[0],
            "connection_limit_reason": desk.limit[1],
        }
    )
    yield members(gauges(services))
    yield '"counters":{' + members(dict(zip(NAMES, services.stats)))[:-1] + '},"masters":'
    connections = vitals.server.connections if vitals.server else []
    yield from array(each.host for each in connections if each.sock)
    yield ',"devices":'
    yield from array(devices(services))
    yield b',"refused":' + (files.read(REFUSED) or b"[]")
    yield ',"log":'
    yield from array(services.log.entries())
    yield "}"
