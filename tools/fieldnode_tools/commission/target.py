"""A device to talk to, through pymodbus, with errors that say what to do next."""

import argparse
import contextlib
import logging
import math
import re
import select
import struct
import sys
import time
from typing import Any
from urllib.parse import urlsplit

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.pdu import FileRecord

from fieldnode.modbus.address import HOLDING
from fieldnode.modbus.reasons import FILE_RECORDS, in_words
from fieldnode.modbus.values import decode, encode

from ..errors import Refused, Silence, UsageError

_BUS = "the wiring (A and B, ground, termination), the baud rate and parity, and the unit id"
_MEANINGS = {
    1: "illegal function. The device lacks this function, or does not let you write. "
    "For a write, try --multiple.",
    2: "illegal data address. Notations are off by one from each other: 40033 and holding#33 are "
    "holding:32. Try one lower or higher, and the other table. A write also gets this from a "
    "read-only point.",
    3: "illegal data value. The device does not take this value, or this many at once.",
    4: "device failure. Look at the device's own log.",
    5: "accepted, but it will take a while. Read the result later.",
    6: "busy. Try again later. A node also says this when stored values are written too often.",
    10: "no path to this unit id. Check --unit against the node's tcp.unit and gateway.units.",
    11: f"the node has no answer from the device behind it. Check {_BUS}.",
}
_DOUBT_S = 10


class OddReply(Silence):
    """A sound reply, but not to what was asked."""


def is_serial(target: str) -> bool:
    return bool(re.fullmatch(r"(?i)[/.~].*|(\\\\\.\\)?com\d+", target))


def host_and_port(target: str, port: int) -> tuple[str, int]:
    try:
        parts = urlsplit("//" + target)
        if parts.hostname and parts.netloc == target and parts.port != 0:
            parts.hostname.encode("idna")
            return parts.hostname, parts.port or port
    except ValueError:
        pass
    raise UsageError(f'"{target}" is not a host, a host:port or a serial device.')


