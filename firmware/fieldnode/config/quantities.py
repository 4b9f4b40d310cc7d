"""What Home Assistant makes of a unit."""

from micropython import const

_CLASSES = const(
    (
        ("voltage", "V mV"),
        ("current", "A mA"),
        ("power", "W kW MW"),
        ("apparent_power", "VA"),
        ("reactive_power", "var"),
        ("energy", "Wh kWh MWh"),
        ("frequency", "Hz kHz"),
        ("temperature", "°C °F"),
        ("pressure", "Pa hPa kPa bar mbar psi"),
        ("volume", "m³ L"),
        ("volume_flow_rate", "m³/h L/min"),
        ("duration", "s min h"),
        ("illuminance", "lx"),
        ("signal_strength", "dBm"),
    )
)
_TOTALS = const(("wh", "kwh", "mwh", "varh", "kvarh", "vah", "kvah", "ah", "m³", "l"))


def classes_of(name: str, unit: str) -> tuple[str, str, str]:
    """The unit as Home Assistant spells it, the device class or "", and the state class."""
    unit = {"degc": "°C", "degf": "°F", "m3": "m³", "m3/h": "m³/h", "%rh": "%"}.get(
        unit.lower(), unit
    )
    words, kind = name.lower().replace(" ", "_").split("_"), ""
    for each, units in _CLASSES:
        for known in units.split():
            # A small letter and a capital m are a billion apart.
            if unit == known or (
                unit.lower() == known.lower() and len(unit) > 1 and unit[0] not in "mM"
            ):
                unit, kind = known, each
    if unit == "%":
        kind = "humidity" if "humidity" in words else "battery" if "soc" in words else ""
    if unit.lower() not in _TOTALS:
        return unit, kind, "measurement"
    return unit, kind, "total" if "net" in words or kind == "volume" else "total_increasing"
