"""What a node is held against on a board: the least that MicroPython can do, and the peer."""

import socket
from time import sleep_ms

import network

if False:
    from typing import Any


def _join(ssid: str, password: str | None) -> None:
    wlan = network.WLAN(network.STA_IF)
    wlan.active(True)
    wlan.config(pm=wlan.PM_NONE)
    wlan.connect(ssid, password)
    while not wlan.isconnected():
        sleep_ms(100)


def _first_master(ssid: str, password: str | None) -> "tuple[Any, bytearray, dict[int, bytes]]":
    """Its socket, a buffer, and fixed bytes for a read of 1 register and for one of 125."""
    _join(ssid, password)
    replies = {n: bytes((0, 1, 0, 0, 0, 3 + 2 * n, 1, 3, 2 * n)) + bytes(2 * n) for n in (1, 125)}
    listener = socket.socket()
    listener.bind(("0.0.0.0", 502))
    listener.listen(1)
    print("wifi: up")
    sock = listener.accept()[0]
    sock.setsockopt(6, socket.TCP_NODELAY, 1)
    return sock, bytearray(12), replies


def floor(ssid: str, password: str | None = None) -> None:
    sock, request, replies = _first_master(ssid, password)
    while sock.readinto(request):
        sock.write(replies[request[11]])


def awake_floor(ssid: str, password: str | None = None) -> None:
    """For the ESP32, which sleeps in whole ticks."""
    sock, request, replies = _first_master(ssid, password)
    sock.setblocking(False)
    while (got := sock.readinto(request)) != 0:
        if got:
            sock.write(replies[request[11]])


def peer(ssid: str, password: str | None = None) -> None:
    from umodbus.tcp import ModbusTCP

    _join(ssid, password)
    slave = ModbusTCP()
    slave.add_hreg(0, [0] * 125)
    slave.bind("0.0.0.0", 502)
    print("wifi: up")
    while True:
        slave.process()
