"""Speed as a master feels it: from outside an emulated board, over its network."""

import contextlib
import socket
import statistics
import struct
import threading
import time
from collections.abc import Iterator
from typing import Any

from ..simbus.device import Device
from . import wire
from .board import Board, wait_for
from .loopback import CONFIG, HERE
from .report import Figure

_THINKS_S = 0.025


def _ask(sock: socket.socket, unit: int, function: int, count: int) -> None:
    sock.sendall(struct.pack(">HHHBBHH", 1, 0, 6, unit, function, 0, count))
    reply = b""
    while len(reply) < 9 or (reply[7] == function and len(reply) < 9 + 2 * count):
        reply += sock.recv(300) or b"closed..."
    if reply[7:9] != bytes((function, 2 * count)):
        raise AssertionError(f"the answer is {reply.hex()}")


def _connect(chip: Any) -> socket.socket:
    wait_for(lambda: "wifi: up" in chip.output)
    sock = socket.create_connection((chip.host, 502), 300)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sock


def _side(board: Board, name: str, config: dict, *devices: Device) -> Any:
    """The node, or a function of on_the_network.py in its place."""
    config = config | {"network": board.network, "tcp": {"allow": ["10.0.0.0/8", "192.168.0.0/16"]}}
    if name == "node":
        return board.booted(config, {}, *devices)
    if name == "sleeper":
        source = (HERE / "scripts" / "sleeping_main.py").read_text(encoding="utf-8")
        return board.booted(config, {"main.py": board.script(source)}, *devices)
    script = (HERE / "scripts" / "on_the_network.py").read_text(encoding="utf-8")
    main = f"{script}\n{name}(**{board.network})".encode()
    return board.booted(config, {"boot.py": b"", "main.py": main})


def frame_to_frame(board: Board) -> Iterator[Figure]:
    """In the Pico W's emulated time, from a request's frame into its radio to the reply's out."""
    medians: dict[tuple[str, int], float] = {}
    for name in ("node", "floor") + ("peer",) * board.has_peer:
        with _side(board, name, CONFIG) as pico, _connect(pico) as sock:
            frames: list[float] = []
            pico.tap.on_data = lambda pico=pico, frames=frames: frames.append(pico.now_s)
            for count in (1, 125):
                times_us = []
                for _ in range(15):
                    rested_s = pico.now_s + 0.02
                    wait_for(lambda pico=pico, rested_s=rested_s: pico.now_s > rested_s)  # type: ignore[misc]
                    frames.clear()
                    _ask(sock, 1, 3, count)
                    times_us.append(1e6 * (frames[-1] - frames[0]))
                medians[name, count] = statistics.median(times_us)
    for count in (1, 125):
        ours, floor = medians["node", count], medians["floor", count]
        what = f"read {count}, frame in to frame out"
        yield Figure(
            f"{what}, to the floor", ours / floor, f"{ours:.0f} to {floor:.0f} µs", at_most=1.5
        )
        if board.has_peer:
            theirs = medians["peer", count]
            yield Figure(
                f"{what}: times faster than micropython-modbus",
                theirs / ours,
                f"it takes {theirs:,.0f} µs",
            )


def use_of_the_line(board: Board) -> Iterator[Figure]:
    plain = wire.polling(115200, range(2, 3), 1)
    origin = {"unit": 2, "type": "u32", "every_ms": 1}
    scaled = [
        {
            "address": f"input:{at}",
            "type": "f32",
            "scale": 0.1,
            "from": origin | {"address": f"input:{at}"},
        }
        for at in range(0, 10, 2)
    ]
    for name, config in (("polls", plain), ("scaled polls", plain | {"points": scaled})):
        with board.booted(config, {}) as pico:
            yield _share(name, pico)
    with _side(board, "node", plain | {"points": []}) as pico, contextlib.ExitStack() as stack:
        # With two masters a request always waits, so the host's own time does not count.
        for sock in [stack.enter_context(_connect(pico)) for _ in range(2)]:
            threading.Thread(target=_keep_asking, args=(sock,), daemon=True).start()
        yield _share("the gateway", pico)


def _keep_asking(sock: socket.socket) -> None:
    with contextlib.suppress(OSError, AssertionError):
        for _ in range(100):
            _ask(sock, 2, 4, 10)


def _share(name: str, pico: Any) -> Figure:
    frames = pico.mcu.uart[1].frames
    wait_for(lambda: len(frames) >= 129)
    each_us = (frames[128][0] - frames[8][0]) / 60 / 1000
    return Figure(
        f"{name} at 115200 baud, to the wire's limit",
        wire.wire_limit_us(115200) / each_us,
        "",
        0.95,
    )


class _Thinking(Device):
    """It answers so late that the node has gone to sleep. `took_s` is how late."""

    took_s = 0.0

    def refresh(self) -> None:
        began = time.perf_counter()
        time.sleep(_THINKS_S)
        self.took_s = time.perf_counter() - began


def after_silence(board: Board) -> Iterator[Figure]:
    """On the host's clock, so it shows the ticks that an ESP32 sleeps, and not its processor."""

    def median_ms(sock: socket.socket, unit: int, function: int) -> float:
        times_ms = []
        for i in range(21):
            time.sleep(1 + i / 2100)  # at every phase of the 10 ms tick
            began = time.perf_counter()
            _ask(sock, unit, function, 1)
            times_ms.append(1000 * (time.perf_counter() - began - device.took_s * (unit == 2)))
        return statistics.median(times_ms)

    device = _Thinking(2)
    device.input = {0: 0}
    with _side(board, "awake_floor", CONFIG) as chip, _connect(chip) as sock:
        floor = median_ms(sock, 1, 3)
    bus = {"rtu": board.gateway()["rtu"] | {"baud": 115200}, "gateway": {"units": 2}}
    for side, note in (("node", ""), ("sleeper", ", if the node slept")):
        with _side(board, side, CONFIG | bus, device) as chip, _connect(chip) as sock:
            for name, unit, function, most in (("a request", 1, 3, 2), ("the gateway", 2, 4, 3)):
                ours = median_ms(sock, unit, function)
                detail = f"{ours:.1f} ms; the floor, with the emulated radio, {floor:.1f}"
                what = f"{name} after a second of silence{note}: ms above the floor"
                yield Figure(what, ours - floor, detail, at_most=None if note else most)
