"""A broker that comes and goes, stops reading, and says anything."""

import random

import pytest

from support.broker import Scripted
from support.http import with_page
from support.soak import size


@pytest.mark.parametrize("board", ["pico-w", "esp32-s3"])
def test_masters_are_served_and_the_last_value_gets_through(board):
    points = [{"name": f"p{i}", "address": f"holding:{i}"} for i in range(4)]
    rig = with_page(board, rtu=None, points=points, mqtt={"host": "192.0.2.7", "writes": True})
    broker, draw = Scripted(rig), random.Random(5)
    for turn in range(1, size(16, 500)):
        rig.ask(f"06 0000 {turn:04X}")
        wanted = ("fieldnode/fieldnode/p0", str(turn))
        rig.until(lambda wanted=wanted: wanted in [p[1:] for p in broker.published], 130_000)
        broker.published.clear()
        peer, fault = broker.peer, turn % 5
        if fault == 0:
            rig.net.servers.clear()
            peer.reset()
        elif fault == 1:
            peer.close()
        elif fault == 2:
            peer.on_data, peer.window = None, 0
        elif fault == 3:
            peer.send(draw.randbytes(draw.randrange(1, 3000)))
        else:
            broker.say("fieldnode/fieldnode/p1/set", draw.randbytes(draw.randrange(300, 90_000)))
        for _ in range(draw.randrange(40)):
            assert rig.ask("03 0001 0001", within_ms=30) == "03 02 00 00"
            rig.run(1000)
        broker.come()
        assert len(rig.net.sockets) <= 6