class Target:
    def __init__(self, args: argparse.Namespace, port: int = 502, serial_ms: int = 1000) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self.name = args.target
        self.is_serial = is_serial(args.target)
        self._verbose = args.verbose
        self._heard = b""
        self._connect_delay_s = args.connect_delay_ms / 1000
        # Without transaction ids, a late reply can pass for the next.
        self._has_ids = not (self.is_serial or args.rtu)
        self._missed_s: dict[int, float] = {}  # when each unit last missed one
        self._too_late_s: dict[int, float] = {}  # and when it failed the test that follows
        # Over TCP it has to outlast a node's own timeouts and retries.
        self._timeout_s = timeout_s = (
            args.timeout_ms or (serial_ms if self.is_serial else 5000)
        ) / 1000
        options: dict[str, Any] = {"timeout": timeout_s, "retries": 0, "trace_packet": self._trace}
        self._client: Any
        if self.is_serial:
            bits, parity, stop = args.framing
            self._client = ModbusSerialClient(
                args.target,
                framer=FramerType.ASCII if args.ascii else FramerType.RTU,
                baudrate=args.baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop),
                handle_local_echo=args.echo,
                **options,
            )
        else:
            host, port = host_and_port(args.target, port)
            self.name = f"{host}:{port}"
            self._client = ModbusTcpClient(
                host, port=port, framer=FramerType.RTU if args.rtu else FramerType.SOCKET, **options
            )

    def close(self) -> None:
        self._client.close()

    def connect(self) -> None:
        if self._client.connected:
            return
        if not self._client.connect():
            advice = (
                "Check its name and settings, that no other program uses it, and your permission."
                if self.is_serial
                else "Check the address and port, and that the node is up."
            )
            raise Silence(f"cannot open {self.name}. {advice}")
        time.sleep(self._connect_delay_s)

    def read(self, unit: int, table: int, address: int, count: int, width: int = 1) -> bytes:
        """`count` cells in wire format. No request splits a value of `width` cells."""
        method = ("coils", "discrete_inputs", "holding_registers", "input_registers")[table - 1]
        most = 2000 if table < HOLDING else 125 // width * width
        cells: list[int] = []
        for at in range(address, address + count, most):
            size = min(most, address + count - at)
            reply = self._read(f"read_{method}", unit, at, size)
            cells += reply.bits[:size] if table < HOLDING else reply.registers
            if len(cells) != at + size - address:
                raise OddReply(f"unit {unit} sent another number of values than the {size} asked.")
        return bytes(encode(cells, "bool" if table < HOLDING else "u16"))

    def write(
        self, unit: int, table: int, address: int, data: bytes, count: int, multiple: bool
    ) -> int | None:
        """Returns the value that the device has taken, if it says that this is another."""
        bits = table < HOLDING
        cells = (
            decode(data, "bool", count=count) if bits else list(struct.unpack(f">{count}H", data))
        )
        method = "write_coil" if bits else "write_register"
        options = {"no_response_expected": self.is_serial and unit == 0}
        is_single = count == 1 and not multiple
        name, value = (method, cells[0]) if is_single else (method + "s", cells)
        reply = self._call(name, unit, address, value, **options)
        if options["no_response_expected"]:
            return None
        if reply.address != address or not (is_single or reply.count == count):
            raise OddReply(f"unit {unit} acknowledged another write than this. Read it back.")
        if not is_single:
            return None
        taken = int((reply.bits if bits else reply.registers)[0])
        return None if taken == value else taken

    def why_stale(self, unit: int, table: int, address: int) -> str:
        """What a node says of a polled point. Empty if it is fresh, or if this is no such node."""
        file, record = divmod(address, FILE_RECORDS)
        try:
            reply = self._call(
                "read_file_record", unit, [FileRecord(table + 4 * file, record, record_length=2)]
            )
            reason = int.from_bytes(reply.records[0].record_data)
            return in_words(reason) if reason else ""
        except (Refused, Silence, IndexError):
            return ""

    def _read(self, method: str, unit: int, address: int, count: int) -> Any:
        """After a miss, a read must be answered in time twice, with nothing more to follow."""
        began_s = time.monotonic()
        if began_s - self._missed_s.get(unit, -math.inf) >= _DOUBT_S or self._has_ids:
            return self._call(method, unit, address, count=count)
        too_late = Silence(f"unit {unit} answers too late to tell to what. Raise --timeout-ms.")
        if began_s - self._too_late_s.get(unit, -math.inf) < _DOUBT_S:
            raise too_late
        with contextlib.suppress(Refused):
            self._call(method, unit, address, count=count)
        asked_s = time.monotonic()
        try:
            return self._call(method, unit, address, count=count)
        finally:
            answered_s = time.monotonic()
            time.sleep(answered_s - began_s)
            if answered_s - asked_s > 0.8 * self._timeout_s or self._has_more():
                self._missed_s[unit] = self._too_late_s[unit] = time.monotonic()
                raise too_late

    def _has_more(self) -> bool:
        port = self._client.socket
        if not port:
            return False
        return port.in_waiting > 1 if self.is_serial else bool(select.select([port], [], [], 0)[0])

    def _call(self, method: str, unit: int, *arguments: Any, **options: Any) -> Any:
        self.connect()
        self._heard = b""
        try:
            reply = getattr(self._client, method)(*arguments, device_id=unit, **options)
        except (ModbusException, OSError):
            self._client.close()  # a late reply must not be taken for the next one
            self._missed_s[unit] = time.monotonic()
            what = "a garbled answer" if self._heard else "no answer"
            also = "" if self.is_serial else "tcp.allow and the number of connections; on a bus, "
            raise Silence(f"{what} from unit {unit} on {self.name}. Check {also}{_BUS}.") from None
        finally:
            if self._verbose and self._heard:
                print("<", self._heard.hex(" ").upper(), file=sys.stderr)
        if reply and reply.isError():
            code = reply.exception_code
            meaning = _MEANINGS.get(code, "see the device's manual.")
            raise Refused(f"unit {unit}: exception {code:02X}, {meaning}", code)
        return reply

    def _trace(self, sending: bool, data: bytes) -> bytes:
        if not sending:
            self._heard = data
        elif self._verbose:
            print(">", data.hex(" ").upper(), file=sys.stderr)
        return data
