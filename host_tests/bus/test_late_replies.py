"""A reply is taken only for the request that it answers."""

import struct

import pytest

from fieldnode_tools.simbus.device import ascii_frame, rtu_frame
from support.devices import HOST, Remote, answer_with, polled
from support.rig import Rig, hexed

USUAL = {"tx": 4, "rx": 5, "de": 6}


def on_line(devices=(7,), points=(), **rtu):
    return Rig(devices=devices, rtu=USUAL | rtu, gateway={"units": "2-247"}, points=list(points))


def loses(device, count):
    """It carries the next requests out, and their replies are lost."""

    def mangle(reply):
        left.pop()
        device.mangle = mangle if left else None
        return []

    left, device.mangle = [0] * count, mangle


def is_busy_once(rig, device, ms):
    """It answers the next request late, and hears nothing meanwhile."""

    def mangle(reply):
        device.mangle, device.alive = None, False
        rig.clock.after(1000 * ms, lambda: setattr(device, "alive", True))
        return [(1000 * ms, reply)]

    device.mangle = mangle


def knows_only(device, *functions):
    answer_with(device, lambda pdu: None if pdu[0] in functions else b"")


@pytest.mark.parametrize("is_strict", [False, True])
@pytest.mark.parametrize("late_ms", [600, 1000, 1400, 2100])
def test_a_late_echo_acknowledges_no_later_write(late_ms, is_strict):
    rig = on_line()
    device = rig.devices[7]
    if is_strict:
        knows_only(device, 16)
    is_busy_once(rig, device, late_ms)
    assert rig.ask("10 0000 0002 04 00000001", 7) == "90 0B"
    reply = rig.ask("10 0000 0002 04 00000002", 7)
    assert (reply, device.holding[1]) in ((hexed("10 0000 0002"), 2), ("90 0B", 1))


@pytest.mark.parametrize(
    "request_",
    ["17 0000 0001 0000 0001 02 {}", "10 0000 0001 02 {}", "16 0000 0000 {}", "06 0000 0001"],
)
@pytest.mark.parametrize("mode", ["rtu", "ascii"])
def test_one_lost_reply_fails_only_its_own_write(request_, mode):
    rig = on_line(mode=mode)
    loses(rig.devices[7], 1)
    failed = []
    for turn in range(1, 20):
        if rig.ask(request_.format(f"{turn:04X}"), 7)[0] in "89":
            failed.append(turn)
        rig.run(2000)
    writes = [each for each in rig.devices[7].requests if each[:2] == request_[:2]]
    assert failed == [1] and len(writes) == 19 and len(rig.devices[7].requests) == 20


def test_the_marker_is_a_read_that_the_device_has_answered():
    rig = on_line()
    device = rig.devices[7]
    answer_with(device, lambda pdu: None if pdu[0] == 16 or pdu.hex() == "0400090002" else b"")
    rig.ask("04 0009 0002", 7)
    loses(device, 1)
    assert [rig.ask("10 0000 0001 02 0005", 7) for _ in range(2)] == [
        "90 0B",
        hexed("10 0000 0001"),
    ]


def test_a_device_that_ignores_the_marker_takes_writes_with_an_echo_of_their_own():
    rig = on_line()
    knows_only(rig.devices[7], 6)
    loses(rig.devices[7], 1)
    assert [rig.ask(f"06 0000 000{i}", 7) for i in (1, 2)] == ["86 0B", hexed("06 0000 0002")]
    loses(rig.devices[7], 1)
    assert [rig.ask("06 0000 0003", 7) for _ in range(2)] == ["86 0B"] * 2
    assert rig.devices[7].requests.count(hexed("06 0000 0003")) == 1
    rig.run(10_000)
    assert rig.ask("06 0000 0003", 7) == hexed("06 0000 0003")


@pytest.mark.parametrize("is_strict", [False, True])
@pytest.mark.parametrize("retries", [0, 1])
def test_after_six_lost_reads_a_master_is_soon_served_and_at_no_further_cost(retries, is_strict):
    rig = on_line(retries=retries)
    device = rig.devices[7]
    if is_strict:
        knows_only(device, 3)
    loses(device, 6)
    while device.mangle:
        assert rig.ask("03 0001 0001", 7) == "83 0B"
    lost_ms = rig.now_ms
    assert rig.read(3, 2, "H", 7) == 702 and rig.now_ms - lost_ms < 1500
    rig.read(3, 3, "H", 7)
    device.requests.clear()
    assert [rig.read(3, i, "H", 7) for i in range(5)] == [700, 701, 702, 703, 704]
    assert len(device.requests) == 5


