import pytest

from support.rig import Rig, hexed

ROM_A, ROM_B = "28ff641e8216c3a1", "28ff641e8216c3b2"


def pulse(rig, pin, count=1):
    for _ in range(count):
        rig.world.wire(pin).apply(1)
        rig.world.wire(pin).apply(0)


def test_inputs_with_pull_and_invert():
    rig = Rig(
        "pico-w", points=[{"address": "discrete:0", "pin": [2, 3, 4], "pull": "up", "invert": True}]
    )
    assert rig.ask("02 0000 0003") == "02 01 00"
    rig.world.wire(3).apply(0)
    assert rig.ask("02 0000 0003") == "02 01 02"


def test_debounce_ignores_what_is_shorter():
    rig = Rig(points=[{"address": "discrete:0", "pin": 2, "debounce_ms": 50}])
    for level, ms, served in (
        (1, 40, 0),
        (0, 20, 0),
        (1, 40, 0),
        (1, 35, 1),
        (0, 30, 1),
        (0, 45, 0),
    ):
        rig.world.wire(2).apply(level)
        rig.run(ms)
        assert rig.ask("02 0000 0001") == f"02 01 0{served}"


def test_outputs_start_safe_and_follow_their_coils():
    rig = Rig(points=[{"address": "coil:0", "pin": [2, 3], "safe": [0, 1], "invert": True}])
    assert [rig.world.wire(pin).driven for pin in (2, 3)] == [1, 0]
    assert rig.ask("01 0000 0002") == "01 01 02"
    rig.ask("0F 0000 0002 01 01")
    assert [rig.world.wire(pin).driven for pin in (2, 3)] == [0, 1]


def test_pwm():
    rig = Rig("pico-w", points=[{"address": "holding:0", "pwm": 2, "pwm_max": 100, "safe": 25}])
    assert rig.world.wire(2).duty == 16384
    assert rig.ask("06 0000 0065") == "86 03"
    rig.ask("06 0000 0064")
    assert rig.world.wire(2).duty == 65535


@pytest.mark.parametrize("board", ["pico-w", "esp32-s3"])
def test_counters_wrap_at_their_width_and_a_coil_clears_them(board):
    points = [
        {"name": "narrow", "address": "input:0", "counter": [2, 3]},
        {"address": "input:2", "counter": 4, "type": "u32", "order": "CDAB", "edge": "both"},
        {"address": "coil:0", "clears": "narrow"},
    ]
    rig = Rig(board, points=points)
    pulse(rig, 2, 65539)
    pulse(rig, 3, 5)
    pulse(rig, 4, 32769)
    assert rig.read(4, 0, "4H") == [3, 5, 2, 1]
    assert rig.ask("0F 0000 0002 01 02") == hexed("0F 0000 0002")
    assert rig.read(4, 0, "2H") == [3, 0]
    assert rig.ask("01 0000 0002") == "01 01 00"


def test_a_bouncing_contact_counts_once():
    rig = Rig(points=[{"address": "input:0", "counter": 2, "debounce_ms": 10}])
    for _ in range(3):
        for level in (1, 0):
            for bounce in (level, 1 - level, level, 1 - level, level):
                rig.world.wire(2).apply(bounce)
                rig.run(1)
            rig.run(50)
    assert rig.read(4, 0, "H") == 3


@pytest.mark.parametrize(("board", "pin"), [("pico-w", 26), ("esp32", 34), ("esp32-c3", 0)])
def test_adc_and_chip_temperature(board, pin):
    points = [
        {
            "address": "input:0",
            "adc": pin,
            "samples": 4,
            "type": "f32",
            "scale": 10 / 65535,
            "offset": 1,
        },
        {"address": "input:2", "sensor": "chip", "type": "i16", "scale": 10},
    ]
    rig = Rig(board, points=points)
    rig.world.wire(pin).analog, rig.world.chip_celsius = 13107, 40
    rig.run(1100)
    assert rig.read(4, 0, "fh") == [pytest.approx(3.0), pytest.approx(400, abs=1)]


