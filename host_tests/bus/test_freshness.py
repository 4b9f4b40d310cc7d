"""A point is fresh as long as its last reading is, and no longer."""

import pytest

from fieldnode_tools.simbus.device import rtu_frame
from support.broker import Scripted
from support.devices import HOST, Remote, answer_with, fails_on, polled
from support.http import http, with_page
from support.rig import Rig, hexed

USUAL = {"tx": 4, "rx": 5, "de": 6}
WRITE_ONLY = polled("holding:0", "holding:0", {"every_ms": 0}, name="mode", labels={"0": "off"})


def shown(rig):
    (point,) = http(rig, "GET /api/points").json
    return point["values"], point["stale"]


@pytest.mark.parametrize(("stale", "served"), [("error", "83 0B"), (3, "03 02 00 03")])
@pytest.mark.parametrize(
    ("origin", "write"),
    [({"bits": "4-6"}, "06 0000 0005"), ({}, "16 0000 00FF 0100"), ({}, "06 0000 0005")],
)
def test_a_write_does_not_make_a_dead_devices_point_fresh(origin, write, stale, served):
    rig = Rig(
        devices=[7], rtu=USUAL, points=[polled("holding:0", "holding:0", origin, stale=stale)]
    )
    rig.run(500)
    rig.devices[7].alive = False
    rig.run(100_000)
    answer_with(rig.devices[7], lambda pdu: setattr(rig.devices[7], "alive", pdu[0] != 6))
    rig.devices[7].alive = True
    assert rig.ask(write) == hexed(write)
    for _ in range(20):
        assert rig.ask("03 0000 0001") == served
        rig.run(5000)


@pytest.mark.parametrize("good", [0, 1, 3])
@pytest.mark.parametrize("is_strict", [False, True])
def test_a_block_that_is_answered_stays_fresh_beside_three_that_are_not(good, is_strict):
    points = [polled(f"holding:{i}", f"holding:{10 * i}") for i in range(4)]
    rig = Rig(devices=[7], rtu=USUAL, points=points)
    fails_on(rig.devices[7], [10 * i for i in range(4) if i != good])
    if is_strict:
        answer_with(rig.devices[7], lambda pdu: None if pdu[0] == 3 else b"")
    rig.until(lambda: rig.ask(f"03 000{good} 0001") != "83 0B", 10_000)
    while rig.now_ms < 120_000:
        assert rig.read(3, good, "H") == 700 + 10 * good
        rig.run(100)


def test_a_master_that_asks_for_ignored_addresses_leaves_the_points_fresh():
    rig = Rig(
        devices=[7],
        rtu=USUAL,
        gateway={"units": 7},
        points=[polled("holding:0", "holding:0", {"every_ms": 5000})],
    )
    fails_on(rig.devices[7], range(100, 200))
    rig.run(100)
    for address in range(100, 160):
        assert rig.ask(f"03 {address:04X} 0001", 7) == "83 0B" and rig.read(3, 0, "H") == 700
    assert not rig.logged("backing off")


def test_a_split_leaves_the_other_points_fresh():
    rig = Rig(
        devices=[7], rtu=USUAL, points=[polled(f"holding:{i}", f"holding:{i}") for i in range(8)]
    )
    rig.run(500)
    fails_on(rig.devices[7], busy := [0], b"\x83\x06")
    rig.run(2000)
    busy.clear()
    del rig.devices[7].holding[2]
    while rig.now_ms < 20_000:
        assert rig.read(3, 3, "5H") == [703, 704, 705, 706, 707] and rig.read(3, 0, "2H") == [
            700,
            701,
        ]
        rig.run(20)
    assert rig.ask("03 0002 0001") == "83 0B"


def test_a_cut_cable_makes_every_point_stale_in_one_round():
    points = [polled(f"holding:{unit}", "holding:0", {"unit": unit}) for unit in range(2, 12)]
    rig = Rig(devices=range(2, 12), rtu=USUAL, points=points)
    rig.run(500)
    rig.line.stations.clear()
    rig.run(16_000)
    assert {rig.ask(f"03 {unit:04X} 0001") for unit in range(2, 12)} == {"83 0B"}


