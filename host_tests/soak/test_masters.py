import random
import socket
import struct

import pytest

from support import real
from support.rig import RTU, Rig, mbap
from support.soak import size

POINTS = [{"address": "holding:0", "count": 125, "value": 7}]
READ, REPLY = "03 0000 0001", "03 02 00 07"


@real.needs_micropython
def test_thousands_of_connections_on_the_unix_port(tmp_path):
    with (
        real.running(
            "--runtime", "micropython", config={"points": POINTS}, folder=tmp_path
        ) as node,
        node.connect() as good,
    ):
        lingering = []
        for i in range(size(500, 10_000)):
            assert real.ask(good, READ) == REPLY
            with node.connect() as sock:
                assert real.ask(sock, READ) == REPLY
                if i % 2:
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            if i % 20 == 0:  # more than there are places: silent, or with half a header
                lingering.append(node.connect())
                lingering[-1].sendall(mbap(READ)[: i % 3 * 2])
                if len(lingering) > 12:
                    lingering.pop(0).close()
        for sock in lingering:
            sock.close()


def misbehaving_masters(board, rounds):
    rig = Rig(board, devices=[7], rtu=RTU, gateway={"units": "7-8"}, points=POINTS)
    good, draw, others = rig.master, random.Random(4), []
    for _ in range(rounds):
        assert good.ask(READ, within_ms=30) == REPLY
        peer = rig.net.connect()
        if peer:
            others.append(peer)
            # Nothing, half a header, one request, a flood that it never reads, the bus, rubbish.
            peer.send(
                draw.choice(
                    [
                        b"",
                        mbap(READ)[:3],
                        mbap(READ),
                        mbap("03 0000 007D") * 60,
                        mbap(READ, 8) * 3,
                        draw.randbytes(20),
                    ]
                )
            )
        rig.run(draw.choice([1, 5, 300]))
        others = [other for other in others if not other.is_closed]
        if others and draw.random() < 0.5:  # the rest vanish without closing
            getattr(draw.choice(others), draw.choice(["close", "reset"]))()
    for _ in range(12):
        rig.run(1000)
        assert good.ask(READ) == REPLY
    assert rig.connect().ask(READ, 7) == "03 02 02 BC"


@pytest.mark.parametrize("board", ["pico-w", "esp32-s3", "host"])
def test_one_good_master_among_bad_ones(board):
    misbehaving_masters(board, size(150, 5000))
