"""An Arduino sketch for each controller: the portable core, the board's tables, and its pins."""

import zlib
from collections.abc import Iterator
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.rendering import render, shipped_text
from ttdcompiler.export.arduinos import pin_warnings, pins_that_an_esp32_cannot_drive
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.pins import Wire, wires_of
from ttdcompiler.export.traffic import burst_table, bus_tables
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Layout
from ttdcompiler.image.units import DEFAULT_BAUD, MOST_BEAM_BYTES, Unit, layout_of, units_of
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.superseded import known_miswiring
from ttdcompiler.spec.hardware.wiring import MAIN
from ttdcompiler.spec.values.model import Table

_MOST_LINES = 0xFF
_CONTROLLER_VOLTAGES = (5.0, 3.3)
_SAFE_EXCESS_V = 0.3  # the usual limit above a chip's supply, past which its input diodes conduct


def firmware_files(image: Image) -> dict[Path, str]:
    board, layout, names = image.job.board, layout_of(image), Namespace()
    files = {}
    for unit in _programmable_units(image, layout):
        sketch = Path(names.claim(board.name if unit.name == MAIN else f"{board.name} {unit.name}"))
        context = _context(image, layout, unit)
        files[sketch / f"{sketch}.ino"] = render("sketch.ino.j2", context)
        files[sketch / "ttdc_board.h"] = render("ttdc_board.h.j2", context)
        files |= {sketch / name: shipped_text(name) for name in ("ttdc_core.h", "ttdc_core.c")}
    return files


def firmware_warnings(image: Image) -> list[str]:
    """The warnings that stand at the head of the sketches."""
    board, units = image.job.board, _programmable_units(image, layout_of(image))
    warnings = (text for unit in units for text in _warnings(board, unit, _wires(unit)))
    return list(dict.fromkeys(warnings))


def _programmable_units(image: Image, layout: Layout) -> list[Unit]:
    board = image.job.board
    units = [unit for unit in units_of(board, layout) if unit.link.protocol != "opensourceris"]
    if not units:
        raise InputError(f"{board.name!r} runs its maker's firmware; use `ttdc flash` as it is")
    return units


def _context(image: Image, layout: Layout, unit: Unit) -> Table:
    buses, lines = bus_tables(layout, unit.frames)
    startup = b"".join(frame.data for frame in unit.startup)
    size = max(unit.size, len(startup))
    if size > MOST_BEAM_BYTES or len(lines) > _MOST_LINES:
        raise InputError(
            f"controller {unit.name!r} sends {size:,} bytes at a time on {len(lines)} selects, and "
            f"the firmware takes {MOST_BEAM_BYTES:,} on {_MOST_LINES}; give panels their own `link`"
        )
    wires = _wires(unit)
    pin_of = {(wire.bus.name, wire.select): wire.pin for wire in wires}
    beam_bursts = burst_table(unit.lines, unit.frames, lines)
    stored = unit.stored_beams(image)
    return {
        "board": image.job.board.name,
        "verified": image.verified,
        "warnings": list(_warnings(image.job.board, unit, wires)),
        "not_on_esp32": pins_that_an_esp32_cannot_drive(wires),
        "baud": unit.link.baud or DEFAULT_BAUD,
        "fingerprint": unit.fingerprint,
        "beam_bytes": unit.size,
        "buses": buses,
        "lines": [line | {"pin": pin_of[line["bus"]["name"], line["select"]]} for line in lines],
        "widest_burst": max(len(burst["frames"]) for burst in beam_bursts),
        "beam_rows": _rows(beam_bursts),
        "startup_rows": _rows(burst_table(unit.lines, unit.startup, lines)),
        "startup": startup,
        "startup_check": unit.startup_check,
        "stored": stored,
        "stored_check": zlib.crc32(b"".join(stored)),
        "image_beams": image.beams,
    }


def _wires(unit: Unit) -> list[Wire]:
    buses = {line.bus.name: line.bus for line in unit.lines}
    selects = {name: sorted({f.select for f in unit.frames if f.bus == name}) for name in buses}
    return wires_of([(bus, select) for name, bus in buses.items() for select in selects[name]])


def _warnings(board: Board, unit: Unit, wires: list[Wire]) -> Iterator[str]:
    yield from known_miswiring(board)
    groups = (chip.group for line in unit.lines for chip in line.chips)
    voltages = {g.part or g.name: g.logic_voltage for g in groups if g.logic_voltage}
    for part, volts in voltages.items():
        too_high = [f"{v:g} V" for v in _CONTROLLER_VOLTAGES if v > volts + _SAFE_EXCESS_V + 1e-9]
        if too_high:
            yield (
                f"the logic of {part} is {volts:g} V, and a {' or '.join(too_high)} controller can "
                "destroy it; put a level shifter between them, unless the board has one"
            )
    yield from pin_warnings(wires, uses_spi=any(line.bus.clock_pin is None for line in unit.lines))
    if unit.link.protocol != "ttdc":
        yield (
            f"the link of {unit.name!r} has the protocol {unit.link.protocol!r}, and this sketch "
            'speaks "ttdc"; change the profile, or flash with --protocol ttdc'
        )


def _rows(bursts: list[Table]) -> list[Table]:
    """Bursts that repeat, each time with the bytes that come next, take one row of the table."""
    rows: list[Table] = []
    for burst in bursts:
        if rows and _continues(rows[-1], burst):
            rows[-1]["count"] += 1
        else:
            rows.append(burst | {"count": 1})
    return rows


def _continues(row: Table, burst: Table) -> bool:
    expected = [
        (f["line"], f["size"], f["offset"] + row["count"] * f["size"]) for f in row["frames"]
    ]
    found = [(f["line"], f["size"], f["offset"]) for f in burst["frames"]]
    return found == expected and burst["wait_us"] == row["wait_us"]
