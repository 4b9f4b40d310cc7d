"""A busy site on an emulated board: many polled points, several masters, and a browser."""

import contextlib
import json
import struct
import threading
import time

from fieldnode_tools.bench.board import polled

from . import real
from .emulated import profile


def busy_config(node, points):
    """Point i reads i + 0.5."""
    node.chip.devices[0].holding[0] = 5000  # an earlier test may have written it
    for i in range(points):
        high, low = struct.unpack(">HH", struct.pack(">f", 2 * i + 1))
        node.chip.devices[2].input |= {2 * i: low, 2 * i + 1: high}
    return profile("gateway", node.chip.board) | {
        "tcp": {"unit": 200},
        "gateway": {"units": "1-199"},
        "points": polled(points),
    }


@contextlib.contextmanager
def masters(node, count, points, pause_s):
    """Each reads the last points, then a device through the gateway, until the block ends."""
    first = points - 60
    expected = (
        struct.pack(">BB60f", 4, 240, *[i + 0.5 for i in range(first, points)]).hex(" ").upper()
    )
    request = f"04 {2 * first:04X} 0078"
    real.eventually(lambda: node.ask(request, 200) == expected, node.patience_s)
    done, rounds, failures = threading.Event(), [0] * count, []

    def work(i):
        try:
            with node.connect() as sock:
                sock.settimeout(node.patience_s)
                while not done.wait(pause_s):
                    assert real.ask(sock, request, 200) == expected
                    assert real.ask(sock, "03 0000 0001", 7) == "03 02 13 88"
                    rounds[i] += 1
        except (AssertionError, OSError) as error:
            if not done.is_set():
                failures.append(error)

    threads = [threading.Thread(target=work, args=(i,)) for i in range(count)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()
    print("rounds of each master:", rounds)
    assert not failures and min(rounds) > 2


def browse_and_save(node, points):
    """The requests that the page makes for every tab, a scan and a save."""

    def get(path):
        status, body = node.http(f"GET {path}")
        assert status == 200, body
        return body

    assert get("/").startswith(b"\x1f\x8b") and json.loads(get("/api/status"))["board"]
    assert get("/setup.json").startswith(b"\x1f\x8b")
    listed = json.loads(get("/api/points"))
    assert [point["values"] for point in listed] == [[i + 0.5] for i in range(points)]
    assert node.http("POST /api/scan", {"first": 6, "last": 8})[0] == 200
    while (scan := json.loads(get("/api/console"))["scan"])["running"]:
        time.sleep(1)
    assert scan["found"] == [7]
    config = json.loads(get("/api/config"))
    began_s = node.now_s()
    answer = node.http("PUT /api/config", config | {"location": "saved"}, 3 * node.patience_s)
    print(f"saving took {node.now_s() - began_s:.0f} s of the board's time:", answer)
    assert answer[0] in (200, 202), answer
