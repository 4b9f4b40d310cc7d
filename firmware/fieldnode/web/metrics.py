"""/metrics, in Prometheus's text format."""

from micropython import const

from ..modbus.stats import NAMES
from ..points.catalog import every_point
from .bodies import SHOWN
from .status import about, devices, gauges

if False:
    from .desk import Desk
    from .http import Client
    from .roles import Response

_COUNTED = const(
    (
        "Modbus requests from masters.",
        "Exception replies sent.",
        "Connections accepted.",
        "Connections and datagrams refused.",
        "Transactions with devices.",
        "Transactions that had no reply.",
        "Transactions with a damaged reply.",
        "Errors raised by app.py.",
    )
)


def metrics(desk: "Desk", client: "Client") -> "Response":
    services, vitals = desk.services, desk.services.vitals
    yield "text/plain; version=0.0.4; charset=utf-8"
    yield _family("info", "The node's name, board and firmware.") + _sample("info", about(desk), 1)
    now = gauges(services)
    for name, meaning, value in (
        ("uptime_seconds", "Time since the start.", now["uptime_s"]),
        ("free_heap_bytes", "Free heap, with garbage counted as used.", now["free_heap"]),
        ("network_heap_bytes", "RAM left to an ESP32's network stack.", now["network_heap"]),
        ("signal_dbm", "Wi-Fi signal strength.", now["signal_dbm"]),
        ("masters", "Masters connected.", vitals.server.masters() if vitals.server else 0),
        ("safe_mode", "1 in safe mode.", bool(vitals.safe_cause)),
        ("failsafe", "1 after the failsafe has tripped.", vitals.is_failsafe()),
    ):
        yield _family(name, meaning) + _sample(name, {}, value)
    for name, meaning, value in zip(NAMES, _COUNTED, services.stats):
        yield _family(name + "_total", meaning) + _sample(name + "_total", {}, value)
    for key, name, meaning in (
        ("up", "device_up", "1 while the device answers."),
        ("response_ms", "device_response_seconds", "The time that its last reply took."),
        ("replies", "device_replies_total", "Its normal replies."),
        ("exceptions", "device_exceptions_total", "Its exception replies."),
        ("timeouts", "device_timeouts_total", "Requests that it did not answer."),
        ("garbled", "device_garbled_total", "Its damaged replies."),
    ):
        yield _family(name, meaning)
        for device in devices(services):
            value = device[key] / 1000 if key == "response_ms" else device[key]
            yield _sample(name, {"host": device["host"], "unit": device["unit"]}, value)
    yield _family("point_value", "A point's value, unless it is stale.")
    for point in every_point(services.points):
        yield ""
        for i, value in enumerate(point.type != "string" and point.values(SHOWN) or ()):
            yield _sample(
                "point_value", {"name": point.name, "index": i, "unit": point.unit}, value
            )


def _family(name: str, meaning: str) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    return f"# HELP fieldnode_{name} {meaning}\n# TYPE fieldnode_{name} {kind}\n"


def _sample(name: str, labels: dict, value: float | None) -> str:
    if value is None:
        return ""
    pairs = [
        key + '="' + str(labels[key]).replace("\\", "\\\\").replace('"', '\\"') + '"'
        for key in labels
    ]
    return "fieldnode_" + name + ("{" + ",".join(pairs) + "}" if pairs else "") + f" {value + 0}\n"
