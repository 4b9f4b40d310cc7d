import json
from pathlib import Path

import pytest

from support.rig import RTU, Rig, hexed

POINTS = [
    {"name": "level", "address": "holding:0", "count": 2},
    {"name": "copy", "address": "input:0", "count": 2},
    {"name": "remote", "address": "holding:5", "from": {"unit": 7, "address": "holding:9"}},
]


def with_app(source):
    return Rig(devices=[7], rtu=RTU, points=POINTS, status={}, app=source)


def test_veto_and_reaction():
    rig = with_app("""
        def setup(app):
            app.before_write("level")(lambda values: 3 if values[1] > 100 else None)
            app.after_write("level")(lambda values: app.set("copy", values))
    """)
    assert rig.ask("10 0000 0002 04 0001 0065") == "90 03"
    assert rig.read(3, 0, "2H") == [0, 0]
    assert rig.ask("06 0001 0064") == hexed("06 0001 0064")
    assert (rig.read(4, 0, "2H"), rig.status("app_errors")) == ([0, 100], 0)


def test_every_keeps_its_interval():
    rig = with_app("""
        def setup(app):
            @app.every(100)
            def count():
                app.set("copy", app.get("copy")[0] + 1)
    """)
    rig.run(9950)
    assert rig.read(4, 0, "H") == 100


def test_bus_devices_are_read_and_written():
    rig = with_app("""
        def setup(app):
            app.read(7, "input:3", lambda value, error: app.set("copy", value), count=2)
            app.read(9, "input:3", lambda value, error: app.log(type(error).__name__))
            app.read(7, "input:999", lambda value, error: app.log(f"code {error.code}"))
            app.write(7, "holding:0", 123456.0, type="f32")
            app.write(7, "coil:1", True, lambda value, error: app.log(f"wrote {error}"))
            app.set("remote", 55)
    """)
    rig.run(600)
    device = rig.devices[7]
    assert rig.read(4, 0, "2H") == [1003, 1004]
    assert rig.logged("app:") == ["app: ModbusTimeout", "app: code 2", "app: wrote None"]
    assert [device.holding[0], device.holding[1], device.coils[1], device.holding[9]] == [
        0x47F1,
        0x2000,
        1,
        55,
    ]


@pytest.mark.parametrize("error", ["ValueError('no')", "MemoryError()", "SystemExit()"])
def test_what_raises_is_logged_and_counted_and_the_node_goes_on(error):
    rig = with_app(f"""
        def fail(*_):
            raise {error}
        def setup(app):
            app.before_write("level")(fail)
            app.every(1000)(fail)
    """)
    assert rig.ask("06 0000 0001") == "86 04"
    rig.run(2500)
    assert (rig.read(3, 0, "H"), rig.status("app_errors")) == (0, 4)
    assert rig.status("last_error").startswith("app.py: " + error.split("(")[0])


@pytest.mark.parametrize(
    "source", ["def setup(:", "import typing", "x = 1", "def setup(app): app.get('levle')"]
)
def test_an_app_that_does_not_load_does_not_stop_the_node(source):
    rig = with_app(source)
    assert rig.status("app_errors") == 1 and rig.logged("app.py:")


def test_the_i2c_example():
    folder = Path(__file__).parents[2] / "examples" / "i2c_sensor"
    config = json.loads((folder / "config.json").read_text())
    rig = Rig("pico-w", app=(folder / "app.py").read_text(), **config)
    assert rig.ask("04 0000 0001") == "84 0B"
    for register, tenths, fan in (("1900", 250, 0), ("3200", 500, 1), ("E700", -250, 0)):
        rig.world.i2c[0x48, 0] = bytes.fromhex(register)
        rig.run(1000)
        assert (rig.read(4, 0, "h"), rig.world.wire(15).driven) == (tenths, fan)
    assert rig.ask("06 0000 0005") == "86 03"


@pytest.mark.parametrize("name", ["switch", "word", "pulses"])
def test_what_comes_from_a_pin_cannot_be_set(name):
    points = [
        {"name": "switch", "address": "discrete:0", "pin": 2},
        {"name": "word", "address": "input:1", "alias": "switch"},
        {"name": "pulses", "address": "input:0", "counter": 3},
    ]
    assert Rig(points=points, app=f"def setup(app): app.set('{name}', 1)").logged(
        "app.py: ValueError"
    )
