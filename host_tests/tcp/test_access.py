import pytest

from support.rig import RTU, Rig, hexed


def guarded(**tcp):
    return Rig(
        devices=[7],
        rtu=RTU,
        gateway={"units": 7, "broadcast": True},
        tcp=tcp,
        points=[{"address": "40001"}],
    )


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("192.0.2.7", True),
        ("192.0.2.8", False),
        ("198.51.100.127", True),
        ("198.51.100.128", False),
        ("::ffff:192.0.2.7", True),
        ("fe80::1", False),
    ],
)
def test_allow(host, allowed):
    assert guarded(allow=["192.0.2.7", "198.51.100.0/25"]).connect(host).peer.is_closed != allowed


def test_a_stranger_evicts_nobody():
    rig = guarded(allow=["192.0.2.50"], max_connections=1)
    known = rig.connect()
    assert rig.connect("192.0.2.99").peer.is_closed and not known.peer.is_closed


@pytest.mark.parametrize(
    "tcp", [{"write_allow": ["192.0.2.7"]}, {"read_only": True, "write_allow": ["0.0.0.0/0"]}]
)
def test_a_reader_cannot_write_here_or_through_the_gateway(tcp):
    rig = guarded(**tcp)
    for unit in (1, 7, 0):
        for request in (
            "06 0000 0001",
            "16 0000 0000 0001",
            "17 0000 0001 0000 0001 02 0001",
            "08 0001 0000",
            "41",
        ):
            assert rig.ask(request, unit)[3:] == "01"
    assert not rig.line.sent
    assert [rig.read(3, 0, "H"), rig.read(3, 0, "H", 7)] == [0, 700]
    assert rig.connect("192.0.2.7").ask("06 0000 0001", 7) == (
        "86 01" if "read_only" in tcp else hexed("06 0000 0001")
    )
