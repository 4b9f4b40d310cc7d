"""All there is of an update until one comes: a listener. It loads the rest, and lets it go."""

from select import POLLIN

from ..loading import Loan
from ..loop import Task
from ..tcp.sockets import accept, listen

if False:
    from collections.abc import Iterator

    from ..points.services import Services
    from ..tcp.access import Access


class Gate(Task):
    def __init__(self, node: "Services", settings: dict, access: "Access | None") -> None:
        """`settings` are those of "update", and what the plans' maker says."""
        self._node = node
        self._settings = settings
        self._access = access
        self._steps: Iterator[int] | None = None
        self._knocked = False
        self._listener = listen("0.0.0.0", settings["port"], 1)
        node.loop.watch(self._listener, self._on_event)

    def tick(self, now: int) -> int:
        if self._node.loop.line:  # the direction pin comes first
            return 2
        if self._steps:
            for wait_ms in self._steps:
                return wait_ms
            self._steps = None
        if self._knocked:
            self._knocked = False
            self._node.loop.want(self._listener, POLLIN)
            self._admit()
        return 0 if self._steps else 60_000

    def _on_event(self, events: int) -> None:
        self._knocked = True
        self._node.loop.want(self._listener, 0)
        self._node.loop.wake(self)

    def _admit(self) -> None:
        sock, host = accept(self._listener)
        try:
            if sock and (not self._access or self._access.allows(host)):
                with Loan():
                    from .session import serve

                    self._steps = serve(self._node, self._settings, sock, host)
                return
        except MemoryError:
            self._node.log.error("memory: no room for an update")
        if sock:
            sock.close()
