"""The one place where a node's parts are wired together. What the config leaves off is not
imported. This is apart from node.py so that it can be unloaded once it has run."""

from . import __version__
from .modbus._router import Router
from .modbus.address import parse
from .modbus.table import SWAP_READS, SWAP_WRITES
from .points._build import Site, build, is_writable
from .system import _board, _files
from .tcp._server import Server

if False:
    from typing import Any

    from .node import Node


def wire(node: "Node", config: dict) -> None:
    if node._safe_cause:
        node._log.error("safe mode:", node._safe_cause)
    node._slave.identify({0: "fieldnode", 1: _board.NAME, 2: __version__, 6: config["name"]})
    router = Router(node._slave, config["tcp"]["unit"], node._stats)
    _wire_points(node, config)
    status = _wire_system(node, config)
    if config["rtu"]:
        _wire_serial(node, config, router, status)
    for host in _board.hosts(config["points"]):
        from .tcp._link import Link

        address, port = host.split(":")
        _wire_bus(node, config, Link(address, int(port), config["poll"]["timeout_ms"]), host)
    has_app = _files.exists("app.py") and not node._safe_cause
    if has_app:
        from .points.app import App

        App(node)._load()
    _wire_tcp(node, config, router)
    if config["web"]:
        from .web._site import Site as WebSite

        node._web = WebSite(node)
    elif not has_app:
        # Nothing asks for a point by name. Plain ones are then no more than their cells.
        for point in () if node._store else node._points:
            point.name = ""
        node._points = []
    node._log.add("listening on port", config["tcp"]["port"])


def _wire_points(node: "Node", config: dict) -> None:
    site = Site(node._loop, node._log)
    node._points = build(node._slave, config["points"], site)
    node._outputs = site.outputs
    node._store = site.store
    if config["failsafe_ms"]:
        from .points._failsafe import Failsafe

        node._failsafe = Failsafe(site.outputs, node._stats, node._log, config["failsafe_ms"])
        node._loop.add(node._failsafe)
    swaps = config["swap_bytes"]
    for point in node._points if swaps else ():
        if point.table is node._slave.holding_registers:
            flags = SWAP_READS * swaps["holding_reads"] | SWAP_WRITES * swaps["holding_writes"]
            point.table._mark(point.address, flags)
        elif point.table is node._slave.input_registers:
            point.table._mark(point.address, SWAP_READS * swaps["input_reads"])


def _wire_system(node: "Node", config: dict) -> "Any":
    """Returns the status block, if there is one."""
    if config["watchdog_ms"]:
        from .system._watchdog import Watchdog

        node._loop.add(Watchdog(config["watchdog_ms"]))
    if config["network"]:
        from .system._wifi import Wifi

        node._wifi = Wifi(node._loop, node._log, node._stats, config["network"])
    if not config["status"]:
        return None
    from .points._status import Status

    status = Status(node, parse(config["status"]["address"])[1])
    if config["status"]["led"] is not None:
        from .system._led import Led

        node._loop.add(Led(config["status"]["led"], config["status"]["led_invert"], status))
    return status


def _wire_tcp(node: "Node", config: dict, router: Router) -> None:
    tcp = config["tcp"]
    node._limit = limit, reason = _board.connection_limit(config, _board.NAME)
    wanted = tcp["max_connections"] or limit
    if wanted > limit:
        node._log.add(f"warning: tcp.max_connections is held to {limit}:", reason)
    if tcp["allow"] is not None or tcp["write_allow"] is not None or tcp["read_only"]:
        from .tcp._access import Access

        node._access = Access(tcp["allow"], tcp["write_allow"], tcp["read_only"])
    timeouts = tcp["idle_timeout_s"], tcp["evict_after_s"]
    node._server = Server(
        node._loop, router, min(wanted, limit), timeouts[0], timeouts[1], node._access
    )
    node._server.open("0.0.0.0", tcp["port"], tcp["udp"], tcp["rtu_port"])


def _wire_serial(node: "Node", config: dict, router: Router, status: "Any") -> None:
    from .serial._framing import LINE_KEYS, MASTER_KEYS, open_framing, open_master

    rtu, gateway = config["rtu"], config["gateway"]
    if rtu["role"] == "slave":
        from .serial._slave import SerialSlave

        framing = open_framing(**{key: rtu[key] for key in LINE_KEYS})
        slave = SerialSlave(
            node._loop, framing, node._slave, rtu["unit"], node._stats, rtu["delay_ms"]
        )
        slave.exception_status = status and status.flags
        return
    master = open_master(**{key: rtu[key] for key in LINE_KEYS + MASTER_KEYS})
    node._bus = bus = _wire_bus(node, config, master, "")
    if gateway:
        from .bus._gateway import Gateway

        router.gateway = Gateway(bus, gateway["units"], gateway["broadcast"])
        if gateway["cache_ms"]:
            from .bus._cache import Cache

            bus.cache = Cache(gateway["cache_ms"])


def _wire_bus(node: "Node", config: dict, link: "Any", host: str) -> "Any":
    from .bus._bus import Bus
    from .bus._health import Health

    wanted = []
    writes = False
    for i, spec in enumerate(config["points"]):
        origin = spec.get("from")
        if origin and _board.host_of(origin) == host:
            when = (origin.get("every_ms", 1000), origin["unit"])
            wanted.append(when + parse(origin["address"]) + (i, node._points[i]))
            writes = writes or is_writable(spec)
    health = Health(node._loop, node._log, sorted({entry[1] for entry in wanted}), link.timeout_ms)
    queue = config["gateway"]["queue"] if config["gateway"] else 8
    bus = Bus(node._loop, link, health, node._stats, queue, host)
    node._buses.append(bus)
    if writes:
        from .bus._write_through import WriteThrough

        node._slave._remote = WriteThrough(node._slave)
    if wanted:
        from .bus._poller import Poller

        poll = config["poll"]
        bus.poller = Poller(node._loop, bus, wanted, poll["max_gap"], poll["max_registers"])
    return bus
