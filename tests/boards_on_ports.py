"""Emulators and real firmware, each behind a pseudo-terminal."""

import os
import re
import subprocess
import threading
import tty
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from support import HARNESS, need, run
from ttdsim.serial.faults import Faults

from ttdcompiler import export_image
from ttdcompiler.emulator.controllers import Emulator
from ttdcompiler.export.context import template_context

NO_FAULTS = Faults()


@dataclass
class Served:
    ports: dict
    transfers: object  # returns every (bus, select, bytes) that has left the controller
    emulator: Emulator = None

    @property
    def port(self):
        return next(iter(self.ports.values()))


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


@contextmanager
def _behind_terminal(*command):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    process = subprocess.Popen(command, stdin=ours, stdout=ours, stderr=subprocess.DEVNULL)
    try:
        yield {"main": os.ttyname(theirs)}
        assert process.poll() is None, "the firmware crashed"
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def _lines(image):
    return [(line["bus"]["name"], line["select"]) for line in template_context(image, 0)["lines"]]


def build_host_core(image, folder):
    need("gcc")
    sketch = export_image(image, folder, format="firmware")[0].parent
    run(
        "gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-g",
        "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-I", sketch,
        sketch / "ttdc_core.c", HARNESS / "host_core.c", "-o", folder / "core",
    )  # fmt: skip
    return folder / "core"


def host_core_log(image, path):
    rows, lines = (row.partition(" ") for row in path.read_text().splitlines()), _lines(image)
    return [(*lines[int(line)], bytes.fromhex(data)) for line, _, data in rows]


@contextmanager
def host_core(image, folder):
    with _behind_terminal(build_host_core(image, folder), folder / "bus.log") as ports:
        yield Served(ports, lambda: host_core_log(image, folder / "bus.log"))


def build_uno(image, folder):
    """The sketch's path, and what arduino-builder said."""
    need("arduino-builder", "avr-gcc")
    sketch = export_image(image, folder, format="firmware")[0]
    (folder / "build").mkdir()
    return sketch, run(
        "arduino-builder", "-hardware", "/usr/share/arduino/hardware",
        "-hardware", "/usr/share/arduino-builder", "-tools", "/usr/bin", "-fqbn", "arduino:avr:uno",
        "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",
        "-build-path", folder / "build", "-compile", sketch,
    )  # fmt: skip


@contextmanager
def uno(image, folder):
    need("gcc", "/usr/include/simavr")
    sketch, _ = build_uno(image, folder)
    run("gcc", "-O2", HARNESS / "uno.c", "-o", folder / "uno", "-lsimavr", "-lelf")
    log = folder / "pins.log"
    with _behind_terminal(folder / "uno", folder / "build" / f"{sketch.name}.elf", log) as ports:
        yield Served(ports, lambda: _decode_pins(image, sketch.read_text(), log.read_text()))


def _decode_pins(image, sketch, log):
    """What SPI receivers, wired as the sketch's comments say, would have latched."""
    pins = map(int, re.findall(r"select \d+ on pin (\d+)", sketch))
    selects = dict(zip(pins, _lines(image), strict=True))
    banged = re.search(r"clock on pin (\d+), data on pin (\d+)", sketch)
    clock, data = map(int, banged.groups()) if banged else (None, None)
    levels, selected, bits, transfers = {}, None, [], []
    for kind, pin, value in (row.split() for row in log.splitlines()):
        pin, value = int(pin), int(value)
        edge = (levels.get(pin), value) if kind == "pin" else None
        levels[pin] = value
        if kind == "spi":
            assert selected, "a byte was sent with no select low"
            bits += [int(bit) for bit in f"{value:08b}"]
        elif pin == clock and edge == (0, 1) and selected:
            bits.append(levels.get(data, 0))
        elif pin in selects and edge == (1, 0):
            assert not selected, "two selects are low"
            selected, bits = pin, []
        elif pin == selected and edge == (0, 1):
            transfers.append((*selects[pin], np.packbits(np.array(bits, np.uint8)).tobytes()))
            selected = None
    return transfers
