"""The commands, against devices that stray and against a node that polls them."""

import contextlib
import json
import socket
import socketserver
import subprocess
import threading

import pytest

import serial
from fieldnode_tools.simbus.device import Device, rtu_frame
from support import real
from support.command import command
from support.devices import answer_with, clamps, polled


@contextlib.contextmanager
def converter(device, late_s=0):
    """RTU frames over TCP. A late reply goes to whoever is connected by then."""
    connected = []

    def send(reply):
        with contextlib.suppress(OSError):
            connected[-1].sendall(reply)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            connected.append(self.request)
            with contextlib.suppress(OSError):
                while frame := self.request.recv(300):
                    threading.Timer(late_s, send, [device.hear(frame) or b""]).start()

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@pytest.fixture
def device():
    device = Device(248)
    device.holding = {0: 0x1234, 1: 0x8000, 2: 1, 13: 0}
    return device


def test_a_converter_digits_a_clamp_and_wide_registers(device):
    clamps(device, 100)
    with converter(device) as port:
        target = (f"127.0.0.1:{port}", "--rtu", "--unit", 248)
        assert command("read", *target, "holding:0", "--type", "bcd16").out == "holding:0 = 1234\n"
        assert "holds the raw value 100" in command("write", *target, "holding:13", 108).out
        answer_with(device, lambda pdu: bytes.fromhex("03 04 0001e240"))
        result = command("read", *target, "holding:0")
    assert result.code and not result.out and "another number of values" in result.err


def test_watch_shows_no_late_reply_as_another_registers_value(device):
    with converter(device, 0.25) as port:
        result = command(
            *("watch", f"127.0.0.1:{port}", "holding:0", "holding:2", "--rtu", "--unit", 248),
            *("--timeout-ms", 100, "--every-ms", 10, "--times", 5, "--json"),
        )
    rounds = [json.loads(line) for line in result.out.splitlines()]
    assert len(rounds) == 5 and "error" in result.out and "values" not in json.dumps(rounds)


@contextlib.contextmanager
def on_a_line(answer):
    """`answer(request)` gives the bytes that follow each request."""
    with real.null_modem() as (ours, theirs), serial.Serial(str(theirs), timeout=0.05) as port:
        done = threading.Event()

        def serve():
            while not done.is_set():
                if request := port.read(300):
                    port.write(answer(request))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield ours
        finally:
            done.set()
            thread.join()


@pytest.mark.parametrize("echoes", [True, False])
def test_the_echo_flag_works_with_or_without_an_echo(device, echoes):
    with on_a_line(lambda request: request * echoes + device.hear(request)) as line:
        assert command("read", line, "holding:2", "--unit", 248, "--echo").out == "holding:2 = 1\n"


@pytest.mark.parametrize(
    ("frames", "said"),
    [
        (["F8 03 0034 0001", "F8 03 02 dead"], "second master"),
        (["F8 03 0002 0001"], "another number"),
    ],
)
def test_another_masters_frames_give_no_value(frames, said):
    heard = [b"".join(rtu_frame(bytes.fromhex(frame)) for frame in frames)]
    with on_a_line(lambda request: heard.pop() if heard else b"") as line:
        result = command("read", line, "holding:5", "--unit", 248, "--timeout-ms", 300)
    assert result.code and not result.out and said in result.err


def test_a_long_byte_count_is_read(device):
    answer_with(device, lambda pdu: bytes.fromhex("03 0002 1781"))
    with converter(device) as port:
        result = command("read", f"127.0.0.1:{port}", "holding:0", "--rtu", "--unit", 248)
    assert result.out == "holding:0 = 6017\n"


def test_a_node_names_reasons_and_labels(device, tmp_path):
    own = {"device": "d", "every_ms": 100}
    points = [
        polled("input:0", "holding:1", own | {"invalid": "0x8000"}, name="power"),
        polled("input:1", "holding:3", own, name="lost", stale=0),
        polled("holding:0", "holding:2", own, name="mode", labels={"0": "off", "1": "heat"}),
    ]
    with converter(device) as port:
        entry = {"name": "d", "unit": 248, "host": "localhost", "port": port, "protocol": "rtu"}
        with real.running(config={"devices": [entry], "points": points}, folder=tmp_path) as node:
            target = (node.target, "--config", tmp_path / "site.json")
            node.expect("lost: exception 02")
            shown = command("watch", *target, "--times", 1, "--json").out
            assert "stale: invalid" in shown and '"stale": "exception 02"' in shown
            assert command("read", *target[:1], "mode", *target[1:]).out == "mode = 1 (heat)\n"
            assert command("write", *target[:1], "mode", "off", *target[1:]).code == 0
    assert device.holding[2] == 0
    assert "0 = off; 1 = heat" in command("map", tmp_path / "site.json").out


@real.needs_mbpoll
def test_mbpoll_reads_the_server_id(tmp_path):
    with real.null_modem() as (ours, theirs):
        config = {"rtu": {"role": "slave", "unit": 1}}
        with real.running("--serial", ours, config=config, folder=tmp_path) as node:
            arguments = ["mbpoll", "-m", "rtu", "-u", "-b", "19200", "-P", "none", theirs]
            shown = subprocess.run(arguments, capture_output=True, text=True, timeout=30).stdout
            with socket.create_connection(("127.0.0.1", node.port), 5) as sock:
                assert bytes.fromhex(real.ask(sock, "11")) == b"\x11\x0bF\xfffieldnode"
    assert ": fieldnode" in shown and "On" in shown
