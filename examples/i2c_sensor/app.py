"""A cabinet fan, switched by a TMP102 thermometer on I2C."""

from machine import I2C, Pin

from fieldnode.modbus.errors import ILLEGAL_VALUE
from fieldnode.points.app import App

TMP102 = 0x48


def setup(app: App) -> None:
    i2c = I2C(0, sda=Pin(16), scl=Pin(17))
    app.stale("temperature")

    @app.every(1000)
    def measure() -> None:
        try:
            high, low = i2c.readfrom_mem(TMP102, 0, 2)
        except OSError:
            app.stale("temperature")
            app.set("fan", True)  # when in doubt, cool
            return
        celsius = (high - 256 if high > 127 else high) + low / 256
        app.set("temperature", celsius)
        app.set("fan", celsius > app.get("fan_on_above"))

    @app.before_write("fan_on_above")
    def limit(celsius: int) -> int | None:
        return None if 20 <= celsius <= 60 else ILLEGAL_VALUE
