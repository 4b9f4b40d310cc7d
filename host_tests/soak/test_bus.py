import random
import struct

import pytest

from fieldnode_tools.simbus.device import rtu_frame, unframe
from support.devices import clamps, fails_on, is_slow, polled
from support.rig import gateway, hexed
from support.soak import size

TIMEOUT_US = 20_000


def faults(draw):
    def flipped(reply):
        number = int.from_bytes(reply)
        for bit in draw.sample(range(8 * len(reply)), draw.randint(1, 3)):
            number ^= 1 << bit
        return [(1750, number.to_bytes(len(reply)))]

    def changed(reply, lost, extra):
        at = draw.randrange(len(reply))
        return [(1750, reply[:at] + draw.randbytes(extra) + reply[at + lost :])]

    def twin(reply):
        other = rtu_frame(reply[:3] + draw.randbytes(len(reply) - 5)) if reply[1] == 3 else reply
        merged = bytes(a & b for a, b in zip(reply, other))
        if merged != reply and unframe(merged):  # a sound frame: no master could tell
            return twin(reply)
        return [(1750, reply), (1750 + draw.randrange(300), other)]

    return [
        flipped,
        twin,
        lambda reply: changed(reply, 1, 0),
        lambda reply: changed(reply, 0, draw.randint(1, 3)),
        lambda reply: [],
        lambda reply: [(draw.randrange(TIMEOUT_US, 2 * TIMEOUT_US), reply)],
        lambda reply: [(1750, reply), (1750 + 87 * len(reply) + draw.randrange(1750), reply)],
        lambda reply: [(1750, draw.randbytes(draw.choice([5, 50, 50, 1500])))],
    ]


def faulty_bus(transactions, echo, retries):
    rig = gateway(baud=115200, timeout_ms=TIMEOUT_US // 1000, echo=echo, retries=retries)
    device, draw = rig.devices[7], random.Random(5)
    kinds, answered, held_back = faults(draw), 0, 0
    for _ in range(transactions // 2):
        # A request that meets a fault, and straight after it one that a late reply would fit.
        count = draw.randint(1, 2)
        for faulty in (True, False):
            device.mangle = draw.choice(kinds) if faulty else None
            device.alive = not (faulty and draw.random() < 0.05)
            device.requests.clear()
            address, value = draw.randrange(190), draw.randrange(65536)
            if draw.random() < 0.25:
                request = struct.pack(">BHH", 6, address, value).hex(" ").upper()
                right = request
            else:
                request = struct.pack(">BHH", 3, address, count).hex(" ").upper()
                right = device.answer(bytes.fromhex(request)).hex(" ").upper()
            reply = rig.ask(request, 7)
            assert reply in (right, "8" + request[1] + " 0B"), "a wrong value was served"
            assert reply != right or (device.alive and request in device.requests), (
                "the device did not answer this"
            )
        answered += reply == right
        if reply != right:  # the line was still talked over. Once it is quiet, all must be well.
            rig.run(max(frame.end_us - rig.clock.now_us for frame in rig.line.heard) / 1000 + 2500)
            device.requests.clear()
            if rig.ask("03 00C7 0001", 7) != "03 02 03 83":
                # After six lost reads in a row, none is sent until their replies cannot come.
                assert not device.requests
                held_back += 1
                rig.run(7500)
                assert rig.read(3, 199, "H", 7) == 899
        del rig.line.sent[:-2], rig.line.heard[:-8]
    assert answered > 0.9 * transactions // 2 and held_back <= transactions // 1000


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("retries", [0, 1])
def test_no_fault_on_the_line_gives_a_wrong_answer(echo, retries):
    faulty_bus(size(400, 25_000), echo, retries)


def odd_devices(seconds, retries):
    """Unit 7 changes its ways every few seconds. Unit 8 is sound, and must not suffer."""
    points = [
        polled(f"holding:{i}", f"holding:{i + i // 4}", {"every_ms": 100, "invalid": "0x8000"})
        for i in range(12)
    ]
    points.append(polled("input:0", "input:0", {"unit": 8, "every_ms": 100}))
    rig = gateway((7, 8), points=points, baud=115200, timeout_ms=20, retries=retries)
    device, draw, silent, refused, wide = rig.devices[7], random.Random(7), [], [], []
    fails_on(device, silent)
    fails_on(device, refused, b"\x83\x02")
    fails_on(device, wide, bytes.fromhex("03 1C" + 7 * "0001 e240"))
    clamps(device, 100)
    sound, served = dict(device.holding), 0

    def is_right(reply, address):
        return reply[:2] == "83" or reply == hexed(f"03 02 {sound[address]:04X}")

    while rig.now_ms < 1000 * seconds:
        for addresses in (silent, refused, wide):
            addresses[:] = draw.sample((0, 1, 2, 3, 6, 7, 12), draw.random() < 0.3)
        device.holding[draw.randrange(14)] = 0x8000
        is_slow(device, draw.choice([2, 2, 2, draw.randint(21, 150)]))
        for _ in range(40):
            point, address = draw.randrange(12), draw.randrange(20, 190)
            assert is_right(reply := rig.ask(f"03 {point:04X} 0001"), point + point // 4)
            served += reply[:2] == "03"
            assert is_right(rig.ask(f"03 {address:04X} 0001", 7), address)
            assert rig.ask("06 00C7 0080", 7) in (hexed("06 00C7 0064"), "86 0B")
            rig.run(draw.randrange(100))
        device.holding.update(sound)
        device.mangle = None
        rig.run(500)
        assert rig.read(4, 0, "H") == 1000
        del rig.line.sent[:-2], rig.line.heard[:-8], device.requests[:]
    silent.clear(), refused.clear(), wide.clear()
    rig.run(65_000)
    assert served > seconds and rig.read(3, 0, "12H") == [700 + i + i // 4 for i in range(12)]


@pytest.mark.parametrize("retries", [0, 1])
def test_no_odd_device_gives_a_wrong_answer(retries):
    odd_devices(size(60, 3600), retries)
