"""Times a request in the buffer to its reply in the buffer, and counts the garbage."""

import gc
from time import ticks_diff, ticks_us

if False:
    from typing import Any

_RUNS = 8


def cost(work: "Any") -> tuple[int, int]:
    """Microseconds and bytes a call, less those of an empty one."""
    totals = []
    for function in (work, lambda: None):
        function()
        gc.collect()
        heap, began = gc.mem_alloc(), ticks_us()
        for _ in range(_RUNS):
            function()
        took = ticks_diff(ticks_us(), began)
        totals.append((took, gc.mem_alloc() - heap))
    return (totals[0][0] - totals[1][0]) // _RUNS, (totals[0][1] - totals[1][1]) // _RUNS


def request(count: int) -> bytes:
    return bytes((0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, count))


def fieldnode() -> None:
    from fieldnode.main import start
    from fieldnode.modbus.crc import crc16

    node = start()
    connection = node.vitals.server.connections[0]  # type: ignore[union-attr]
    connection.may_write = False  # the longer way through the access rules

    def answer() -> None:
        connection._held = 12
        connection._answer()

    for count in (1, 125):
        connection.request[:12] = request(count)
        print("result", *cost(answer), connection.reply[8])
    data = bytes(range(254))
    print("result", *cost(lambda: crc16(data)), crc16(data))
    connection.request[:12] = request(1)
    for part in (
        lambda: connection._router.route(connection),
        lambda: node.points.slave.answer_exchange(connection),
        lambda: node.loop.step(0),
    ):
        print("result", cost(part)[0])


class _Wire:
    """Stands for both of the peer's sockets."""

    data = sent = b""

    def settimeout(self, seconds: float) -> None:
        pass

    def accept(self) -> tuple:
        return None, None

    def recv(self, size: int) -> bytes:
        return self.data

    def send(self, data: bytes) -> None:
        self.sent = data


def peer() -> None:
    from umodbus.serial import Serial
    from umodbus.tcp import ModbusTCP

    slave = ModbusTCP()
    slave.add_hreg(0, [0] * 125)
    slave._itf._sock = slave._itf._client_sock = wire = _Wire()
    for count in (1, 125):
        wire.data = request(count)
        print("result", *cost(slave.process), wire.sent[8])
    data = bytes(range(254))
    crc = Serial._calculate_crc16(None, data)
    print("result", *cost(lambda: Serial._calculate_crc16(None, data)), crc[0] | crc[1] << 8)
