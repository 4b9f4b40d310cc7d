"""Updates of a node on a virtual board. Its code stays the same, so a release is told by its files."""

import json

from fieldnode_tools.deploy.channel import Channel
from fieldnode_tools.shims.board.world import Reset

from .http import with_page
from .real import KEY

OLD = {
    "main.py": b"old main",
    "lib/fieldnode/modules.bin": b"old" * 900,
    "lib/fieldnode/a.gz": b"a",
}


def updatable(board="pico-w", **changes):
    stored = {"name": "kept", "address": "holding:0", "persist": True}
    rig = with_page(board, **{"update": {"key": KEY}, "name": "old", "points": [stored]} | changes)
    rig.flash.files |= OLD
    rig.flash.directories |= {"lib", "lib/fieldnode"}
    rig.ask("06 0000 BEEF")
    return rig


def release(rig, **changes):
    return {
        "fieldnode/modules.bin": b"new" * 1000,
        "main.py": b"new main",
        "app.py": b"def setup(app): pass",
        "config.json": json.dumps(rig.config | {"name": "new"} | changes).encode(),
    }


def installed(rig):
    """By their paths in an update."""
    return {
        name.removeprefix("lib/"): data
        for name, data in rig.flash.files.items()
        if name in ("main.py", "app.py", "config.json") or name.startswith("lib/")
    }


class Wire:
    """A connection to the update port. `tamper` may change what the sender sends."""

    def __init__(self, rig, host="192.0.2.50", tamper=bytes):
        self.rig, self.peer, self.tamper = rig, rig.net.connect(28502, host), tamper
        self.sent = b""

    def sendall(self, data):
        self.sent += data
        self.peer.send(self.tamper(data))

    def recv(self, size):
        self.rig.until(lambda: self.peer.inbox or self.peer.is_closed, 70_000)
        return self.peer.receive(size)


def send(rig, files, key=KEY, progress=lambda *_: None, wire=None, **declared):
    wire = wire or Wire(rig)
    try:
        channel = Channel(wire, key)
        about = channel.about | declared
        channel.send(files, about["board"], about["code"], progress)
    finally:
        wire.peer.close()
    return wire


def restart(rig, within_ms=3000):
    """Waits for the node to reset, and starts it."""
    try:
        rig.run(within_ms)
    except Reset as reset:
        rig.restart(reset.args[0])
        rig.start()
    else:
        raise AssertionError("it has not restarted")
