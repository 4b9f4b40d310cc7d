import pytest

from support.rig import RTU, Rig, gateway, mbap

READ = "03 0001 0001"


def test_masters_take_turns_on_the_line():
    rig = gateway(devices=(7, 8, 9))
    masters = {unit: rig.connect() for unit in (7, 8, 9)}
    for unit, master in masters.items():
        master.peer.send(mbap(READ, unit) * (20 if unit == 7 else 4))
    rig.until(lambda: len(rig.line.sent) == 12)
    assert [frame.data[0] for frame in rig.line.sent] == [7, 8, 9] * 4


def test_polls_and_requests_take_turns():
    point = {"address": "input:0", "from": {"unit": 8, "address": "input:0", "every_ms": 1}}
    rig = gateway(devices=(7, 8), points=[point])
    for _ in range(3):
        rig.connect().peer.send(mbap(READ, 7) * 20)
    rig.until(lambda: len(rig.line.sent) == 20)
    assert sorted(frame.data[0] for frame in rig.line.sent[-10:]) == [7] * 5 + [8] * 5


def test_a_full_queue_answers_busy():
    rig = Rig(devices=[7], rtu=RTU, gateway={"units": [7], "queue": 2})
    masters = [rig.connect() for _ in range(4)]
    for master in masters:
        master.send(READ, 7)
        rig.run(1)
    assert [master.reply() for master in masters] == ["03 02 02 BD"] * 3 + ["83 06"]


def test_local_reads_do_not_wait_for_the_bus():
    rig = gateway(points=[{"address": "holding:1", "value": 4}])
    waiting = rig.connect()
    waiting.send(READ, 99)
    rig.run(20)
    assert rig.ask(READ, within_ms=2) == "03 02 00 04"
    assert not waiting.take()
    assert waiting.reply() == "83 0B"


def test_a_master_that_hangs_up_leaves_nothing_behind():
    rig = gateway(retries=3)
    on_line, queued = rig.connect(), rig.connect()
    on_line.send(READ, 99)
    rig.run(10)
    queued.send("06 0001 0000", 7)
    rig.run(10)
    on_line.peer.reset()
    queued.peer.close()
    rig.run(1)
    assert rig.connect().ask(READ, 7) == "03 02 02 BD"
    assert [frame.data[:2] for frame in rig.line.sent] == [b"\x63\x03", b"\x07\x03"]


def test_a_unit_outside_the_gateway_has_no_path():
    rig = Rig(devices=[7, 8], rtu=RTU, gateway={"units": "2-7, 9"})
    assert [rig.ask("03 0100 0001", unit) for unit in (7, 8, 9)] == ["83 02", "83 0A", "83 0B"]


def test_a_master_that_keeps_asking_a_dead_device_does_not_take_the_line():
    point = {"address": "input:0", "from": {"unit": 7, "address": "input:0", "every_ms": 100}}
    rig = gateway(points=[point])
    while rig.now_ms < 20_000:
        assert rig.ask(READ, 99) == "83 0B"
        rig.run(50)
    assert len(rig.devices[7].requests) > 180


def cached(cache_ms=1000, **config):
    return Rig(
        devices=[7, 8],
        rtu=RTU,
        gateway={"units": "7-8", "broadcast": True, "cache_ms": cache_ms},
        **config,
    )


@pytest.mark.parametrize(("cache_ms", "requests"), [(0, 40), (900, 10)])
def test_four_masters_once_a_second_cost_the_bus_one_request_a_second(cache_ms, requests):
    rig = cached(cache_ms)
    masters = [rig.connect() for _ in range(4)]
    for turn in range(40):
        rig.run(250 * (turn + 1) - rig.now_ms)
        assert masters[turn % 4].ask(READ, 7) == "03 02 02 BD"
    assert len(rig.line.sent) == requests


def test_identical_waiting_reads_are_merged_however_short_the_cache():
    rig = cached(1)
    masters = [rig.connect() for _ in range(4)]
    for master, request in zip(masters, (READ, READ, "03 0002 0001", READ)):
        master.send(request, 7)
    assert [master.reply()[-2:] for master in masters] == ["BD", "BD", "BE", "BD"]
    assert len(rig.line.sent) == 2


@pytest.mark.parametrize(
    ("write", "unit", "read_again"),
    [("06 0001 0009", 7, [7]), ("06 0001 0009", 0, [7, 8]), ("06 0000 0009", 1, [7])],
)
def test_any_write_to_a_unit_empties_its_entries(write, unit, read_again):
    rig = cached(
        points=[
            {"address": "holding:0", "from": {"unit": 7, "address": "holding:1", "every_ms": 0}}
        ]
    )
    rig.ask(READ, 7), rig.ask(READ, 8), rig.ask(write, unit)
    rig.line.sent.clear()
    assert rig.ask(READ, 7) == "03 02 00 09"
    rig.ask(READ, 8)
    assert [frame.data[0] for frame in rig.line.sent] == read_again
