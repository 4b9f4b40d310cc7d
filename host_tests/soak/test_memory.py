import contextlib
import http.client
import itertools
import json
import random
import socket
import sys
from pathlib import Path

import pytest

from fieldnode_tools.simbus.served import ServedBus
from support import real
from support.http import http as request
from support.http import with_page
from support.mixed import CONFIG, MIX, device
from support.soak import size

SCRIPT = Path(__file__).parents[1] / "on_micropython" / "heap_watch.py"
WEB = [
    *[
        ("GET", path, None, 200)
        for path in ("/", "/api/status", "/api/points", "/api/config", "/api/console", "/metrics")
    ],
    ("GET", "/nothing", None, 404),
    ("POST", "/api/console", '{"unit": 7, "pdu": "03 0000 0001"}', 200),
    ("PUT", "/api/points", '{"name": "holding:300", "value": 5}', 200),
]


@real.needs_micropython
def test_the_free_heap_stays_what_it_was_after_warm_up(tmp_path):
    config = CONFIG | {
        "web": {"password": "page-secret"},
        "status": {},
        "points": CONFIG["points"][:-1],
    }
    config["rtu"] = config["rtu"] | {"timeout_ms": 2000}
    (tmp_path / "config.json").write_text(json.dumps(config))
    ports, draw = {502: real.free_port(), 80: real.free_port()}, random.Random(7)
    weights = [
        1 if unit == 7 or pdu.startswith(("10 012C", "05 0BB9")) else 20 for pdu, unit, _ in MIX
    ]
    with (
        contextlib.closing(ServedBus([device()])) as bus,
        real.built_script(SCRIPT, tmp_path, uart_fd=bus.fd, ports=ports, heap="400K") as node,
    ):
        node.expect("listening")
        with socket.create_connection(("127.0.0.1", ports[502]), 10) as sock:
            real.eventually(lambda: real.ask(sock, "04 0000 0002") != "84 0B")

            def free_after(count, mark):
                for i in range(count):
                    if i % 100:
                        pdu, unit, start = draw.choices(MIX, weights)[0]
                        assert real.ask(sock, pdu, unit).startswith(start)
                        continue
                    method, path, body, status = WEB[i // 100 % len(WEB)]
                    with contextlib.closing(
                        http.client.HTTPConnection("127.0.0.1", ports[80], timeout=10)
                    ) as browser:
                        browser.request(method, path, body, {"Authorization": "Bearer page-secret"})
                        response = browser.getresponse()
                        assert response.read() and response.status == status
                real.ask(sock, f"06 0000 {mark:04X}")
                return int(node.expect(rf"^free {mark} (\d+)")[1])

            warm, end = free_after(3600, 1), free_after(size(18_000, 1_000_800), 2)
    print("free heap:", warm, end)
    # The collector is conservative, so a stale word on the stack may hold one request's leftovers.
    assert end >= warm - 1024


@pytest.mark.source
@pytest.mark.parametrize(
    ("method", "path", "body"),
    [entry[:3] for entry in WEB[1:]]
    + [("PUT", "/api/config", '{"format": 0}'), ("POST", "/api/scan", '{"last": 2}')],
)
def test_a_memory_error_at_any_line_of_a_web_request_does_not_stop_modbus(method, path, body):
    rig = with_page(
        gateway={"units": 7},
        points=CONFIG["points"][:1]
        + [
            {
                "name": "holding:300",
                "address": "holding:300",
                "from": {"unit": 7, "address": "holding:0"},
            }
        ],
    )
    hit = set()
    for _ in itertools.repeat(None, size(25, 1000)):
        before = len(hit)

        def trace(frame, event, argument, before=before):
            where = (frame.f_code, frame.f_lineno)
            if event == "line" and len(hit) == before and where not in hit and in_a_request(frame):
                hit.add(where)
                raise MemoryError
            return trace if "/fieldnode/web/" in frame.f_code.co_filename else None

        sys.settrace(trace)
        try:
            with contextlib.suppress(json.JSONDecodeError):  # an answer that was cut off
                request(rig, f"{method} {path}", body and body.encode())
        finally:
            sys.settrace(None)
        assert rig.ask("03 0000 0001") == "03 02 00 00" and rig.read(3, 1, "H", 7) == 701
        if len(hit) == before:
            break
    assert len(hit) >= 25 and request(rig, "GET /api/status").status == 200


def in_a_request(frame):
    """All that the web server allocates, it allocates below one of these."""
    if frame.f_code.co_qualname == "Client.hand_over":  # it allocates nothing: close() needs that
        return False
    while frame and frame.f_code.co_qualname not in ("Client._serve", "Client.__init__"):
        frame = frame.f_back
    return frame is not None
