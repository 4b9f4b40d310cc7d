import zlib

import pytest

from support.rig import Rig, hexed

POINTS = [
    {"name": "limits", "address": "holding:0", "count": 2, "value": [1, 2], "persist": True},
    {"name": "plain", "address": "holding:2"},
    {"name": "mode", "address": "coil:0", "count": 3, "persist": True},
]
# Format 1, spelled out. Every later release must read this.
BODY = b"FNV\x01" + b"\0\x06limits" + b"\0\x03u16" + b"\0\x04ABCD" + b"\0\x04\0\x07\0\x08"
FORMAT_1 = BODY + zlib.crc32(BODY).to_bytes(4)


def test_format_1_is_what_is_written_and_read():
    rig = Rig(points=POINTS)
    rig.ask("10 0000 0003 06 0007 0008 0009")
    assert rig.flash.files["values.bin"] == FORMAT_1
    rig.ask("05 0001 FF00")
    rig.reboot()
    assert (rig.read(3, 0, "3H"), rig.ask("01 0000 0003")) == ([7, 8, 0], "01 01 02")


def test_an_unchanged_value_costs_no_write():
    rig = Rig(points=POINTS)
    rig.ask("06 0000 0005")
    before = rig.flash.operations
    for _ in range(100):
        assert rig.ask("10 0000 0002 04 0005 0002") == hexed("10 0000 0002")
    rig.reboot()
    assert rig.flash.operations == before


def test_past_the_rate_a_write_gets_06_and_changes_nothing():
    rig = Rig(points=POINTS, status={})
    assert all(rig.ask(f"06 0000 {i:04X}")[:2] == "06" for i in range(100, 160))
    assert rig.ask("10 0001 0002 04 0009 0009") == "90 06"
    assert (rig.read(3, 0, "3H"), rig.status("flags")) == ([159, 2, 0], 16)
    rig.run(121_000)
    assert [rig.ask("06 0001 0009")[:2], rig.ask("06 0001 000A")] == ["06", "86 06"]


@pytest.mark.parametrize(
    ("point", "layout", "served"),
    [
        ({"address": "holding:50", "count": 2}, "2H", [7, 8]),
        ({"address": "holding:50", "count": 3, "value": 4}, "3H", [7, 8, 4]),
        ({"address": "holding:50", "count": 2, "type": "f32"}, "2f", [7.0, 8.0]),
    ],
)
def test_values_follow_their_name(point, layout, served):
    rig = Rig(start=False, points=[{"name": "limits", "persist": True} | point])
    rig.flash.files["values.bin"] = FORMAT_1
    rig.start()
    assert rig.read(3, 50, layout) == served


def test_the_value_of_a_point_that_left_the_config_is_there_when_it_returns():
    rig = Rig(points=POINTS)
    rig.ask("06 0000 0063")
    rig.reboot(points=POINTS[1:])
    rig.ask("05 0000 FF00")
    rig.reboot(points=POINTS)
    assert rig.read(3, 0, "H") == 99


def test_a_file_of_a_later_format_is_left_alone():
    rig = Rig(start=False, points=POINTS)
    later = rig.flash.files["values.bin"] = b"FNV\x02" + zlib.crc32(b"FNV\x02").to_bytes(4)
    rig.start()
    assert rig.ask("06 0000 0005") == "86 04"
    assert rig.flash.files["values.bin"] == later and rig.logged("later fieldnode")


def test_counters_are_saved_on_their_interval_and_when_cleared():
    counter = {
        "name": "litres",
        "address": "input:0",
        "counter": 2,
        "type": "u32",
        "persist": True,
        "save_every_s": 300,
    }
    rig = Rig(points=[counter, {"address": "coil:0", "clears": "litres"}])
    for ms in (311_000, 10_000):
        rig.world.wire(2).apply(1)
        rig.world.wire(2).apply(0)
        rig.run(ms)
    assert rig.read(4, 0, "I") == 2
    rig.reboot()
    assert rig.read(4, 0, "I") == 1
    rig.ask("05 0000 FF00")
    rig.reboot()
    assert rig.read(4, 0, "I") == 0
