"""The config of safe mode: no points and no bus, only the ways to reach the node."""

from ..config import ConfigError, validate
from ..system.paths import CONFIG, GOOD_CONFIG
from . import board, boot

_KEPT = ("name", "location", "network", "tcp", "web", "update", "mqtt", "status", "watchdog_ms")


def safe_settings(is_broken: bool) -> dict:
    """From the config itself, or if that is broken from the last good one, if there is one."""
    source = boot.unchecked(GOOD_CONFIG, True) if is_broken else {}
    boot.drive_safe(source)
    source = source or boot.unchecked(CONFIG)
    settings = _sound_part({key: source[key] for key in _KEPT if key in source})
    # No client runs, but a save from the page must keep its password.
    settings["idle_mqtt"], settings["mqtt"] = settings["mqtt"], None
    return settings


def _sound_part(document: dict) -> dict:
    for _ in range(2):  # the default of a dropped section may clash with another
        try:
            return _validate(document)
        except ConfigError as error:
            for fault in error.faults:
                document.pop(fault.split(":")[0].split(".")[0], None)
    return _validate({})


def _validate(document: dict) -> dict:
    whole = {"format": 1, "status": {}}
    whole.update(document)
    return validate(whole, board.NAME)