@pytest.mark.parametrize("stale", ["hold", 9])
def test_metrics_and_app_py_get_no_stand_in(stale):
    app = "def setup(app):\n    app.every(500)(lambda: app.log(app.get('level')))\n"
    rig = with_page(points=[polled("input:0", "input:0", name="level", stale=stale)], app=app)
    assert b'name="level"' in http(rig, "GET /metrics").body
    rig.devices[7].alive = False
    rig.run(5000)
    assert b'name="level"' not in http(rig, "GET /metrics").body
    assert rig.logged("app:")[-1] == "app: None" and rig.read(4, 0, "H") in (9, 1000)


@pytest.mark.parametrize("hang_up", ["close", "reset"])
def test_a_write_whose_master_hangs_up_reaches_its_point(hang_up):
    rig = with_page(points=[WRITE_ONLY])
    rig.devices[7].mangle = lambda reply: [(50_000, reply)]
    rig.master.send("06 0000 0005")
    rig.until(lambda: rig.devices[7].requests)
    getattr(rig.master.peer, hang_up)()
    rig.run(5)
    assert rig.connect().ask("03 0000 0001") == "03 02 00 00"
    rig.run(100)
    assert rig.read(3, 0, "H") == rig.devices[7].holding[0] == 5 and shown(rig) == ([5], None)


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
def test_a_write_whose_master_has_gone_is_not_sent_once_it_connects(protocol):
    entry = {"name": "d", "unit": 1, "host": HOST, "gateway_unit": 7, "connect_delay_ms": 2000}
    rig = Rig(start=False)
    device = Remote(rig, is_rtu=protocol == "rtu").units[1]
    rig.reboot(devices=[entry | {"protocol": protocol}])
    rig.master.send("06 0000 0005", 7)
    rig.run(500)
    rig.master.peer.close()
    rig.run(5000)
    assert rig.read(3, 0, "H", 7) == 100 and len(device.requests) == 1


def test_a_point_that_is_never_polled_is_unknown_until_its_device_confirms_a_write():
    rig = with_page(points=[WRITE_ONLY | {"value": 2}], mqtt={"host": "192.0.2.7", "writes": True})
    broker = Scripted(rig)

    def seen():
        rig.run(5000)
        return rig.read(3, 0, "H"), shown(rig), broker.times("fieldnode/fieldnode/mode")[-1][1]

    assert seen() == (2, (None, "unknown"), "unavailable")
    assert b'name="mode"' not in http(rig, "GET /metrics").body
    (announced,) = [payload for _, topic, payload in broker.published if "/mode/" in topic]
    assert '"avty":[{"t":"fieldnode/fieldnode"}]' in announced
    rig.ask("06 0000 0005")
    assert seen() == (5, ([5], None), "5")
    rig.devices[7].read_only.add((3, 0))
    assert rig.ask("06 0000 0006") == "86 02" and seen() == (5, ([5], None), "5")
    rig.devices[7].alive = False
    assert rig.ask("06 0000 0007") == "86 0B" and seen() == (5, (None, "unknown"), "unavailable")


def test_a_write_over_two_devices_does_not_undo_a_later_one():
    points = [
        WRITE_ONLY,
        polled("holding:1", "holding:0", {"host": HOST, "unit": 1, "every_ms": 0}),
    ]
    rig = Rig(devices=[7], start=False, rtu=USUAL, points=points)
    Remote(rig).late_ms = 500
    rig.start()
    slow = rig.connect()
    slow.send("10 0000 0002 04 0001 0001")
    rig.run(100)
    assert rig.ask("06 0000 0002") == hexed("06 0000 0002") and slow.reply() == hexed(
        "10 0000 0002"
    )
    assert rig.read(3, 0, "H") == rig.devices[7].holding[0] == 2


