"""What a point's entry in the config says about it."""

from micropython import const

from ..modbus.address import COIL, HOLDING, parse

if False:
    from typing import Any, Protocol

    class Specs(Protocol):
        """The entries of "points": a list, or a file that is read one entry at a time."""

        def __len__(self) -> int: ...
        def __getitem__(self, __i: int) -> Any: ...


# An address and a point's number, up to 8191, make one small int that sorts as the address does.
NUMBER_BITS = const(13)
NUMBER_MASK = const(0x1FFF)
# The keys that give a point its source. A sensor has a pin too.
_SOURCES = ("from", "sensor", "pin", "pwm", "counter", "clears", "adc", "alias")


def source_of(spec: dict) -> str:
    """The key that gives the point its source, or "" for plain memory."""
    for key in _SOURCES:
        if key in spec:
            return key
    return ""


def kind_of(spec: dict) -> str:
    """As source_of(), but it tells inputs from outputs, and names the sensor."""
    source = source_of(spec)
    if source == "pin":
        return "output" if parse(spec["address"])[0] == COIL else "input"
    return spec["sensor"].split("-")[0] if source == "sensor" else source


def has_source(spec: dict) -> bool:
    """Whether scale and offset lead from a raw number to the registers."""
    return source_of(spec) in ("from", "sensor", "adc")


def is_writable(spec: dict) -> bool:
    """Whether a master may write the point."""
    if spec.get("read_only") or parse(spec["address"])[0] not in (COIL, HOLDING):
        return False
    if "from" in spec:
        return parse(spec["from"]["address"])[0] in (COIL, HOLDING)
    return source_of(spec) not in ("sensor", "counter", "adc")


def is_published(spec: dict) -> bool:
    """By MQTT, which takes up to 125 values of a point."""
    return spec.get("mqtt", {}).get("publish", True) and spec.get("count", 1) <= 125


def host_of(device: dict) -> str:
    """The host and port of a device, or "" for the RS485 line."""
    return f"{device['host'].lower()}:{device.get('port', 502)}" if "host" in device else ""


def device_of(settings: dict, origin: dict) -> dict:
    """The entry of "devices" that a point's "from" names or matches. Else the "from" itself."""
    for device in settings.get("devices", ()):
        if "device" in origin:
            if device["name"] == origin["device"]:
                return device
        elif device["unit"] == origin.get("unit") and host_of(device) == host_of(origin):
            return device
    return origin
