"""The function codes, on CPython under the bounds-checking shims and on the unix port.

The examples are those of the Modbus Application Protocol V1.1b3, section 6.
"""

import random
import struct

import pytest

from support import real
from support.rig import Rig, hexed

POINTS = [
    {"address": "coil:0", "count": 65536},
    {"address": "discrete:196", "count": 22, "value": [0x35DBAC >> i & 1 for i in range(22)]},
    {"address": "holding:0", "count": 300},
    {"address": "holding:300", "count": 2, "value": [7, 8], "read_only": True},
    {"address": "holding:304"},
    {"address": "holding:65535", "value": 9},
    {"address": "input:8", "value": 10},
]


@pytest.fixture(
    scope="module", params=["cpython", pytest.param("unix", marks=real.needs_micropython)]
)
def ask(request, tmp_path_factory):
    if request.param == "cpython":
        yield Rig(name="well", points=POINTS).ask
        return
    config = {"name": "well", "points": POINTS}
    folder = tmp_path_factory.mktemp("node")
    with real.running("--runtime", "micropython", config=config, folder=folder) as node:
        with node.connect() as sock:
            yield lambda pdu, unit=1: real.ask(sock, pdu, unit)


@pytest.mark.parametrize(
    "dialogue",
    [
        "0F 0013 0013 03 CD6B05 > 0F 0013 0013 ; 01 0013 0013 > 01 03 CD6B05",
        "02 00C4 0016 > 02 03 ACDB35",
        "10 006B 0003 06 022B 0000 0064 > 10 006B 0003 ; 03 006B 0003 > 03 06 022B 0000 0064",
        "04 0008 0001 > 04 02 000A",
        "05 00AC FF00 > 05 00AC FF00 ; 01 00AC 0001 > 01 01 01",
        "05 00AC FF00 > 05 00AC FF00 ; 05 00AC 0000 > 05 00AC 0000 ; 01 00AC 0001 > 01 01 00",
        "06 0001 0003 > 06 0001 0003 ; 03 0001 0001 > 03 02 0003",
        "06 0004 0012 > 06 0004 0012 ; 16 0004 00F2 0025 > 16 0004 00F2 0025 ; 03 0004 0001 > 03 02 0017",
        "10 0003 0006 0C 00FE 0ACD 0001 0003 000D 00FF > 10 0003 0006 ;"
        "17 0003 0006 000E 0003 06 00FF 00FF 00FF > 17 0C 00FE 0ACD 0001 0003 000D 00FF ;"
        "03 000E 0003 > 03 06 00FF 00FF 00FF",
        "17 0020 0001 0020 0001 02 1234 > 17 02 1234",
        "0F 0000 0008 01 E3 > 0F 0000 0008 ; 01 0005 0003 > 01 01 07",
        "06 012B 0006 > 06 012B 0006 ; 03 012B 0003 > 03 06 0006 0007 0008",
        "03 FFFF 0001 > 03 02 0009",
        "05 FFFF FF00 > 05 FFFF FF00 ; 01 FFFF 0001 > 01 01 01",
        "06 012B 0001 > 06 012B 0001 ; 10 012B 0002 04 0002 0003 > 90 02 ; 03 012B 0002 > 03 04 0001 0007",
        "06 0000 0001 > 06 0000 0001 ; 17 012E 0001 0000 0001 02 0002 > 97 02 ; 03 0000 0001 > 03 02 0001",
    ],
)
def test_dialogue(ask, dialogue):
    for exchange in dialogue.split(";"):
        request, reply = exchange.split(">")
        assert ask(request) == hexed(reply)


@pytest.mark.parametrize(
    ("code", "requests"),
    [
        (1, ["00", "07", "41 0000", "83 0000 0001", "2B 0D 01 00"]),
        (3, ["01 0000 0000", "01 0000 07D1", "02 0000 07D1", "03 0000 007E", "04 FFFF 0000"]),
        (3, ["03", "03 0000 00", "03 0000 0001 00", "06 0000", "16 0000 0000", "10", "17 0000"]),
        (
            3,
            [
                "05 0000 0001",
                "0F 0000 0009 01 00",
                "0F 0000 0001 01",
                "0F 0000 07B1 F7" + "00" * 247,
            ],
        ),
        (3, ["10 0000 0000 00", "10 0000 0002 02 0000", "10 FFFF 0002 04 0000"]),
        (
            3,
            [
                "17 0000 007E 0000 0001 02 0000",
                "17 0000 0001 0000 0000 00",
                "2B 0E 05 00",
                "2B 0E 01",
            ],
        ),
        (2, ["01 FFFF 0002", "02 00C3 0002", "02 00D9 0002", "03 012C 0005", "03 FFFF 0002"]),
        (
            2,
            [
                "06 012C 0000",
                "06 012E 0000",
                "16 012C 0000 0000",
                "16 012E 0000 0000",
                "2B 0E 04 03",
            ],
        ),
    ],
)
def test_exceptions_come_in_the_order_of_the_specification(ask, code, requests):
    for request in requests:
        assert ask(request) == f"{int(request[:2], 16) | 0x80:02X} {code:02X}", request


def test_full_sizes(ask):
    data = random.Random(1).randbytes(250)
    assert ask(b"\x0f" + struct.pack(">HHB", 1003, 1968, 246) + data[:246]) == hexed("0F 03EB 07B0")
    assert ask("01 03EB 07D0") == hexed("01 FA" + data[:246].hex() + "00000000")
    assert ask(b"\x10" + struct.pack(">HHB", 150, 123, 246) + data[:246]) == hexed("10 0096 007B")
    assert ask("03 0096 007D") == hexed("03 FA" + data[:246].hex() + "00000000")
    request = b"\x17" + struct.pack(">HHHHB", 150, 125, 154, 121, 242) + data[8:]
    assert ask(request) == hexed("17 FA" + data.hex())


def test_device_identification(ask):
    assert ask("2B 0E 01 00").startswith(hexed("2B 0E 01 82 00 00 03 00 09" + b"fieldnode".hex()))
    assert ask("2B 0E 04 06") == hexed("2B 0E 04 82 00 00 01 06 04" + b"well".hex())
    assert ask("2B 0E 02 55") == ask("2B 0E 02 00")


def test_unit_ids(ask):
    assert [ask("04 0008 0001", unit) for unit in (1, 255, 0)] == ["04 02 00 0A"] * 3
    assert ask("04 0008 0001", 2) == "84 0A"
