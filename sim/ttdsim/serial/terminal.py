"""Devices behind pseudo-terminals (POSIX only)."""

import os
import time
import tty
from contextlib import suppress

from ttdsim.serial.faults import FaultyLink


class Terminal:
    def __init__(self, link: FaultyLink) -> None:
        self.link = link
        # Holding the client's end open too keeps the terminal alive between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)

    def descriptors(self) -> list[int]:
        return [self._ours]

    def answer(self, descriptor: int) -> None:
        # A client that never reads must not hang the board; like a UART, it loses the bytes.
        with suppress(BlockingIOError):
            reply, delay = self.link.feed(os.read(self._ours, 4096))
            time.sleep(delay)
            os.write(self._ours, reply)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