def test_the_page_writes_the_longest_polled_points():
    points = [
        polled("coil:0", "coil:50", count=2000, name="lamps"),
        polled("holding:0", "holding:0", {"type": "u16"}, count=120, type="f32", name="curve"),
    ]
    rig = with_page(points=points)
    device = rig.devices[7]
    for name in ("lamps", "curve"):
        assert http(rig, "PUT /api/points", {"name": name, "value": 1}).status == 200
    assert list(device.coils.values()) == [0] * 50 + [1] * 2000 + [0] * 50
    assert [device.holding[i] for i in range(121)] == [1] * 120 + [820]


@pytest.mark.parametrize(("scale", "value"), [(1, 2**60 + 1001), (10, 2**60 // 10 * 10 + 1030)])
def test_a_large_whole_number_is_written_exactly(scale, value):
    numbers = {"type": "i64", "offset": 1000, "scale": scale}
    points = [
        polled("holding:0", "holding:0", name="far", **numbers),
        {"name": "near", "address": "holding:4", **numbers},
    ]
    rig = with_page(points=points)
    for name in ("far", "near"):
        assert http(rig, "PUT /api/points", {"name": name, "value": value}).status == 200
    held = sum(rig.devices[7].holding[i] << 48 - 16 * i for i in range(4))
    assert held == rig.read(3, 4, "q") == (value - 1000) // scale


def test_dozens_of_dead_devices_starve_no_live_one_and_hide_no_old_value():
    points = [polled(f"holding:{unit}", "holding:0", {"unit": unit}) for unit in range(2, 43)]
    rig = Rig(devices=range(2, 43), rtu=USUAL, points=points)
    rig.run(2000)
    live, back = rig.devices[42], rig.devices[30]
    for device in list(rig.devices.values())[:-1]:
        device.alive = False
    live.holding[0] = 1
    rig.run(33_000)
    assert rig.ask("03 002A 0001") in ("83 0B", "03 02 00 01")
    rig.run(200_000)
    live.requests.clear()
    back.alive = True
    rig.run(60_000)
    assert len(live.requests) > 55 and rig.read(3, 30, "H") == 3000


def test_a_written_value_is_served_as_the_device_holds_it():
    origin = {"type": "u16", "every_ms": 0}
    rig = with_page(
        points=[polled("holding:0", "holding:0", origin, name="a", type="f32", scale=0.5)]
    )
    assert http(rig, "PUT /api/points", {"name": "a", "value": 21.7}).status == 200
    assert rig.devices[7].holding[0] == 43 and rig.read(3, 0, "f") == 21.5


def test_function_20_tells_of_an_alias_and_a_sensor():
    points = [
        polled("input:0", "input:900", name="far", stale="hold", value=1),
        {"address": "input:1", "alias": "far"},
        {"address": "input:2", "type": "i16", "sensor": "ds18b20", "pin": 9},
        {"address": "input:3"},
    ]
    rig = Rig(devices=[7], rtu=USUAL, points=points)
    rig.run(5000)
    told = [rig.ask(f"14 07 06 0004 000{i} 0001")[-5:] for i in range(4)]
    assert told == ["00 02", "00 02", "01 07", "00 00"]


def test_a_slave_on_the_line_answers_a_master_that_has_gone_on():
    point = polled("holding:0", "holding:0", {"host": HOST, "unit": 1, "every_ms": 0})
    rig = Rig(start=False, rtu=USUAL | {"role": "slave", "unit": 9}, points=[point])
    Remote(rig).late_ms = 300
    rig.start()
    for after_ms, request in ((0, "09 06 0000 0005"), (100, "09 11"), (600, "09 03 0000 0001")):
        rig.line.talk(rtu_frame(bytes.fromhex(request)), 1000 * after_ms)
    rig.run(1000)
    assert [frame.data[1:5].hex() for frame in rig.line.sent] == ["110b46ff", "03020005"]