def test_many_silent_units_do_not_make_it_forget_a_late_one():
    rig = on_line(timeout_ms=20, retries=0, baud=115200)
    is_busy_once(rig, rig.devices[7], 3000)
    assert rig.ask("03 0001 0001", 7) == "83 0B"
    for unit in range(100, 150):
        assert rig.ask("03 0000 0001", unit) == "83 0B"
    rig.run(rig.line.heard[0].start_us / 1000 - rig.now_ms - 8)
    assert rig.ask("03 0002 0001", 7) in ("83 0B", hexed("03 02 02BE"))


@pytest.mark.parametrize("framed", [rtu_frame, ascii_frame])
@pytest.mark.parametrize("address", ["0034", "0004", "0300", "0400", "9C40"])
@pytest.mark.parametrize("gap", [b"", b"\0"])
def test_another_masters_reply_gives_no_value(address, gap, framed):
    point = polled("input:0", "input:0", type="f32", name="voltage")
    rig = on_line((), [point], **({"mode": "ascii"} if framed is ascii_frame else {}))
    rig.until(lambda: rig.line.sent)
    rig.line.talk(framed(bytes.fromhex(f"07 04 {address} 0002")), 50_000)
    rig.line.talk(gap + framed(bytes.fromhex("07 04 04 c4bb8000")), 90_000)
    for _ in range(30):
        assert rig.ask("04 0000 0002") == "84 0B"
        rig.run(100)
    assert len(rig.logged("second master")) == 1 and not rig.logged("would do")


def test_a_request_just_before_ours_is_answered_first():
    rig = on_line()
    rig.devices[7].mangle = lambda reply: [(60_000, reply)]
    rig.line.talk(rtu_frame(bytes.fromhex("07 03 0034 0001")))
    rig.line.talk(rtu_frame(bytes.fromhex("07 03 02 dead")), 40_000)
    rig.run(10)
    assert rig.read(3, 1, "H", 7) == 701


def test_another_masters_write_acknowledges_none_of_ours():
    rig = on_line(())
    rig.master.send("06 0001 0005", 7)
    rig.until(lambda: rig.line.sent)
    for after_us in (50_000, 90_000):
        rig.line.talk(rtu_frame(bytes.fromhex("07 06 0009 0001")), after_us)
    assert rig.master.reply() == "86 0B" and rig.logged("second master")


def test_reads_work_beside_an_echo_that_is_not_configured():
    rig = on_line()
    rig.line.echo = True
    assert [rig.read(3, i, "H", 7) for i in range(3)] == [700, 701, 702]
    assert len(rig.devices[7].requests) == 3 and not rig.logged("second master")


@pytest.mark.parametrize("link", ["rtu", "ascii", "tcp", "converter"])
@pytest.mark.parametrize("reply", ["03 0002 1781", "03 0002 0005", "03 04 0001e240"])
def test_a_reply_of_an_odd_length_is_passed_on(reply, link):
    where = {"host": HOST, "protocol": link.replace("converter", "rtu")} if link[0] in "tc" else {}
    rig = Rig(devices=[7], start=False, rtu=USUAL | {"mode": "ascii" if link == "ascii" else "rtu"})
    device = Remote(rig, [7], is_rtu=link == "converter").units[7] if where else rig.devices[7]
    answer_with(device, lambda pdu: bytes.fromhex(reply))
    rig.reboot(devices=[{"name": "odd", "unit": 7, "gateway_unit": 7, **where}])
    assert [rig.ask("03 7002 0001", 7) for _ in range(3)] == [hexed(reply)] * 3
    assert len(device.requests) == 3 and not rig.logged("second master")


def test_a_byte_count_that_counts_registers_is_passed_on_and_not_cached():
    rig = Rig(devices=[7], rtu=USUAL, gateway={"units": 7, "cache_ms": 5000})
    answer_with(rig.devices[7], lambda pdu: bytes.fromhex("03 02 0001 0002"))
    assert [rig.ask("03 0000 0002", 7) for _ in range(2)] == [hexed("03 02 0001 0002")] * 2


