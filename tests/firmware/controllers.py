"""The exported firmware, built and run behind a pseudo-terminal."""

import os
import shutil
import subprocess
import tty
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from boards_on_ports import Served
from firmware.wires import heard, wired_as_commented
from support import HARNESS, ROOT, need, run

from ttdcompiler import connect, export_image
from ttdcompiler.link import native, script

ARDUINO = Path("/usr/share/arduino/hardware")
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


class Avr(NamedTuple):
    board: str
    chip: str
    loader: str


UNO = Avr("uno", "atmega328p", "optiboot/optiboot_atmega328.hex")
MEGA = Avr("mega:cpu=atmega2560", "atmega2560", "stk500v2/stk500boot_v2_mega2560.hex")


@contextmanager
def _behind_terminal(*command, reset_by_opening=False):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    port = os.ttyname(theirs)
    if reset_by_opening:
        os.close(theirs)
    process = subprocess.Popen(command, stdin=ours, stdout=ours, stderr=subprocess.DEVNULL)
    try:
        yield {"main": port}
        assert process.poll() is None, "the firmware crashed"
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        if not reset_by_opening:
            os.close(theirs)


def sketch_of(image, folder):
    return export_image(image, folder, format="firmware")[0]


def released_sketch(board, folder):
    """A sketch of version 0.1.0. Its pins are those of the sample board, whatever its tables."""
    released, sketch = ROOT / "tests/samples/firmware-0.1.0", folder / "sample"
    sketch.mkdir()
    for name in ("sample.ino", "ttdc_core.c", "ttdc_core.h"):
        shutil.copy(released / name, sketch)
    shutil.copy(released / f"{board}.h", sketch / "ttdc_board.h")
    return sketch / "sample.ino"


def _lines(image):
    buses = list(dict.fromkeys(frame.bus for frame in image.frames()))
    lines = {(frame.bus, frame.select) for frame in image.frames()}
    return sorted(lines, key=lambda line: (buses.index(line[0]), line[1]))


def build_host_core(sketch, folder):
    """The portable core alone, under ASan and UBSan."""
    need("gcc")
    run(
        "gcc", "-std=c99", *STRICT, "-g", "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all", "-I", sketch.parent, sketch.with_name("ttdc_core.c"),
        HARNESS / "host_core.c", "-o", folder / "core",
    )  # fmt: skip
    return folder / "core"


def host_core_log(image, path):
    rows, lines = (row.partition(" ") for row in path.read_text().splitlines()), _lines(image)
    return [(*lines[int(line)], bytes.fromhex(data)) for line, _, data in rows]


@contextmanager
def host_core(image, folder, sketch=None):
    core = build_host_core(sketch or sketch_of(image, folder), folder)
    with _behind_terminal(core, folder / "bus.log") as ports:
        yield Served(ports, lambda: host_core_log(image, folder / "bus.log"))


def _on_pins(ports, image, sketch, log):
    def transfers(gated=True):
        receivers = wired_as_commented(image.job.board, sketch.read_text())
        return heard(receivers, log.read_text(), gated)

    return Served(ports, transfers)


@contextmanager
def mock_arduino(image, folder, sketch=None):
    """The whole sketch on a core whose outputs start low."""
    need("gcc", "g++")
    sketch, core = sketch or sketch_of(image, folder), HARNESS / "arduino"
    run("gcc", "-std=c99", *STRICT, "-c", sketch.with_name("ttdc_core.c"), "-o", folder / "core.o")
    run(
        "g++", "-std=c++11", *STRICT, "-I", core, "-include", "Arduino.h", folder / "core.o",
        "-xc++", sketch, core / "core.cpp", "-o", folder / "mock",
    )  # fmt: skip
    with _behind_terminal(folder / "mock", folder / "pins.log") as ports:
        yield _on_pins(ports, image, sketch, folder / "pins.log")


def build_avr(sketch, folder, model=UNO):
    """Returns what arduino-builder said."""
    need("arduino-builder", "avr-gcc")
    (folder / "build").mkdir()
    return run(
        "arduino-builder", "-hardware", ARDUINO, "-hardware", "/usr/share/arduino-builder",
        "-tools", "/usr/bin", "-fqbn", f"arduino:avr:{model.board}",
        "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",
        "-build-path", folder / "build", "-compile", sketch,
    )  # fmt: skip


def _greet_through_the_boot_loader(image, port):
    """The host's own greeting, kept up for as long as simavr may need on a busy machine.

    It never falls silent, so a Mega's loader lets it through only if it is told to leave.
    """
    with mock.patch.object(script, "SLACK_S", 0.25), mock.patch.object(native, "_BOOT_TRIES", 400):
        connect(image, port).close()


@contextmanager
def avr(image, folder, model=UNO, sketch=None):
    """The real binary in simavr, started by its board's real boot loader."""
    need("gcc", "/usr/include/simavr")
    sketch, log = sketch or sketch_of(image, folder), folder / "pins.log"
    build_avr(sketch, folder, model)
    run("gcc", HARNESS / "avr.c", "-o", folder / "avr", "-lsimavr", "-lelf")
    programs = (
        folder / "build" / f"{sketch.name}.hex",
        ARDUINO / "arduino/avr/bootloaders" / model.loader,
    )
    command = folder / "avr", model.chip, log, *programs
    with _behind_terminal(*command, reset_by_opening=True) as ports:
        _greet_through_the_boot_loader(image, ports["main"])
        yield _on_pins(ports, image, sketch, log)
