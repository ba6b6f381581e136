"""The one module that opens a network connection, and only to the address that the user gave."""

import re
import socket
import time
from typing import NamedTuple

from ttdcompiler.base.errors import InputError, LinkError
from ttdcompiler.link.channel import Channel, Trace
from ttdcompiler.link.script import Heard, Step

IIOD_PORT = 30431
_TIMEOUT_S = 4.0  # to connect, or to hand over a command
_READ_BYTES = 4096
_ADDRESS = re.compile(
    r"ip:(?:(?P<name>[\w.-]+)|\[(?P<bracketed>[0-9a-f:.]+(?:%[\w.-]+)?)\])(?::(?P<port>[0-9]{1,5}))?"
    r"|ip:(?P<bare>[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]+(?:%[\w.-]+)?)",
    re.I,
)


class Address(NamedTuple):
    host: str
    port: int


def is_network(url: str) -> bool:
    return url.strip().lower().startswith("ip:")


def parse_address(url: str) -> Address:
    """libiio takes a bare `ip:` as an order to search the network. That is refused."""
    match = _ADDRESS.fullmatch(url.strip())
    if not match or not 0 < (port := int(match["port"] or IIOD_PORT)) < 65536:
        raise InputError(
            f"--port: {url[:80]!r} names no host; write ip:HOST or ip:HOST:PORT, such as "
            "ip:phaser.local (no network is searched)"
        )
    return Address(match["name"] or match["bracketed"] or match["bare"], port)


class NetworkConnection(Channel):
    def __init__(self, url: str, trace: Trace | None = None) -> None:
        super().__init__(trace)
        self._address = parse_address(url)
        self._socket = self._connect()
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._socket.close()

    def _connect(self) -> socket.socket:
        try:
            connection = socket.create_connection(self._address, _TIMEOUT_S)
        except (socket.gaierror, UnicodeError):
            raise LinkError("no host has this name; check it, or give its IP address") from None
        except ConnectionRefusedError:
            raise LinkError(
                f"nothing listens on TCP port {self._address.port} there; check the address, and "
                "that iiod runs on the board"
            ) from None
        except OSError as error:
            raise LinkError(
                f"cannot reach it ({error}); check the address, the network and the board's power"
            ) from None
        # Each command waits for its answer, so holding small packets back only loses time.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def _perform(self, step: Step) -> Heard:
        if self._closed:
            raise LinkError("the connection is closed; connect again")
        if step.reconnect:
            self._socket.close()
            self._socket = self._connect()
        start = time.monotonic()
        try:
            if step.send:
                self._trace(">", step.send)
                self._socket.settimeout(_TIMEOUT_S)
                self._socket.sendall(step.send)
            data = self._receive(step.listen_s) if step.listen_s > 0 else b""
        except OSError as error:
            raise LinkError(f"the connection broke ({error}); check the network") from None
        if data:
            self._trace("<", data)
        return Heard(data, time.monotonic() - start)

    def _receive(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        try:
            data = self._socket.recv(_READ_BYTES)
        except TimeoutError:
            return b""
        if not data:
            raise LinkError("the board closed the connection; check that its iiod still runs")
        return data
