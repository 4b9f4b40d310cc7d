"""The keys of config.json, but for those of its devices and points."""

from micropython import const

from .kinds import DAY_MS, DIGITS, FLAG, FRAMINGS, IP, PIN, REQUIRED

BOARDS = const(("pico-w", "pico2-w", "esp32", "esp32-s3", "esp32-c3"))
_SUBNETS = ("list", None, ("subnet", None), 32)
_CAPITALS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_IN_NAMES = _CAPITALS + _CAPITALS.lower() + DIGITS + "-"

_ETHERNET = dict(
    dict.fromkeys(("mdc", "mdio", "power", "sck", "mosi", "miso", "cs", "int"), PIN),
    module=("choice", REQUIRED, ("wt32-eth01", "olimex-esp32-poe", "lan8720", "w5500")),
    clock=("choice", None, (0, 16, 17)),
    phy_addr=("int", None, 0, 31),
)

_NETWORK = {
    "ssid": ("text", None, 32),
    "password": ("secret", "", 64),
    "hostname": ("token", None, _IN_NAMES, 1, 31, "pump-house"),
    "country": ("token", None, _CAPITALS, 2, 2, "DE"),
    "ip": IP,
    "netmask": ("ip", "255.255.255.0"),
    "router": IP,
    "dns": IP,
    "silence_s": ("int", 900, 0, 86_400),
    "findable": ("bool", True),
    "ethernet": ("object", None, _ETHERNET),
}

_STATUS = {
    "address": ("address", "input:9000"),
    "led": ("either", None, (PIN, ("choice", None, ("LED",)))),
    "led_invert": FLAG,
}

_TCP = {
    "port": ("int", 502, 1, 65535),
    "unit": ("int", 1, 1, 247),
    "max_connections": ("int", None, 1, 8),
    "idle_timeout_s": ("int", 0, 0, 65535),
    "evict_after_s": ("int", 10, 0, 65535),
    "allow": _SUBNETS,
    "write_allow": _SUBNETS,
    "read_only": FLAG,
    "udp": FLAG,
    "rtu_port": ("int", None, 1, 65535),
}

_RTU = {
    "role": ("choice", "master", ("master", "slave")),
    "unit": ("int", None, 1, 247),
    "mode": ("choice", "rtu", ("rtu", "ascii")),
    "uart": ("int", 1, 0, 2),
    "tx": PIN,
    "rx": PIN,
    "de": PIN,
    "de_invert": FLAG,
    "echo": FLAG,
    "baud": ("int", 19200, 1200, 1_000_000),
    "framing": ("choice", "8N1", FRAMINGS),
    "timeout_ms": ("int", 400, 1, 30_000),
    "delay_ms": ("int", 0, 0, 10_000),
    "turnaround_ms": ("int", 100, 0, 10_000),
    "retries": ("int", 1, 0, 10),
    "retry_writes": FLAG,
}

_GATEWAY = {
    "units": ("units", REQUIRED),
    "broadcast": FLAG,
    "queue": ("int", 8, 1, 32),
    "cache_ms": ("int", 0, 0, 60_000),
}

_POLL = {
    "max_gap": ("int", 0, 0, 2000),
    "max_registers": ("int", 125, 1, 125),
    "timeout_ms": ("int", 1000, 1, 30_000),
}

_MQTT = {
    "host": ("host", REQUIRED),
    "port": ("int", 1883, 1, 65535),
    "user": ("text", "", 64),
    "password": ("secret", "", 64),
    "writes": FLAG,
    "every_ms": ("int", 1000, 100, 55_000),
    "discovery": ("bool", True),
    "discovery_prefix": ("token", "homeassistant", _IN_NAMES + "_", 1, 32, "homeassistant"),
}

SECTIONS = {
    "$schema": ("text", None, 500),
    "format": ("choice", REQUIRED, (1,)),
    "name": ("text", "fieldnode", 64),
    "location": ("text", "", 64),
    "board": ("choice", None, BOARDS),
    "psram": FLAG,
    "network": ("object", None, _NETWORK),
    "watchdog_ms": ("either", 8000, (("int", None, 3000, 8388), ("choice", None, (0,)))),
    "failsafe_ms": ("either", 0, (("int", None, 100, DAY_MS), ("choice", None, (0,)))),
    "status": ("object", None, _STATUS),
    "swap_bytes": (
        "object",
        None,
        dict.fromkeys(("holding_reads", "holding_writes", "input_reads"), FLAG),
    ),
    "web": ("object", None, {"port": ("int", 80, 1, 65535), "password": ("secret", "", 63)}),
    "update": ("object", None, {"key": ("secret", REQUIRED, 64), "port": ("int", 28502, 1, 65535)}),
    "mqtt": ("object", None, _MQTT),
    "tcp": ("object", {}, _TCP),
    "rtu": ("object", None, _RTU),
    "gateway": ("object", None, _GATEWAY),
    "poll": ("object", {}, _POLL),
    "unmapped": ("choice", "error", ("error", "zero")),
    "devices": ("list", ()),
    "points": ("list", ()),
}
