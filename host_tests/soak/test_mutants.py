"""The simulation and the soak tests can fail: each of these faults is put into the firmware, and must be caught."""

import functools
import runpy
from pathlib import Path

import pytest

from fieldnode_tools.shims.board.world import Reset
from fieldnode_tools.shims.sandbox import compiled
from fieldnode_tools.shims.viper import MemoryFault
from simulation.run import drawn, run
from support.fuzzing import load_targets
from support.rig import Rig


def soak(name, function, *arguments):
    return lambda: runpy.run_path(str(Path(__file__).with_name(f"test_{name}.py")))[function](
        *arguments
    )


def simulated(*faults, **rtu):
    """On the first sites whose line has these settings."""

    def check():
        for seed in range(1, 500):
            if not rtu.items() <= drawn(seed).config.get("rtu", {}).items():
                continue
            site = run(seed, compile_file=Rig.compile_file, faults=set(faults))
            assert not site.broken

    return check


MUTANTS = {
    "no CRC check": (
        "serial/rtu.py",
        "_NO_FRAME if crc_of(held, at, end) else size",
        "size",
        simulated("damaged replies"),
    ),
    "a late reply is believed": (
        "serial/master.py",
        "elif later < self._own:",
        "elif True:",
        simulated("late replies"),
    ),
    "another master's request is not counted": (
        "serial/master.py",
        "            self._note_other_request(size)",
        "            pass",
        simulated("second master"),
    ),
    "echo not skipped": (
        "serial/line.py",
        "if self._echoes:",
        "if False:",
        simulated("dead device", echo=True),
    ),
    "a point never goes stale": (
        "bus/poller.py",
        "self._age_ms(at) > least_ms",
        "False",
        simulated("dead device"),
    ),
    "lwIP's limit ignored": (
        "tcp/connection.py",
        "if not (congested and congested(sock)):",
        "if True:",
        soak("masters", "misbehaving_masters", "pico-w", 300),
    ),
    "a busy master is evicted": (
        "tcp/server.py",
        "elif connection.bus or rank < self._evict_ms:",
        "elif connection.bus:",
        soak("masters", "misbehaving_masters", "pico-w", 300),
    ),
    "files written in place": (
        "system/files.py",
        'with open(_PART, "wb") as file:\n            file.write(data)\n        os.rename(_PART, path)',
        'with open(path, "wb") as file:\n            file.write(data)',
        soak("power", "cuts_in_a_stored_write"),
    ),
    "idle time wraps": (
        "tcp/server.py",
        "elif idle_ms > _OLDEST_MS:",
        "elif False:",
        soak("time", "weeks", 8, 1_700_000),
    ),
    "a dead link is trusted": (
        "system/wifi.py",
        "elif self._check.is_dead(now_s):",
        "elif False:",
        soak("wifi", "drops", "pico-w", 10),
    ),
    "no limit on a read": (
        "modbus/responder.py",
        " or count > limit:\n            return int(job.refuse(ILLEGAL_VALUE))\n        address",
        ":\n            return 0\n        address",
        lambda: load_targets(Rig.compile_file).mbap(b"\3\3\0\0\0\x82"),
    ),
}


@pytest.mark.source
@pytest.mark.parametrize("name", MUTANTS)
def test_the_fault_is_caught(name, monkeypatch):
    file, sound, broken, check = MUTANTS[name]
    mutated = []

    @functools.cache
    def compile_file(path):
        if not path.as_posix().endswith(file):
            return compiled(path)
        mutated.append(sound in path.read_text())
        return compile(path.read_text().replace(sound, broken), str(path), "exec")

    monkeypatch.setattr(Rig, "compile_file", staticmethod(compile_file))
    with pytest.raises((AssertionError, MemoryFault, Reset)):
        check()
    assert mutated == [True]
