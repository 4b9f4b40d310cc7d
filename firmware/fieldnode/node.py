"""The one place where the parts are wired together. What the config leaves off is not imported."""

from . import __version__
from ._loop import Loop
from .modbus._router import Router
from .modbus._stats import counters
from .modbus.address import parse
from .modbus.slave import Slave
from .points._build import Site, build, is_writable
from .system import _board, _files
from .system._log import Log
from .tcp._server import Server

if False:
    from typing import Any

_ANY_HOST = "0.0.0.0"


class Node:
    def __init__(self, config: dict, _safe_cause: str = "", _reset_cause: str = "other") -> None:
        """Build a node from what `config.load` or `config.validate` returned, and listen."""
        specs = config["points"]
        self._config = {key: config[key] for key in config if key != "points"}
        self._loop = Loop()
        self._log = Log(self._loop)
        self._stats = counters()
        self._slave = Slave()
        self._slave.identify({0: "fieldnode", 1: _board.NAME, 2: __version__, 6: config["name"]})
        self._router = Router(self._slave, config["tcp"]["unit"], self._stats)
        self._safe_cause = _safe_cause
        self._reset_cause = _reset_cause
        self._buses: list = []
        self._bus: Any = None  # the one on the RS485 line
        self._wifi: Any = None
        self._failsafe: Any = None
        self._status: Any = None
        self._web: Any = None
        if _safe_cause:
            self._log.error("safe mode:", _safe_cause)
        self._start_points(specs)
        self._start_system()
        if config["rtu"]:
            self._start_serial(specs)
        for host in _board.hosts(specs):
            from .tcp._link import Link

            address, port = host.split(":")
            self._start_bus(Link(address, int(port), config["poll"]["timeout_ms"]), specs, host)
        if _files.exists("app.py") and not _safe_cause:
            from .points.app import App

            App(self)._load()
        self._start_tcp(config)
        if config["web"]:
            from .web._site import Site as WebSite

            self._web = WebSite(self)
        self._log.add("listening on port", config["tcp"]["port"])

    def step(self, wait_ms: int = 0) -> None:
        """One round of the loop. It sleeps at most `wait_ms`, and only with nothing to do."""
        self._loop.step(wait_ms)

    def run(self) -> None:
        self._loop.run()

    async def serve(self) -> None:
        """Run as a task beside others in an asyncio program."""
        await self._loop.serve()

    def _stop(self) -> None:
        """Leave the plant safe and the counters saved."""
        for output in self._outputs:
            output.make_safe()
        self._loop.settle()
        if self._store:
            self._store.save_counters()

    def _start_points(self, specs: list) -> None:
        site = Site(self._loop, self._log)
        self._points = build(self._slave, specs, site)
        self._outputs = site.outputs
        self._store = site.store
        if self._config["failsafe_ms"]:
            from .points._failsafe import Failsafe

            self._failsafe = Failsafe(
                site.outputs, self._stats, self._log, self._config["failsafe_ms"]
            )
            self._loop.add(self._failsafe)
        swaps = self._config["swap_bytes"]
        if swaps:
            from .modbus.table import SWAP_READS, SWAP_WRITES

            holding, inputs = self._slave.holding_registers, self._slave.input_registers
            for point in self._points:
                if point.table is holding:
                    flags = (
                        SWAP_READS * swaps["holding_reads"] | SWAP_WRITES * swaps["holding_writes"]
                    )
                    holding._mark(point.address, flags)
                elif point.table is inputs:
                    inputs._mark(point.address, SWAP_READS * swaps["input_reads"])

    def _start_system(self) -> None:
        config = self._config
        if config["network"]:
            from .system._wifi import Wifi

            self._wifi = Wifi(self._loop, self._log, self._stats, config["network"])
        if config["status"]:
            from .points._status import Status

            self._status = status = Status(self)
            status.serve(parse(config["status"]["address"])[1])
            if config["status"]["led"] is not None:
                from .system._led import Led

                self._loop.add(Led(config["status"]["led"], config["status"]["led_invert"], status))
        if config["watchdog_ms"]:
            from .system._watchdog import Watchdog

            self._loop.add(Watchdog(config["watchdog_ms"]))

    def _start_tcp(self, config: dict) -> None:
        tcp = config["tcp"]
        self._limit = limit, reason = _board.connection_limit(config, _board.NAME)
        wanted = tcp["max_connections"] or limit
        if wanted > limit:
            self._log.add(f"warning: tcp.max_connections is held to {limit}:", reason)
        self._access = None
        if tcp["allow"] is not None or tcp["write_allow"] is not None or tcp["read_only"]:
            from .tcp._access import Access

            self._access = Access(tcp["allow"], tcp["write_allow"], tcp["read_only"])
        self._server = Server(
            self._loop,
            self._router,
            min(wanted, limit),
            tcp["idle_timeout_s"],
            tcp["evict_after_s"],
            self._access,
        )
        self._server.open(_ANY_HOST, tcp["port"], tcp["udp"], tcp["rtu_port"])

    def _start_serial(self, specs: list) -> None:
        from .serial._framing import LINE_KEYS, MASTER_KEYS, open_framing, open_master

        rtu, gateway = self._config["rtu"], self._config["gateway"]
        if rtu["role"] == "slave":
            from .serial._slave import SerialSlave

            framing = open_framing(**{key: rtu[key] for key in LINE_KEYS})
            slave = SerialSlave(
                self._loop, framing, self._slave, rtu["unit"], self._stats, rtu["delay_ms"]
            )
            slave.exception_status = self._status and self._status.flags
            return
        self._bus = self._start_bus(
            open_master(**{key: rtu[key] for key in LINE_KEYS + MASTER_KEYS}), specs
        )
        if gateway:
            from .bus._gateway import Gateway

            self._router.gateway = Gateway(self._bus, gateway["units"], gateway["broadcast"])

    def _start_bus(self, link: "Any", specs: list, host: str = "") -> "Any":
        from .bus._bus import Bus
        from .bus._health import Health

        wanted = []
        for i, spec in enumerate(specs):
            origin = spec.get("from")
            if origin and _board.host_of(origin) == host:
                when = (origin.get("every_ms", 1000), origin["unit"])
                wanted.append(when + parse(origin["address"]) + (i, self._points[i]))
        health = Health(self._loop, self._log, sorted({w[1] for w in wanted}), link.timeout_ms)
        gateway, poll = self._config["gateway"], self._config["poll"]
        bus = Bus(self._loop, link, health, self._stats, gateway["queue"] if gateway else 8, host)
        self._buses.append(bus)
        if wanted:
            from .bus._poller import Poller

            if not self._slave._remote and any([is_writable(specs[w[4]]) for w in wanted]):
                from .bus._write_through import WriteThrough

                self._slave._remote = WriteThrough(self._slave)
            bus.poller = Poller(self._loop, bus, wanted, poll["max_gap"], poll["max_registers"])
        return bus
