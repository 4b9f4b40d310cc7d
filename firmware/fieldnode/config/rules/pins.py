"""Each board's pins, and what a config may do with them."""

from ...lists import listed
from ...modbus.address import COIL, parse
from ..specs import source_of

if False:
    from collections.abc import Sequence

_PICO = (list(range(23)) + [26, 27, 28], (26, 27, 28), ())
# The pins that are free to use, those of ADC1, and those of ADC2, which Wi-Fi takes over.
# Left out: pins of the flash, the radio and the console.
PINS = {
    "pico-w": _PICO,
    "pico2-w": _PICO,
    "esp32": (
        [0, 2, 4, 5] + list(range(12, 20)) + [21, 22, 23, 25, 26, 27] + list(range(32, 40)),
        range(32, 40),
        (0, 2, 4, 12, 13, 14, 15, 25, 26, 27),
    ),
    "esp32-s3": (
        list(range(19)) + [21] + list(range(33, 43)) + list(range(45, 49)),
        range(1, 11),
        range(11, 21),
    ),
    "esp32-c3": (list(range(11)), range(5), ()),  # its one ADC2 pin is left out
}
_PWM_CHANNELS = {"esp32": 8, "esp32-s3": 8, "esp32-c3": 6}
_DRIVEN = ("output", "pwm", "tx", "ds18b20", "dht22")


def check_pins(
    config: dict, fixed: list[tuple], points: list, board: str | None, faults: list[str]
) -> None:
    """`fixed` are further uses, which come first."""
    taken: dict = {}
    rates: list[int] = []
    for use in fixed + _uses(config, points):
        path, pin, role, spec = use
        problem = _clash(use, taken.get(pin, ())) or _unfit(pin, role, spec, config, board)
        if role == "pwm" and board and board.startswith("pico") and not problem:
            problem = _shared_slice(pin, spec, taken)
        if role == "pwm" and board in _PWM_CHANNELS and not problem:
            rates.append(spec.get("pwm_hz", 1000))
            if len(rates) > _PWM_CHANNELS[str(board)] or len(set(rates)) > 4:
                problem = f"is too many: {_PWM_CHANNELS[str(board)]} PWM outputs at 4 rates fit."
        if problem:
            faults.append(f"{path}: pin {pin} {problem}")
        taken[pin] = taken.get(pin, ()) + (use,)
    if config["rtu"] and board in PINS:
        _check_uart(config["rtu"], str(board), faults)


def _uses(config: dict, points: list) -> list[tuple]:
    """(path, pin, role, the entry) for every pin named."""
    uses = []
    for section, key, role in (
        ("rtu", "tx", "tx"),
        ("rtu", "rx", "rx"),
        ("rtu", "de", "output"),
        ("status", "led", "output"),
    ):
        if config[section] and config[section][key] is not None:
            uses.append((f"{section}.{key}", config[section][key], role, config[section]))
    for i, spec in points:
        key = role = source_of(spec)
        if key == "sensor":
            key, role = "pin", spec["sensor"].split("-")[0]
        elif key == "pin":
            role = "output" if parse(spec["address"])[0] == COIL else "input"
        if key in ("pin", "pwm", "counter", "adc") and key in spec:
            uses += [(f"points[{i}].{key}", pin, role, spec) for pin in listed(spec[key])]
    return uses


def _clash(use: tuple, earlier: tuple) -> str:
    _, _, role, spec = use
    for path, _, other_role, other in earlier:
        if role == other_role == "ds18b20":
            if "rom" not in spec or "rom" not in other:
                return f'is shared with {path}. Give each DS18B20 on it its "rom".'
        elif sorted((role, other_role)) == ["counter", "input"]:
            if spec.get("pull", "none") != other.get("pull", "none"):
                return f'is shared with {path}, which has another "pull". Make them agree.'
        elif not role == other_role == "dht22":
            return f"is already used by {path}. Choose another."
    return ""


def _unfit(pin: int, role: str, spec: dict, config: dict, board: str | None) -> str:
    if board not in PINS:
        return ""
    free, adc1, adc2 = PINS[str(board)]
    if pin not in free and not (pin == "LED" and str(board).startswith("pico")):
        return f"does not exist on the {board}, or is not free. Use one of {_names(free)}."
    if board == "esp32" and config["psram"] and pin in (16, 17):
        return "belongs to the PSRAM. Choose another."
    if board == "esp32" and pin >= 34:
        if role in _DRIVEN:
            return "is input-only on the esp32. Use one below 34."
        if spec.get("pull", "none") != "none":
            return "has no pull resistor on the esp32. Use one below 34, or an outside resistor."
    if role == "adc" and pin not in adc1:
        if pin not in adc2:
            return f"has no ADC on the {board}. Use one of {_names(adc1)}."
        if config["network"]["ssid"] if config["network"] else config["web"]:
            return f"is on ADC2, which Wi-Fi takes over. Use one of {_names(adc1)}."
    return ""


def _shared_slice(pin: int, spec: dict, taken: dict) -> str:
    """On rp2, pins 2n and 2n+1 share a frequency, and pins 16 apart are one output."""
    for other_pin in (pin ^ 16, pin ^ 1, pin ^ 17):
        for path, _, role, other in taken.get(other_pin, ()):
            same_hz = spec.get("pwm_hz", 1000) == other.get("pwm_hz", 1000)
            if role == "pwm" and (other_pin == pin ^ 16 or not same_hz):
                return f"shares its PWM generator with {path}. Choose another."
    return ""


def _check_uart(rtu: dict, board: str, faults: list[str]) -> None:
    uart, pico = rtu["uart"], board.startswith("pico")
    # UART 0 of an ESP32 is the console.
    uarts = (0, 1) if pico else (1,) if board == "esp32-c3" else (1, 2)
    if uart not in uarts:
        faults.append(f"rtu.uart: {uart} is not free on the {board}. Use one of {_names(uarts)}.")
        return
    lanes = 1 if board == "pico2-w" else 3
    for lane, key in enumerate(("tx", "rx")):
        able = [p for p in PINS[board][0] if p & lanes == lane and (p + 4) >> 3 & 1 == uart]
        if rtu[key] is None:
            faults.append(f"rtu.{key}: missing. Name the pin that the RS485 module is wired to.")
        elif pico and rtu[key] not in able:
            faults.append(
                f"rtu.{key}: pin {rtu[key]} cannot be UART {uart}'s {key.upper()} on the {board}. "
                + f"Use one of {_names(able)}."
            )


def _names(pins: "Sequence[int]") -> str:
    return ", ".join([str(pin) for pin in pins])
