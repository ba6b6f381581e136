"""Emulated boards, served on their ports from a thread."""

import re
import threading
from contextlib import contextmanager
from dataclasses import dataclass

from ttdsim.serial.faults import Faults

from ttdcompiler.emulator.controllers import Emulator

NO_FAULTS = Faults()


@dataclass
class Served:
    ports: dict
    transfers: object  # returns every (bus, select, bytes) that has left the controller
    emulator: Emulator = None

    @property
    def port(self):
        return next(iter(self.ports.values()))

    @property
    def angle(self):
        """Where the first chain points, in whole degrees."""
        return round(float(re.search(r"points at (\S+)", self.emulator.pointing())[1]))


def recording(emulator):
    transfers, send = [], emulator.hardware.transfer
    emulator.hardware.transfer = lambda *transfer: (transfers.append(transfer), send(*transfer))
    return transfers


@contextmanager
def emulated(image, *, stored=False, protocol=None, faults=NO_FAULTS):
    emulator = Emulator(image.job.board, image=image if stored else None, protocol=protocol)
    transfers, stop = recording(emulator), threading.Event()
    ports, events = emulator.serve(faults)
    thread = threading.Thread(target=lambda: any(stop.is_set() for _ in events))
    thread.start()
    try:
        yield Served(ports, transfers.copy, emulator)
    finally:
        stop.set()
        thread.join()
        events.close()
