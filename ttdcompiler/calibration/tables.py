"""A CSV table of state against delay, phase and loss, with or without frequency."""

from pathlib import Path

import numpy as np

from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.calibration.sheets import Sheet, read_sheet
from ttdcompiler.calibration.sweeps import Sweep
from ttdcompiler.spec.values.quantities import ANGLE, DECIBELS, DELAY, FREQUENCY, NUMBER

_EXAMPLE = "state,delay_ps,phase_deg,loss_db"
_KEYS = ("state", "antenna", "device", "chain")
_DIMENSIONS = dict.fromkeys(_KEYS, NUMBER) | {
    "frequency": FREQUENCY,
    "delay": DELAY,
    "phase": ANGLE,
    "lag": ANGLE,
    "loss": DECIBELS,
    "gain": DECIBELS,
}
_HEADINGS = {name: name for name in _DIMENSIONS} | {
    "code": "state",
    "element": "antenna",
    "freq": "frequency",
    "mag": "gain",
    "magnitude": "gain",
}

_Row = dict[str, float]


def read_table(path: Path) -> tuple[list[Sweep], bool, list[str]]:
    """The sweeps, whether they are of antenna paths, and the headings that were ignored."""
    sheet = read_sheet(path, _HEADINGS, _EXAMPLE)
    _check_columns(sheet)
    key = "antenna" if "antenna" in sheet.units else "state"
    problems, grouped = Problems(), dict[tuple[float | None, ...], dict[float, tuple[int, _Row]]]()
    for line, cells in sheet.rows:
        row = {}
        for name in cells:
            with problems.gather():
                row[name] = sheet.number(line, cells, name, _DIMENSIONS[name])
        if len(row) < len(cells):
            continue
        if any(row.get(name, 0) % 1 or row.get(name, 0) < 0 for name in _KEYS[1:]):
            problems.append(f"{path}: line {line}: antennas, devices and chains count 0, 1, 2, ...")
        points = grouped.setdefault((row[key], row.get("chain"), row.get("device")), {})
        if (other := points.setdefault(row.get("frequency", 0), (line, row)))[1] != row:
            problems.append(
                f"{path}: line {line}: {key} {row[key]:g} has other values on line {other[0]}; "
                "keep one, or tell them apart by a `device` or `frequency` column"
            )
    problems.raise_any()
    sweeps = [_sweep(path, key, [points[f] for f in sorted(points)]) for points in grouped.values()]
    return sweeps, key == "antenna", sheet.ignored


def _check_columns(sheet: Sheet) -> None:
    present, problems = sheet.units.keys(), Problems()
    if not present & {"state", "antenna"}:
        problems.append(f"there is no `state` or `antenna` column; use headings like `{_EXAMPLE}`")
    if not present & {"delay", "phase", "lag"}:
        problems.append(f"there is no `delay` or `phase` column; use headings like `{_EXAMPLE}`")
    for one, other in (
        ("state", "antenna"),
        ("device", "antenna"),
        ("phase", "lag"),
        ("loss", "gain"),
    ):
        if {one, other} <= present:
            problems.append(f"the columns `{one}` and `{other}` exclude each other; keep one")
    for name, unit in sheet.units.items():
        dimension = _DIMENSIONS[name]
        if dimension is NUMBER:
            continue
        bare = (cells[name] for _, cells in sheet.rows if cells[name][-1:].isdigit())
        if unit:
            try:
                dimension.scale(unit)
            except ValueError as error:
                problems.append(f"{name}: {error}")
        elif not dimension.bare_unit and any(cell.strip("0.,") for cell in bare):
            example = dimension.example.split()[-1]
            problems.append(
                f"{name}: has no unit; put one in its heading, as in `{name} ({example})`"
            )
    problems.raise_any(f"{sheet.path}: ")


def _sweep(path: Path, key: str, points: list[tuple[int, _Row]]) -> Sweep:
    line, first = points[0]
    frequency, delay, phase, lag, loss, gain = (
        np.array([row.get(name, 0.0) for _, row in points])
        for name in ("frequency", "delay", "phase", "lag", "loss", "gain")
    )
    phase, typical = phase - lag, float(delay.mean())
    if "frequency" not in first:
        frequency = frequency[:0]
    elif first.keys() & {"phase", "lag"}:
        # Beside a frequency, the phase is the whole of S21's. The delay helps to unwrap it.
        phase = np.unwrap((phase + 360 * frequency * typical + 180) % 360 - 180, period=360)
    else:
        phase = -360 * frequency * (delay - typical)
    if len(frequency) and frequency[0] <= 0:
        raise InputError(f"{path}: line {line}: frequency: must be above zero")
    chain, index = (int(first[name]) if name in first else None for name in ("chain", "device"))
    origin = f"{path}: line {line}"
    return Sweep(origin, first[key], frequency, phase, loss - gain, typical, (chain, index))
