"""/api/status."""

import gc

from micropython import const

from .. import __version__
from ..modbus.stats import NAMES
from ..system import files
from ..system.paths import REFUSED, ROLLED_BACK
from .bodies import array, members
from .http import JSON

if False:
    from collections.abc import Iterator

    from ..points.services import Services
    from .desk import Desk
    from .http import Client
    from .roles import Response

_DEVICE_COUNTERS = const(("replies", "exceptions", "timeouts", "garbled", "response_ms"))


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
            "mqtt": desk.settings["mqtt"] and (vitals.broker_trouble or "connected"),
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


def about(desk: "Desk") -> dict:
    return {
        "name": desk.settings["name"],
        "location": desk.settings["location"],
        "board": desk.maker["board"],
        "version": __version__,
    }


def gauges(services: "Services") -> dict:
    uplink, starvation = services.vitals.uplink, services.vitals.starvation
    return {
        "uptime_s": services.loop.uptime_s,
        "free_heap": gc.mem_free(),
        "network_heap": starvation.spare_bytes() if starvation else None,
        "signal_dbm": (uplink.signal_dbm or None) if uplink else None,
    }


def devices(services: "Services") -> "Iterator[dict]":
    for bus in services.vitals.buses:
        health = bus.health
        for slot in range(health.used):
            unit = health.units[slot]
            device: dict = dict(zip(_DEVICE_COUNTERS, health.counters_of(slot)))
            device.update({"host": bus.name, "unit": unit, "up": not health.is_down(unit)})
            yield device
