"""The keys of a point."""

from ...modbus.decoding import ORDERS, TYPE_NAMES
from ...modbus.digits import CODED_TYPES
from .kinds import DAY_MS, DIGITS, FLAG, HOST, PIN, REQUIRED

_TYPE = ("choice", None, TYPE_NAMES)
_ORDER = ("choice", "ABCD", ORDERS)
_SCALAR = ("either", None, (("number", None), ("bool", None)))
_PATTERN = ("either", None, (("number", None), ("text", None, 24)))
_PINS = ("either", None, (PIN, ("list", None, PIN, 48)))
_NAME = ("text", None, 64)

_FROM = {
    "device": _NAME,
    "unit": ("int", None, 0, 255),
    "address": ("address", REQUIRED),
    "type": ("choice", None, TYPE_NAMES + CODED_TYPES),
    "order": _ORDER,
    "invalid": ("either", None, _PATTERN[2] + (("list", None, _PATTERN, 8),)),
    "exponent": ("address", None),
    "bits": ("either", None, (("int", None, 0, 63), ("token", None, DIGITS + "-", 1, 5, "4-6"))),
    "every_ms": ("int", 1000, 0, DAY_MS),
    "write_multiple": FLAG,
    "host": HOST,
    "port": ("int", 502, 1, 65535),
}

_MQTT = {
    "publish": ("bool", True),
    "every_ms": ("int", None, 100, 55_000),
    "deadband": ("number", 0),
}

POINT = {
    "name": _NAME,
    "address": ("address", REQUIRED),
    "count": ("int", 1, 1, 65536),
    "type": _TYPE,
    "order": _ORDER,
    "scale": ("number", 1),
    "offset": ("number", 0),
    "unit": ("text", None, 16),
    "value": ("either", None, _SCALAR[2] + (("text", None, 1000), ("list", None, _SCALAR, 65536))),
    "labels": ("labels", None),
    "read_only": FLAG,
    "mqtt": ("object", None, _MQTT),
    "from": ("object", None, _FROM),
    "stale": ("either", "error", (("choice", None, ("error", "hold")),) + _SCALAR[2]),
    "persist": FLAG,
    "alias": _NAME,
    "pin": _PINS,
    "pull": ("choice", "none", ("none", "up", "down")),
    "invert": FLAG,
    "debounce_ms": ("int", 0, 0, 10_000),
    "safe": ("either", 0, _SCALAR[2] + (("list", None, _SCALAR, 48),)),
    "pwm": PIN,
    "pwm_hz": ("int", 1000, 10, 100_000),
    "pwm_max": ("int", 65535, 1, 65535),
    "counter": _PINS,
    "edge": ("choice", "rising", ("rising", "falling", "both")),
    "save_every_s": ("int", 900, 300, 86_400),
    "clears": _NAME,
    "adc": PIN,
    "samples": ("int", 1, 1, 256),
    "sensor": ("choice", None, ("chip", "ds18b20", "dht22-temperature", "dht22-humidity")),
    "rom": ("token", None, DIGITS + "abcdefABCDEF", 16, 16, "28ff641e8216c3a1"),
    "every_ms": ("int", None, 10, 3_600_000),
}
