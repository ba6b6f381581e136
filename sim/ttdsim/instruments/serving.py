"""An emulated instrument behind a VISA address: a loopback socket, or a pseudo-terminal."""

import os
import re
import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

from ttdsim.instruments.analysers import CopperMountain, Pna, Zna
from ttdsim.instruments.open_analysers import LibreVna, NanoVna
from ttdsim.instruments.power_meters import Fsw, KeysightMeter, Nrp
from ttdsim.instruments.scpi import Sense

_POLL_S = 0.05
_LONGEST_LINE = 1 << 16
_SEND_TIMEOUT_S = 5.0  # a client that never reads must not hang the instrument


class Answering(Protocol):
    def answer(self, line: str) -> bytes: ...


MODELS: dict[str, Callable[[Sense], Answering]] = {
    "copper-mountain": CopperMountain,
    "keysight-n1914a": KeysightMeter,
    "keysight-pna": Pna,
    "librevna": LibreVna,
    "nanovna": NanoVna,
    "rs-fsw": Fsw,
    "rs-nrp": Nrp,
    "rs-zna": Zna,
}


@contextmanager
def serving(instrument: Answering) -> Iterator[str]:
    """Its address. A thread answers there until the block ends."""
    stop = threading.Event()
    with ExitStack() as opened:
        if isinstance(instrument, NanoVna):
            import tty

            ours, theirs = os.openpty()
            opened.callback(os.close, ours)
            opened.callback(os.close, theirs)
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            address = f"ASRL{os.ttyname(theirs)}::INSTR"
            thread = threading.Thread(target=_on_terminal, args=(instrument, ours, stop))
        else:
            listener = opened.enter_context(socket.create_server(("127.0.0.1", 0)))
            address = f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
            thread = threading.Thread(target=_on_socket, args=(instrument, listener, stop))
        thread.daemon = True
        thread.start()
        opened.callback(thread.join)
        opened.callback(stop.set)
        yield address


def _answers(instrument: Answering, heard: bytes) -> tuple[bytes, bytes]:
    """The answers to the whole lines, and the start of the next line."""
    *lines, rest = re.split(rb"\r\n?|\n", heard)
    replies = [instrument.answer(line.decode("latin-1")) for line in lines]
    return b"".join(replies), rest[-_LONGEST_LINE:]


def _on_terminal(instrument: Answering, terminal: int, stop: threading.Event) -> None:
    rest = b""
    while not stop.is_set():
        if select.select([terminal], [], [], _POLL_S)[0]:
            reply, rest = _answers(instrument, rest + os.read(terminal, 4096))
            while reply and select.select([], [terminal], [], _SEND_TIMEOUT_S)[1]:
                reply = reply[os.write(terminal, reply) :]


def _on_socket(instrument: Answering, listener: socket.socket, stop: threading.Event) -> None:
    clients: dict[socket.socket, bytes] = {}
    while not stop.is_set():
        for ready in select.select([listener, *clients], [], [], _POLL_S)[0]:
            if ready is listener:
                client, _ = listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.settimeout(_SEND_TIMEOUT_S)
                clients[client] = b""
                continue
            with suppress(OSError):
                if data := ready.recv(4096):
                    reply, clients[ready] = _answers(instrument, clients[ready] + data)
                    ready.sendall(reply)
                    continue
            del clients[ready]
            ready.close()
    for client in clients:
        client.close()
