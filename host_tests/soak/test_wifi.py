import random

import pytest

from support.rig import Rig
from support.soak import size

BOARDS = ["pico-w", "esp32-s3"]


def on_wifi(board, in_range=True):
    rig = Rig(
        board, start=False, network={"ssid": "plant"}, points=[{"address": "40001", "value": 7}]
    )
    rig.world.join_ms, rig.world.in_range, rig.net.needs_wifi = 2000, in_range, True
    rig.start()
    return rig


def assert_serves_again(rig, within_s):
    """Its old masters have vanished without a word, so their places must come free too."""

    def served():
        if rig.net.is_up() and not (master := rig.connect()).peer.is_closed:
            return master.ask("03 0000 0001") == "03 02 00 07"
        rig.run(1000)

    rig.until(served, 1000 * within_s)


def drops(board, count):
    rig, draw = on_wifi(board), random.Random(6)
    assert_serves_again(rig, 5)
    for i in range(count):
        rig.run(2000)
        address = f"192.0.2.{2 + i % 200}"
        rig.world.lease = (address, "255.255.255.0", "192.0.2.1", "192.0.2.1")
        if i % 10 == 9:
            rig.world.link_is_dead = True
        else:
            rig.world.in_range = False
            rig.run(draw.choice([600, 600, 5000, 40_000]))
            rig.world.in_range = True
        assert_serves_again(rig, 100)
        assert rig.node.vitals.uplink.address == address


@pytest.mark.parametrize("board", BOARDS)
def test_drops_dead_links_and_changed_addresses(board):
    drops(board, size(20, 1000))


@pytest.mark.parametrize("board", BOARDS)
def test_an_access_point_that_comes_up_an_hour_late(board):
    rig = on_wifi(board, in_range=False)
    rig.run(3_600_000)
    rig.world.in_range = True
    assert_serves_again(rig, 100)
