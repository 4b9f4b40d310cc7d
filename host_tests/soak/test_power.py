"""The power is cut at each file operation in turn, and then again during the boot that follows."""

import contextlib
import itertools
import json

import pytest

from fieldnode_tools.shims.board.world import Reset
from fieldnode_tools.shims.virtual.board import VirtualBoard
from fieldnode_tools.shims.virtual.flash import PowerCut
from support import deploying, updating
from support.http import WIFI, http, with_page
from support.rig import Rig
from support.soak import size

POINTS = [
    {"name": name, "address": f"holding:{2 * i}", "type": "u32", "persist": True}
    for i, name in enumerate("ab")
]
OLD, NEW = [0x11112222, 0x33334444], [0x55556666, 0x77778888]


def write(rig, values):
    return rig.ask(f"10 0000 0004 08 {values[0]:08X} {values[1]:08X}")[:2] == "10"


def cut(board, after, action):
    """Whether the action got through before the power went."""
    board.flash.cut_at = board.flash.operations + after
    try:
        action()
        return True
    except PowerCut:
        return False
    finally:
        board.flash.cut_at = None


def cuts_in_a_stored_write():
    for first in itertools.count():
        for second in size([0, 2, 99], range(10)):
            rig = Rig(points=POINTS)
            write(rig, OLD)
            acknowledged = cut(rig, first, lambda rig=rig: write(rig, NEW))
            rig.restart("power")
            cut(rig, second, rig.start)
            rig.reboot()
            assert rig.read(3, 0, "2I") in ([NEW] if acknowledged else [OLD, NEW])
            assert not rig.logged("damaged") and write(rig, OLD)
        if acknowledged:
            return first


def test_a_stored_write():
    assert cuts_in_a_stored_write() >= 8


def test_a_stored_write_on_a_flash_that_is_nearly_full():
    outcomes = set()
    for room in range(0, 120, size(10, 1)):
        rig = Rig(points=POINTS)
        write(rig, OLD)
        rig.flash.capacity = sum(map(len, rig.flash.files.values())) + room
        outcomes.add(acknowledged := write(rig, NEW))
        assert rig.read(3, 0, "2I") == (NEW if acknowledged else OLD)
        rig.reboot()
        assert rig.read(3, 0, "2I") == (NEW if acknowledged else OLD)
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    "name", ["values.bin", "values.copy.bin", "starts.json", "config.good.json"]
)
def test_a_damaged_file_loses_no_acknowledged_write(name):
    rig = Rig(points=POINTS)
    write(rig, OLD), write(rig, NEW)
    rig.reboot("watchdog")
    files, whole = dict(rig.flash.files), rig.flash.files[name]
    for at in range(0, len(whole), size(9, 1)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]):
            rig.flash.files = files | {name: damaged}
            rig.reboot("watchdog")
            assert rig.read(3, 0, "2I") == NEW


def test_with_both_copies_damaged_it_boots_on_defaults_and_says_so():
    rig = Rig(points=POINTS, status={})
    rig.flash.files |= {"values.bin": b"FNV", "values.copy.bin": b"rubbish"}
    rig.reboot()
    assert rig.read(3, 0, "2I") == [0, 0] and "damaged" in rig.status("last_error")


def test_a_config_save():
    for operation in itertools.count():
        rig = with_page(name="old")
        new = rig.config | {"name": "new", "network": WIFI | {"hostname": "well"}}
        saved = cut(rig, operation, lambda rig=rig, new=new: http(rig, "PUT /api/config", new))
        rig.reboot()
        rig.run(5000)
        assert not rig.node.vitals.safe_cause and "config.rollback.json" not in rig.flash.files
        assert json.loads(rig.flash.files["config.json"]) in ([new] if saved else [rig.config, new])
        if saved:
            break
    assert operation >= 8


def test_a_config_save_that_is_checked_at_the_restart():
    def save(rig, new):
        assert http(rig, "PUT /api/config", new).status == 202
        rig.restart("software")
        with pytest.raises(Reset):
            rig.start()

    for operation in itertools.count():
        rig = with_page(name="old")
        rig.heap_bytes, new = 190_000, rig.config | {"name": "new"}
        saved = cut(rig, operation, lambda rig=rig, new=new: save(rig, new))
        with contextlib.suppress(Reset):
            rig.reboot()
        rig.reboot()
        assert http(rig, "GET /api/status").json["name"] in (["new"] if saved else ["old", "new"])
        if saved:
            break
    assert operation >= 20


def test_making_the_plan():
    for first in itertools.count():
        for second in size([0, 3, 99], range(12)):
            rig = Rig(points=POINTS)
            write(rig, NEW)
            moved = [point | {"address": f"holding:{10 + 2 * i}"} for i, point in enumerate(POINTS)]
            rig.flash.files["config.json"] = config = json.dumps(
                rig.config | {"points": moved}
            ).encode()
            for after in (first, second):
                rig.restart("power")
                if cut(rig, after, rig.start) and after == first:
                    assert first >= 10
                    return
            rig.reboot()
            assert rig.read(3, 10, "2I") == NEW and rig.flash.files["config.json"] == config


def deployed(first):
    board = VirtualBoard("pico-w")
    board.flash.files["values.bin"] = b"stored"
    if not first:
        deploying.deploy(board, deploying.image(b"old"))
    return board, deploying.installed(board)


def assert_whole_and_ready(board, before):
    board.restart("power")
    if "boot.py" in board.flash.files:
        deploying.boot(board)
    assert deploying.installed(board) in (before, deploying.image(b"new"))
    board.flash.capacity = 800_000
    deploying.deploy(board, deploying.image(b"next"))
    assert (
        deploying.installed(board) == deploying.image(b"next")
        and board.flash.files["values.bin"] == b"stored"
    )


@pytest.mark.parametrize("first", [True, False])
def test_a_deploy(first):
    for operation in itertools.count():
        board, before = deployed(first)
        done = cut(
            board, operation, lambda board=board: deploying.deploy(board, deploying.image(b"new"))
        )
        assert_whole_and_ready(board, before)
        if done:
            break
    assert operation > 30


@pytest.mark.parametrize("passes", [True, False])
def test_an_update_over_the_network(passes):
    def update(rig, new):
        updating.send(rig, new)
        updating.restart(rig)
        if passes:
            rig.run(62_000)
        else:
            rig.restart("watchdog")
            rig.start()

    for first in itertools.count():
        for second in size([first % 7], range(24)):
            rig = updating.updatable(web=None, rtu=None)
            old, new = updating.installed(rig), updating.release(rig)
            done = cut(rig, first, lambda rig=rig, new=new: update(rig, new))
            rig.restart("power")
            cut(rig, second, rig.start)
            rig.reboot()
            assert updating.installed(rig) in ([new if passes else old] if done else [old, new])
            assert rig.read(3, 0, "H") == 0xBEEF and not rig.node.vitals.safe_cause
        if done:
            break
    assert first > 40


def test_a_deploy_on_a_flash_that_is_nearly_full():
    for room in range(0, 12_000, size(1000, 100)):
        board, before = deployed(False)
        board.flash.capacity = sum(map(len, board.flash.files.values())) + room
        with contextlib.suppress(OSError):
            deploying.deploy(board, deploying.image(b"new"))
        assert_whole_and_ready(board, before)
