"""What main.py does: starts the node, or safe mode in its place, and deals with its end."""

import gc
import os
import sys
from time import sleep_ms

from micropython import const

from . import config
from ._loop import Task
from .node import Node
from .system import _boot, _files

_STABLE_S = const(60)
_TRIAL_S = const(120)
_SAFE_MODE_S = const(900)  # after a crash loop, before the config is given another try
_ONLY_FOR_START = (
    "_wiring _lists _safe_mode points._build points._point modbus.address modbus.values "
    "serial._framing system._board system._outputs tcp._lwip web._access_point"
)


class _Keeper(Task):
    """Marks a config as good once it has run for a while, rolls back a network change that does
    not connect, and ends safe mode after a crash loop."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._done = False
        self._stamp = _files.stamp(_boot.CONFIG)
        self._on_trial = _files.exists(_boot.ROLLBACK_CONFIG)

    def tick(self, now: int) -> int:
        loop = self._node._loop
        if self._on_trial:
            self._judge_network()
        elif self._node._safe_cause:
            if _boot.crash_loop and loop.uptime_s >= _SAFE_MODE_S:
                _boot.restart()
        elif loop.uptime_s >= _STABLE_S and not self._done:
            self._done = True
            loop.settle()
            _boot.note_stable()
            if _files.stamp(_boot.CONFIG) == self._stamp:  # it is still the one that runs
                _keep_config()
        return 2000

    def _judge_network(self) -> None:
        node = self._node
        wifi = node._wifi
        if wifi and wifi.address and (wifi.is_proven() or (node._web and node._web.visited)):
            self._on_trial = False
            node._loop.settle()
            _files.remove(_boot.ROLLBACK_CONFIG)
        elif node._loop.uptime_s >= _TRIAL_S:
            node._stop()
            os.rename(_boot.ROLLBACK_CONFIG, _boot.CONFIG)
            _boot.restart(rolled_back=True)


def _keep_config() -> None:
    try:
        data = _files.read(_boot.CONFIG)
        if data:
            _files.update(_boot.GOOD_CONFIG, data)
    except MemoryError:
        pass


def start() -> Node:
    # Collecting early and often keeps what lasts packed together. Left to fill up with garbage,
    # the heap ends in holes too small for a large config.
    gc.threshold(gc.mem_free() // 8)
    try:
        return _start()
    finally:
        gc.threshold(-1)


def _start() -> Node:
    from .system import _board

    cause = f"crash loop: {_boot.last_crash}" if _boot.crash_loop else ""
    try:
        settings = config.load(_boot.CONFIG, _board.NAME)
    except (OSError, MemoryError, config.ConfigError) as error:
        what = "is missing" if isinstance(error, OSError) else "is too large for this board"
        cause = f"config.json: {error.faults[0] if isinstance(error, config.ConfigError) else what}"
    if cause:
        from ._safe_mode import safe_settings

        settings = safe_settings()
    elif not _files.exists(_boot.GOOD_CONFIG):
        _keep_config()
    node = Node(settings, cause, _boot.reset_cause)
    if _boot.reset_cause in ("watchdog", "crash") and not cause:
        node._log.error("restarted after:", _boot.last_crash)
    if _boot.was_rolled_back:
        node._log.error("the new network settings did not connect, and were rolled back")
    node._loop.add(_Keeper(node))
    config._unload(*_ONLY_FOR_START.split())
    return node


def run() -> None:
    node = None
    try:
        node = start()
        gc.collect()
        node.run()
    except KeyboardInterrupt:
        _stop(node)  # a person, or `fieldnode deploy`, wants the prompt
        _boot.note_interrupt()
        raise
    except (Exception, SystemExit) as error:
        _stop(node)
        node = None
        gc.collect()
        sys.print_exception(error)  # type: ignore[attr-defined]
        sleep_ms(1000)  # leaves a deploy the time to break in
        _boot.restart(f"{type(error).__name__}: {error}")


def _stop(node: Node | None) -> None:
    try:
        if node:
            node._stop()
        else:
            _boot.make_outputs_safe()
    except Exception as error:
        sys.print_exception(error)  # type: ignore[attr-defined]
