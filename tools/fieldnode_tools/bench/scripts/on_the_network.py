"""What a node is held against on a board: the least that MicroPython can do, and the peer."""

import socket
from time import sleep_ms

import network


def _join(ssid: str, password: str | None) -> None:
    wlan = network.WLAN(network.STA_IF)
    wlan.active(True)
    wlan.config(pm=wlan.PM_NONE)
    wlan.connect(ssid, password)
    while not wlan.isconnected():
        sleep_ms(100)


def floor(ssid: str, password: str | None = None) -> None:
    """Fixed bytes for a read of 1 register, and for one of 125."""
    _join(ssid, password)
    replies = {n: bytes((0, 1, 0, 0, 0, 3 + 2 * n, 1, 3, 2 * n)) + bytes(2 * n) for n in (1, 125)}
    listener, request = socket.socket(), bytearray(12)
    listener.bind(("0.0.0.0", 502))
    listener.listen(1)
    print("wifi: up")
    sock = listener.accept()[0]
    sock.setsockopt(6, socket.TCP_NODELAY, 1)
    while sock.readinto(request):  # type: ignore[attr-defined]
        sock.write(replies[request[11]])  # type: ignore[attr-defined]


def peer(ssid: str, password: str | None = None) -> None:
    from umodbus.tcp import ModbusTCP

    _join(ssid, password)
    slave = ModbusTCP()
    slave.add_hreg(0, [0] * 125)
    slave.bind("0.0.0.0", 502)
    print("wifi: up")
    while True:
        slave.process()
