"""Every key of config.json: the one definition behind the validator and the JSON Schema.

A rule is (kind, default, ...):
    int, lowest, highest        text or secret, longest in bytes        choice, the options
    object, its keys' rules     list, the items' rule, longest          either, the rules
    bool, number, address, units
"""

from ..modbus.values import ORDERS, TYPES

REQUIRED = ...
_FLAG = ("bool", False)
_PIN = ("int", None, 0, 48)
_TYPE = ("choice", None, tuple(sorted(TYPES)))
_ORDER = ("choice", "ABCD", ORDERS)
_DAY_MS = 86_400_000
_SCALAR = ("either", None, (("number", None), ("bool", None)))

_FROM = {
    "unit": ("int", REQUIRED, 0, 255),
    "address": ("address", REQUIRED),
    "type": _TYPE,
    "order": _ORDER,
    "every_ms": ("int", 1000, 1, _DAY_MS),
    "write_multiple": _FLAG,
}

_POINT = {
    "name": ("text", None, 64),
    "address": ("address", REQUIRED),
    "count": ("int", 1, 1, 65536),
    "type": _TYPE,
    "order": _ORDER,
    "scale": ("number", 1),
    "offset": ("number", 0),
    "unit": ("text", None, 16),
    "value": ("either", None, _SCALAR[2] + (("text", None, 1000), ("list", None, _SCALAR, 65536))),
    "read_only": _FLAG,
    "from": ("object", None, _FROM),
    "stale": ("either", "error", (("choice", None, ("error", "hold")),) + _SCALAR[2]),
}

_TCP = {
    "port": ("int", 502, 1, 65535),
    "unit": ("int", 1, 1, 247),
    "max_connections": ("int", None, 1, 8),
    "idle_timeout_s": ("int", 0, 0, 65535),
    "evict_after_s": ("int", 10, 0, 65535),
}

_RTU = {
    "uart": ("int", 1, 0, 2),
    "tx": _PIN,
    "rx": _PIN,
    "de": _PIN,
    "de_invert": _FLAG,
    "echo": _FLAG,
    "baud": ("int", 19200, 1200, 1_000_000),
    "framing": ("choice", "8N1", tuple([b + p + s for b in "87" for p in "NEO" for s in "12"])),
    "timeout_ms": ("int", 400, 1, 30_000),
    "delay_ms": ("int", 0, 0, 10_000),
    "turnaround_ms": ("int", 100, 0, 10_000),
    "retries": ("int", 1, 0, 10),
    "retry_writes": _FLAG,
}

_GATEWAY = {
    "units": ("units", REQUIRED),
    "broadcast": _FLAG,
    "queue": ("int", 8, 1, 32),
}

_POLL = {
    "max_gap": ("int", 0, 0, 2000),
    "max_registers": ("int", 125, 1, 125),
}

CONFIG = {
    "$schema": ("text", None, 500),
    "format": ("choice", REQUIRED, (1,)),
    "name": ("text", "fieldnode", 64),
    "location": ("text", "", 64),
    "tcp": ("object", {}, _TCP),
    "rtu": ("object", None, _RTU),
    "gateway": ("object", None, _GATEWAY),
    "poll": ("object", {}, _POLL),
    "points": ("list", (), ("object", None, _POINT), 5000),
}