def test_ds18b20_converts_while_the_loop_goes_on_and_goes_stale():
    points = [
        {"address": f"input:{2 * i}", "sensor": "ds18b20", "pin": 2, "rom": rom, "type": "f32"}
        for i, rom in enumerate((ROM_A, ROM_B))
    ]
    rig = Rig(points=points)
    sensors = rig.world.ds18b20[2] = {bytes.fromhex(ROM_A): -3.5, bytes.fromhex(ROM_B): 20.25}
    assert rig.ask("04 0000 0002") == "84 0B"
    while rig.now_ms < 2000:
        rig.ask("04 0000 0002", within_ms=15)
    assert rig.read(4, 0, "2f") == [-3.5, 20.25]
    for fault in (85.0, "shorted"):
        sensors[bytes.fromhex(ROM_A)] = fault
        rig.run(1500)
        assert rig.read(4, 0, "f") == -3.5
        rig.run(2000)
        assert (rig.ask("04 0000 0002"), rig.read(4, 2, "f")) == ("84 0B", 20.25)
        sensors[bytes.fromhex(ROM_A)] = -3.5
        rig.run(1100)


@pytest.mark.parametrize("board", ["pico-w", "esp32"])
def test_dht22_is_read_while_requests_are_answered(board):
    points = [
        {
            "address": "input:0",
            "sensor": "dht22-temperature",
            "pin": 2,
            "type": "i16",
            "scale": 10,
            "every_ms": 2000,
        },
        {"address": "input:1", "sensor": "dht22-humidity", "pin": 2, "type": "u16", "stale": 0},
    ]
    rig = Rig(board, start=False, points=points)
    rig.world.dht22[2] = (-4.2, 61.0)
    rig.start()
    assert rig.read(4, 0, "hH") == [-42, 61]
    times = []

    def again(peer):
        times.append(rig.now_ms)
        peer.inbox.clear()
        rig.clock.after(1000, lambda: rig.master.send("04 0001 0001"))

    rig.master.peer.on_data = again
    rig.master.send("04 0001 0001")
    rig.run(4500)
    assert max(b - a for a, b in zip(times, times[1:])) < 50
    del rig.world.dht22[2]
    rig.run(6500)
    other = rig.connect()
    assert [other.ask("04 0000 0001"), other.ask("04 0001 0001")] == ["84 0B", "04 02 00 00"]


def test_one_signal_at_several_addresses():
    points = [
        {"name": "in", "address": "discrete:0", "pin": list(range(10, 28))},
        {"address": "input:0", "alias": "in"},
        {"address": "coil:32", "alias": "in"},
        {"name": "out", "address": "coil:0", "pin": [2, 3, 4], "persist": True},
        {"address": "holding:0", "alias": "out"},
        {"name": "word", "address": "holding:1", "value": 0x0102},
        {"address": "coil:64", "alias": "word"},
        {"address": "input:5", "alias": "word"},
    ]
    rig = Rig(points=points)
    for pin in (10, 19, 27):
        rig.world.wire(pin).apply(1)
    assert rig.read(4, 0, "2H") == [0x0201, 0x0002]
    assert rig.ask("01 0020 0012") == "01 03 01 02 02"
    assert rig.ask("05 0020 0000") == "85 02"
    rig.ask("06 0000 FFFD")
    assert [rig.world.wire(pin).driven for pin in (2, 3, 4)] == [1, 0, 1]
    rig.ask("05 004F FF00")
    assert [rig.read(3, 0, "2H"), rig.read(4, 5, "H")] == [[5, 0x8102], 0x8102]
    rig.reboot()
    assert rig.ask("01 0000 0003") == "01 01 05"


def test_failsafe():
    points = [{"address": "coil:0", "pin": 2}, {"address": "holding:0", "pwm": 4, "safe": 100}]
    rig = Rig(points=points, failsafe_ms=2000, status={})
    rig.ask("05 0000 FF00")
    rig.ask("06 0000 FFFF")
    rig.run(1900)
    assert rig.world.wire(2).driven == 1
    rig.run(350)
    assert (rig.world.wire(2).driven, rig.world.wire(4).duty) == (0, 100)
    assert rig.ask("01 0000 0001") == "01 01 00"
    rig.run(500)
    assert rig.status("flags") == 1
    rig.ask("05 0000 FF00")
    assert (rig.status("flags"), rig.world.wire(2).driven) == (0, 1)
