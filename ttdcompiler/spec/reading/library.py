"""Finding and reading boards, with the parts and calibrations that they name."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.base.files import StrPath, beside, read_text
from ttdcompiler.spec.hardware.board import Board, Fault
from ttdcompiler.spec.hardware.defects import defect_problems, groups_measured_by, sets_free_bits
from ttdcompiler.spec.hardware.gain import aimed_at_gain, with_gain
from ttdcompiler.spec.hardware.measured import CALIBRATION_VERSION, CalibrationFile, Measurement
from ttdcompiler.spec.hardware.part import Part
from ttdcompiler.spec.hardware.placing import placed
from ttdcompiler.spec.hardware.wiring import wire_up
from ttdcompiler.spec.reading.documents import read_stored, read_toml
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Table, validate

Kind = Literal["board", "part"]
_MOST_INHERITED = 8


@cache
def shipped(kind: Kind) -> dict[str, Path]:
    folder = Path(str(resources.files("ttdcompiler.boards"))) / ("parts" if kind == "part" else "")
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def locate(kind: Kind, name: StrPath, folder: Path) -> Path:
    """A shipped name, or a file relative to `folder`."""
    text, known = str(name), shipped(kind)
    if isinstance(name, str) and text.lower() in known:
        return known[text.lower()]
    path = beside(folder, text)
    if path.suffix.lower() == ".toml" or len(Path(text).parts) > 1 or not isinstance(name, str):
        return path
    raise InputError(
        f"there is no {kind} named {text[:80]!r}; {suggest(text, known)} "
        "(or name a .toml file; `ttdc boards` lists what ships)"
    )


def read_any(path: Path) -> Board | Part:
    """A board, or else a part."""
    table = read_toml(path)
    if "layer" in table or "panel" in table:
        return read_board(path)
    if not table.keys() & {"kind", "part"}:
        raise InputError(
            f"{path}: is neither a board, which has a [[layer]] or a [[panel]], nor a part, which "
            "has a `kind`; add one of them"
        )
    return validate(Part, _inherit({"name": path.stem, **table}, path.parent), path)


def in_full(path: Path) -> str:
    """A profile as it is written, and then, as comments, the shipped parts that it rests on.

    The text is thus a profile itself, which a user can save and change.
    """
    texts = [read_text(path, limits.PROFILE_BYTES).rstrip()]
    for part in dict.fromkeys(_shipped_parts_in(path)):
        lines = read_text(part, limits.PROFILE_BYTES).splitlines()
        heading = (
            f"# ---- part {part.stem}, for reference ----\n"
            "# To change one of its keys, write that key beside the `part` that names it.\n#\n"
        )
        texts.append(heading + "\n".join(f"# {line}".rstrip() for line in lines))
    return "\n\n".join(texts).expandtabs(4)


def _shipped_parts_in(path: Path) -> Iterator[Path]:
    """Those that a valid profile names, and those that they name in turn."""
    table = read_toml(path)
    groups = [*table.get("layer", ()), *table.get("panel", ())]
    for entry in (table, *groups, *(group.get("delay", {}) for group in groups)):
        if part := shipped("part").get(entry.get("part", "").lower()):
            yield part
            yield from _shipped_parts_in(part)


def read_calibration(path: Path) -> list[Measurement]:
    table = read_stored(
        path,
        "calibration",
        limits.MEASUREMENT_BYTES,
        "make one with `ttdc calibrate`",
        newest=CALIBRATION_VERSION,
    )
    return list(validate(CalibrationFile, table, path).measured)


def read_board(source: StrPath | Mapping[str, Any], folder: Path = Path()) -> Board:
    """A board with its parts and calibrations filled in, so that it names no other file."""
    if isinstance(source, Mapping):
        table, label = {"name": "board", **source}, "board"
    else:
        path = locate("board", source, folder)
        table, label, folder = {"name": path.stem, **read_toml(path)}, str(path), path.parent
    problems = Problems()
    for key, most in (("layer", limits.LAYERS), ("panel", limits.PANELS)):
        if isinstance(groups := table.get(key), list | tuple):
            limits.enforce(f"{label}: {key}: the count of {key}s", len(groups), most, "use fewer")
            table[key] = [
                _fill_group(group, folder, f"{label}: {key}[{number}]", problems)
                for number, group in enumerate(groups)
            ]
    try:
        board = validate(Board, table, label)
    except InputError as error:
        # A layer whose part was not found lacks that part's keys, which is no news.
        unfilled = tuple(problem.partition("]")[0] + "]" for problem in problems)
        news = [p for p in error.problems if not (p.startswith(unfilled) and "missing" in p)]
        raise InputError(*problems, *news) from None
    measured = []
    for group in (None, *board.groups.values()):
        for name in (group or board).calibration:
            with problems.gather(f"{label}: calibration: "):
                tables = read_calibration(beside(folder, name))
                aim = {"layer": group.name, "part": None} if group else {}
                measured += [table.model_copy(update=aim) for table in tables]
    with problems.gather():
        board = amend(board, label, measured)
    problems.raise_any()
    return board


def _fill_group(group: object, folder: Path, key: str, problems: Problems) -> object:
    if not isinstance(group, dict):
        return group
    with problems.gather(f"{key}.delay.part: "):
        group = _with_delay_part(group, folder)
    if isinstance(group.get("board"), str):
        with problems.gather(f"{key}.board: "):
            return _copy_panel(group, folder)
    with problems.gather(f"{key}.part: "):
        return _inherit(group, folder)
    return group


def _with_delay_part(panel: Table, folder: Path) -> Table:
    """The panel with the part of its TTDs filled in. They do not take that part's name."""
    if not isinstance(delay := panel.get("delay"), dict):
        return panel
    filled = _inherit(delay, folder)
    return panel | {"delay": {k: v for k, v in filled.items() if k != "name" or k in delay}}


