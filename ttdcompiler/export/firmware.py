"""An Arduino sketch for each controller: the portable core, the board's tables, and its pins."""

import zlib
from itertools import groupby
from pathlib import Path

from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.base.rendering import render, shipped_text
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.traffic import bus_tables, frame_table
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Layout
from ttdcompiler.image.units import DEFAULT_BAUD, MOST_BEAM_BYTES, Unit, layout_of, units_of
from ttdcompiler.spec.hardware.wiring import MAIN
from ttdcompiler.spec.values.model import Table

_FREE_UNO_PINS = (10, 9, 8, 7, 6, 5, 4, 3, 2, 14, 15, 16, 17, 18, 19)
_MOST_LINES = 0xFF


def firmware_files(image: Image) -> dict[Path, str]:
    board, layout, names = image.job.board, layout_of(image), Namespace()
    files = {}
    for unit in units_of(board, layout):
        if unit.link.protocol == "opensourceris":
            continue
        sketch = Path(names.claim(board.name if unit.name == MAIN else f"{board.name} {unit.name}"))
        context = _context(image, layout, unit)
        files[sketch / f"{sketch}.ino"] = render("sketch.ino.j2", context)
        files[sketch / "ttdc_board.h"] = render("ttdc_board.h.j2", context)
        files |= {sketch / name: shipped_text(name) for name in ("ttdc_core.h", "ttdc_core.c")}
    if not files:
        raise InputError(f"{board.name!r} runs its maker's firmware; use `ttdc flash` as it is")
    return files


def _context(image: Image, layout: Layout, unit: Unit) -> Table:
    buses, lines = bus_tables(layout, unit.frames)
    if unit.size > MOST_BEAM_BYTES or len(lines) > _MOST_LINES:
        raise InputError(
            f"controller {unit.name!r} has {unit.size:,} bytes a beam on {len(lines)} selects, and "
            f"the protocol carries {MOST_BEAM_BYTES:,} on {_MOST_LINES}; "
            "give panels their own `link`"
        )
    _assign_pins(buses, lines)
    shapes = ((frame["line"], frame["size"]) for frame in frame_table(unit.frames, lines))
    stored = unit.stored_beams(image)
    return {
        "board": image.job.board.name,
        "verified": image.verified,
        "baud": unit.link.baud or DEFAULT_BAUD,
        "fingerprint": unit.fingerprint,
        "beam_bytes": unit.size,
        "buses": buses,
        "lines": lines,
        "runs": [(*shape, len(list(run))) for shape, run in groupby(shapes)],
        "startup": frame_table(unit.startup, lines),
        "stored": stored,
        "stored_check": zlib.crc32(b"".join(stored)),
        "image_beams": image.beams,
    }


def _assign_pins(buses: list[Table], lines: list[Table]) -> None:
    """Selects without a stated pin take an Uno's free pins, from 10 down."""
    problems, owners = Problems(), dict[int, str]()

    def take(pin: int, who: str) -> None:
        if (other := owners.setdefault(pin, who)) != who:
            problems.append(f"bus: pin {pin} serves both {other} and {who}; change one")

    shared = [bus["name"] for bus in buses if bus["clock_pin"] is None]
    if len(shared) > 1:
        problems.append(
            f"bus: {shared[0]!r} and {shared[1]!r} would both use the hardware SPI pins; give "
            "all but one a `clock_pin` and a `data_pin`, and compile again"
        )
    for bus in buses:
        for key in ("clock_pin", "data_pin") if bus["clock_pin"] is not None else ():
            take(bus[key], f"the {key} of {bus['name']!r}")
    for line in lines:
        pins = line["bus"]["select_pins"]
        line["pin"] = pins[line["select"]] if line["select"] < len(pins) else None
        if line["pin"] is not None:
            take(line["pin"], f"select {line['select']} of {line['bus']['name']!r}")
    free = (pin for pin in _FREE_UNO_PINS if pin not in owners)
    for line in (line for line in lines if line["pin"] is None):
        line["pin"] = next(free, None)
        if line["pin"] is None:
            problems.append(f"bus {line['bus']['name']!r}: out of pins; list its `select_pins`")
    problems.raise_any()
