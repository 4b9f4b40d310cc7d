"""Lets go of the constructors of a node's parts, which have run for the last time."""

from ..loading import IS_SHORT_OF_RAM

if False:
    from ..points.services import Services


def shed_constructors(node: "Services", others: list) -> None:
    """Not beside an app.py, which may build parts of its own. Nor of any class that the page or
    the check of a config builds."""
    points, server = node.points, node.vitals.server
    parts = others + [node, node.loop, node.log, node.vitals, points, points.slave]
    parts += node.loop.tasks
    parts += server.connections if server else ()
    if points.polled:
        parts += (points.polled, points.polled.converter, points.slave.write_through)
        parts += points.polled.shapes + [points.polled.shapes[0].own]
    for bus in node.vitals.buses:
        parts += (bus.health, bus.link, bus.poller, bus.tuning, bus.cache)
    if node.bus:
        parts.append(node.bus.link.line)  # type: ignore[attr-defined]
    if node.vitals.uplink and IS_SHORT_OF_RAM:
        type(node.vitals.uplink).__bases__[0].__init__ = None  # type: ignore[misc]
    for part in parts if IS_SHORT_OF_RAM else ():
        if part:
            type(part).__init__ = None  # type: ignore[assignment,method-assign]