def test_a_request_that_looks_like_a_long_byte_count_is_not_passed_on():
    rig = on_line((), retries=0)
    rig.master.send("03 7002 0001", 7)
    rig.until(lambda: rig.line.sent)
    rig.line.talk(rtu_frame(bytes.fromhex("07 03 0002 0001")), 50_000)
    rig.line.talk(rtu_frame(bytes.fromhex("07 03 02 dead")), 90_000)
    assert rig.master.reply() == "83 0B"


def test_a_reply_that_has_lost_its_last_zero_is_not_passed_on():
    frames = (rtu_frame(struct.pack(">3BH", 7, 3, 2, value)) for value in range(65536))
    frame = next(each for each in frames if each[-1] == 0)
    rig = on_line(retries=0)
    rig.devices[7].mangle = lambda reply: [(2000, frame[:-1])]
    assert rig.ask("03 0000 0001", 7) == "83 0B"


def test_a_reply_to_function_23_that_looks_like_a_request_is_taken():
    rig = on_line()
    rig.devices[7].holding[3] = 12  # where a request has its byte count, 10 short of its size
    assert rig.ask("17 0000 000A 0020 0001 02 0001", 7).startswith("17 14")


def with_wrong_length(points, length):
    entry = {"name": "d", "unit": 1, "host": HOST, "gateway_unit": 7}
    rig = Rig(start=False, points=points)
    remote = Remote(rig)
    remote.length = length
    rig.reboot(devices=[entry])
    return rig, remote


@pytest.mark.parametrize("length", [6, 0, 0x0900])
def test_a_wrong_mbap_length_gives_way_to_the_byte_count(length):
    counts = {0: 1, 10: 2, 20: 40}
    points = [
        polled(f"holding:{a}", f"holding:{a}", {"device": "d"}, count=n) for a, n in counts.items()
    ]
    rig, remote = with_wrong_length(points, length)
    rig.run(3000)
    assert rig.read(3, 0, "H") == 100 and rig.read(3, 20, "40H") == list(range(120, 160))
    assert rig.ask("03 0400 0001", 7) == "83 02"
    assert rig.ask("16 0001 0000 0005", 7) == hexed("16 0001 0000 0005") and len(remote.peers) == 1


def test_a_wrong_mbap_length_cuts_no_reply_short():
    rig, remote = with_wrong_length([], 6)
    answer_with(remote.units[1], lambda pdu: {3: b"\3\4\0\1\2\3", 17: b"\x11\x05abcde"}.get(pdu[0]))
    assert rig.ask("03 0000 0001", 7) == "83 0B"
    assert rig.read(4, 0, "H", 7) == 1000 and rig.ask("11", 7) == "91 0B"


def test_a_late_reply_does_not_shorten_the_doubt_about_another():
    rig = on_line(timeout_ms=3000, retries=0)
    delays = iter([6500, 11_500, 20, 20, 20])
    rig.devices[7].mangle = lambda reply: [(1000 * next(delays), reply)]
    assert [rig.ask(each, 7, 9000) for each in ("03 0000 0001", "04 0000 0001")] == [
        "83 0B",
        "84 0B",
    ]
    rig.run(rig.line.heard[-1].start_us / 1000 - rig.now_ms - 15)
    assert rig.ask("04 0032 0001", 7, 20_000) in ("84 0B", hexed("04 02 041A"))


def test_the_librarys_master_minds_what_its_uart_has_missed():
    rig = Rig(devices=[7], start=False)
    rig.devices[7].mangle = lambda reply: [(50_000, reply)]
    master = rig.load("fieldnode").RtuMaster(tx=4, rx=5)
    for turn in range(30):
        rig.line.talk(rtu_frame(bytes.fromhex("07 03 0064 0001")), 100_000 * turn)
        rig.line.talk(rtu_frame(bytes.fromhex("07 03 02 0320")), 100_000 * turn + 40_000)
    rig.clock.advance(2_910_000)
    assert master.read_holding_registers(7, 0) == [700]


def test_a_converter_that_refuses_is_not_flooded_and_takes_no_broadcast():
    rig, calls = Rig(start=False), []
    rig.net.answer_call = lambda sock, usual=rig.net.answer_call: (calls.append(sock), usual(sock))
    fieldnode = rig.load("fieldnode")
    with pytest.raises(fieldnode.ModbusTimeout):
        fieldnode.TcpClient(HOST, protocol="rtu").write_register(0, 1, 5)
    assert len(calls) == 1