def _copy_panel(group: Table, folder: Path) -> Table:
    path = locate("board", group["board"], folder)
    other = read_toml(path)
    panels = other.get("panel")
    if not (isinstance(panels, list) and len(panels) == 1 and isinstance(panels[0], dict)):
        raise InputError(f"{path} must be a board of exactly one [[panel]]")
    if extra := {"layer", "bus", "chip", "fault", "calibration", "measured"} & other.keys():
        raise InputError(f"{path} has {sorted(extra)}, which a copy would lose; move them here")
    delay = panels[0].get("delay")
    if "calibration" in panels[0] or (isinstance(delay, dict) and "calibration" in delay):
        raise InputError(f"{path} names a calibration, which a copy would lose; move it here")
    panel = _inherit(_with_delay_part(panels[0], path.parent), path.parent)
    panel |= _inherit(group, folder)
    return {"link": other.get("link", {}), **panel, "board": path.stem}


def _inherit(table: Table, folder: Path, depth: int = 0) -> Table:
    """The table on top of the keys of the part that it names."""
    if not isinstance(table.get("part"), str):
        return table
    if depth > _MOST_INHERITED:
        raise InputError(f"part {table['part']!r} inherits from itself; break the circle")
    path = locate("part", table["part"], folder)
    base = _inherit({"name": path.stem, **read_toml(path)}, path.parent, depth + 1)
    name = path.stem if path in shipped("part").values() else validate(Part, base, path).name
    if "field" in table:  # the gain took over one of the fields that are now replaced
        base.pop("gain", None)
    if "startup" in table:  # whoever restates the start-up means all of it
        base.pop("enable", None)
    if isinstance(base.get("gain"), dict) and isinstance(table.get("gain"), dict):
        table = table | {"gain": _overlaid(base["gain"], table["gain"])}
    if "sense" in table:  # whoever states the sense has checked it
        base.pop("sense_confirmed", None)
    return _overlaid(base, table) | {"part": name}


def _overlaid(base: Table, table: Table) -> Table:
    """The keys of both. One way to give the states' sizes replaces the others."""
    sizes = {"step", "cells", "curve"}
    replaced = sizes - table.keys() if sizes & table.keys() else set()
    return {key: value for key, value in base.items() if key not in replaced} | table


def amend(
    board: Board, label: str, measured: Iterable[Measurement] = (), faults: Iterable[Fault] = ()
) -> Board:
    """The board with more measurements and faults, checked as a whole."""
    whole = with_gain(board)  # a measurement or a fault may be of a gain that is not yet in use
    added = placed(aimed_at_gain(measured, board), whole)
    measured, faults = (*aimed_at_gain(board.measured, board), *added), (*board.faults, *faults)
    named, freed = {fault.layer for fault in faults}, set()
    for measurement in measured:
        for group in groups_measured_by(measurement, whole):
            named.add(group.name)
            if sets_free_bits(measurement, group):
                freed.add(group.name)
    table = with_gain(board, named).as_table() | {"fault": faults, "measured": measured}
    table.pop("calibration", None)
    for name, entry in _group_tables(table):
        entry.pop("calibration", None)
        if name in freed:
            entry["use_free_bits"] = True
    return checked(validate(Board, table, label), label)


def _group_tables(board: Table) -> Iterator[tuple[str, Table]]:
    """Each table of a valid board that describes devices, with the name of their group."""
    for entry in (*board.get("layer", ()), *board.get("panel", ())):
        yield entry["name"], entry
        if delay := entry.get("delay"):
            yield delay.get("name", f"{entry['name']}.delay"), delay


def checked(board: Board, label: str) -> Board:
    """The board, if its wiring, faults and measurements agree with its layers."""
    problems = Problems(defect_problems(board))
    with problems.gather():
        wire_up(board)
    problems.raise_any(f"{label}: ")
    return board
