import contextlib
import json
import random
import socket
from pathlib import Path

from _fieldnode_tools.simbus.device import Device
from _fieldnode_tools.simbus.served import ServedBus
from support import real
from support.rig import mbap

SCRIPT = Path(__file__).parent / "on_micropython" / "locked_node.py"
CONFIG = {
    "format": 1,
    "rtu": {"de": 6, "baud": 921600, "timeout_ms": 100},
    "gateway": {"units": "7-9"},
    "points": [
        {"address": "holding:0", "count": 200},
        {"address": "coil:0", "count": 2100},
        {
            "address": "holding:300",
            "type": "i32",
            "from": {"unit": 7, "address": "holding:0", "type": "i16", "every_ms": 20},
        },
        {
            "address": "input:0",
            "type": "f32",
            "from": {"unit": 7, "address": "holding:1", "order": "CDAB", "every_ms": 20},
        },
        {"address": "coil:3000", "count": 9, "from": {"unit": 7, "address": "coil:3"}},
        {
            "address": "input:9",
            "stale": 5,
            "from": {"unit": 9, "address": "input:0", "every_ms": 500},
        },
    ],
}
# Request, unit, and how the reply begins.
MIX = [
    ("01 0001 07D0", 1, "01 FA"),
    ("03 0000 007D", 1, "03 FA"),
    ("04 0000 0002", 1, "04 04"),
    ("05 0007 FF00", 1, "05"),
    ("06 0007 FFFF", 1, "06"),
    ("0F 0003 0009 02 FF01", 1, "0F"),
    ("10 0001 007B F6" + "AB" * 246, 1, "10"),
    ("16 0004 00F2 0025", 1, "16"),
    ("17 0000 0002 0005 0001 02 0001", 1, "17 04"),
    ("2B 0E 02 00", 1, "2B"),
    ("02 0000 0001", 1, "82 02"),
    ("41", 1, "C1 01"),
    ("03 0000 0001", 99, "83 0A"),
    ("03 0000 0003", 7, "03 06"),
    ("41 00", 7, "C1 01"),
    ("10 012C 0002 04 FFFF FFFE", 1, "10"),
    ("05 0BB9 FF00", 1, "05"),
]


@real.needs_micropython
def test_10000_mixed_requests_under_heap_lock(tmp_path):
    device = Device(7)
    device.holding, device.coils = dict.fromkeys(range(3), 0), dict.fromkeys(range(16), 0)
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))
    port, choose = real.free_port(), random.Random(2).choice
    with (
        contextlib.closing(ServedBus([device])) as bus,
        real.script(SCRIPT, tmp_path, uart_fd=bus.fd, ports={502: port}) as node,
    ):
        node.expect("listening")
        socks = [socket.create_connection(("127.0.0.1", port), 5) for _ in range(3)]
        for sock in socks:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            real.eventually(lambda sock=sock: real.ask(sock, "04 0000 0002") != "84 0B")
        real.ask(socks[0], "06 0000 0001")
        for i in range(10_000):
            request, unit, start = choose(MIX)
            assert real.ask(socks[i % 3], request, unit).startswith(start), node.output
        device.holding.update({1: 0x2000, 2: 0x47F1})
        real.eventually(lambda: real.ask(socks[0], "04 0000 0002") == "04 04 47 F1 20 00")
        socks.pop().close()
        socks[0].sendall(mbap("03 0000 0001") * 30 + mbap("06 0000 0002"))
        node.expect("locked throughout")
        assert "backing off: unit 9" in node.output
