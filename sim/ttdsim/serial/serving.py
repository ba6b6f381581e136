"""Serving several emulated controllers from one thread."""

import select
import socket
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from ttdsim.serial.faults import FaultyLink

_MOST_CLIENTS = 64
_SEND_TIMEOUT_S = 1.0  # a client that never reads must not hang the board


class Endpoint(Protocol):
    path: str  # what a client is to open

    def descriptors(self) -> list[int]:
        """Those on which something may arrive."""

    def answer(self, descriptor: int) -> None: ...

    def close(self) -> None: ...


class Listener:
    """A TCP port on loopback, with a link of its own for each client."""

    def __init__(self, new_link: Callable[[], FaultyLink]) -> None:
        self._new_link = new_link
        self._server = socket.create_server(("127.0.0.1", 0))
        self._clients: dict[int, tuple[socket.socket, FaultyLink]] = {}
        self.path = f"ip:127.0.0.1:{self._server.getsockname()[1]}"

    def descriptors(self) -> list[int]:
        has_room = len(self._clients) < _MOST_CLIENTS
        return [*self._clients, self._server.fileno()] if has_room else list(self._clients)

    def answer(self, descriptor: int) -> None:
        if descriptor not in self._clients:
            client, _ = self._server.accept()
            client.settimeout(_SEND_TIMEOUT_S)
            self._clients[client.fileno()] = client, self._new_link()
            return
        client, link = self._clients[descriptor]
        try:
            if not (data := client.recv(4096)):
                raise ConnectionResetError
            reply, delay = link.feed(data)
            time.sleep(delay)
            client.sendall(reply)
        except OSError:
            del self._clients[descriptor]
            client.close()

    def close(self) -> None:
        for client, _ in self._clients.values():
            client.close()
        self._server.close()


def serve_once(endpoints: Sequence[Endpoint], timeout_s: float) -> bool:
    """Answer whatever arrives within the time. Returns whether anything did."""
    owners = {descriptor: owner for owner in endpoints for descriptor in owner.descriptors()}
    ready, _, _ = select.select(list(owners), [], [], timeout_s)
    for descriptor in ready:
        owners[descriptor].answer(descriptor)
    return bool(ready)
