"""From a design file and the options that override it, to a job."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.base.files import StrPath, beside
from ttdcompiler.spec.designs.channel_file import read_channels
from ttdcompiler.spec.designs.design import DIRECTION_KEYS, Design
from ttdcompiler.spec.designs.shape import BeamShape
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.gain import with_gain_as_needed
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.documents import read_toml
from ttdcompiler.spec.reading.library import amend, read_board, read_calibration
from ttdcompiler.spec.values.model import ModelT, Table, validate

Document = StrPath | Mapping[str, Any]
"""A file, or the table that it would hold."""

Quantity = str | float
"""Text with a unit, or a number in SI units (degrees for angles, dB for losses)."""

_TABLE_OF = {
    **dict.fromkeys(("carrier", "bandwidth", "subcarriers"), "band"),
    **dict.fromkeys(("angle", "elevation", "focus", "split", "sweep"), "beam"),
    **dict.fromkeys(BeamShape.model_fields, "beam"),
    **dict.fromkeys(("objective", "user_weights"), "scene"),
}
_ANY_SCENE = {"power": "1 W", "noise": "1 W", "channels": "any.npz"}
_PARTNERS: dict[str, Table] = {  # what an option needs beside it, to be judged alone
    "elevation": {"beam": {"angle": 0}},
    "mainlobe": {"beam": {"sidelobes": -20}},
    "objective": {"scene": _ANY_SCENE},
    "user_weights": {"scene": _ANY_SCENE},
}
_SI_UNITS = {"carrier": "Hz", "bandwidth": "Hz", "focus": "m"}


def with_unit(value: object, unit: str) -> object:
    """Python callers may pass plain numbers and arrays; files and flags may not."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [with_unit(item, unit) for item in value]
    plain = isinstance(value, Real) and not isinstance(value, bool)
    return f"{value!r} {unit}" if plain and unit else value


def read_job(
    design: Document | None,
    board: Document | None,
    calibration: StrPath | Iterable[StrPath],
    options: Mapping[str, object],
) -> Job:
    table, label, folder = _design_table(design)
    problems = Problems()
    given = {
        key: with_unit(value, _SI_UNITS.get(key, ""))
        for key, value in options.items()
        if value is not None
    }
    given = {key: value for key, value in given.items() if _sound(key, value, problems)}
    if "scene" not in table or given.keys() & DIRECTION_KEYS:
        for key in [key for key in given if _TABLE_OF.get(key) == "scene"]:
            problems.append(f"{_flag(key)}: is for a design with a [scene]; remove it")
            del given[key]
    named_board = table.pop("board", None)
    with problems.gather():
        plan = validate(Design, _override(table, given), label)
    with problems.gather():
        hardware = (
            read_board(board) if board is not None else _named_board(named_board, folder, label)
        )
    problems.raise_any()

    measured = []
    with problems.gather(f"{label}: calibration: "):
        measured = read_calibrations(beside(folder, name) for name in plan.calibration)
    with problems.gather():
        measured += read_calibrations(calibration)
    channels = None
    if plan.scene and plan.scene.channels is not None:
        with problems.gather(f"{label}: scene.channels: "):
            channels = read_channels(beside(folder, plan.scene.channels))
    problems.raise_any()
    if measured or plan.faults:
        hardware = amend(hardware, label, measured, plan.faults)
    hardware = with_gain_as_needed(hardware, shaped=plan.shaped)

    resolved = {k: v for k, v in plan.as_table().items() if k not in ("calibration", "fault")}
    resolved |= {"method": plan.method, "band": hardware.band.as_table() | plan.band.as_table()}
    if plan.beam.weights and not plan.beam.count and not plan.scene:
        resolved["beam"]["angle"] = 0  # weights multiply the steering, so alone they are all of it
    if channels:
        # The image must not change with the folder that it was compiled in.
        resolved["scene"]["channels"] = beside(folder, resolved["scene"]["channels"]).name
        resolved["band"].setdefault("subcarriers", channels.to_panel.shape[1])
    return Job(hardware, validate(Design, resolved, label), channels).checked(label)


def read_options(model: type[ModelT], **options: object) -> ModelT:
    """Validate a command's options, so that errors name the flags."""
    try:
        return validate(model, {k: v for k, v in options.items() if v is not None}, "")
    except InputError as error:
        parts = (line.removeprefix(": ").partition(":") for line in error.problems)
        raise InputError(*(f"{_flag(key)}:{rest}" for key, _, rest in parts)) from None


def read_calibrations(paths: StrPath | Iterable[StrPath]) -> list[Measurement]:
    listed = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files = [path for path in listed if path is not None]
    if wrong := [path for path in files if not isinstance(path, str | os.PathLike)]:
        raise InputError(
            "calibration: must be a file from `ttdc calibrate`, or what `calibrate` returns, "
            f"not a {type(wrong[0]).__name__}"
        )
    return [table for path in files for table in read_calibration(Path(path))]


def _design_table(design: Document | None) -> tuple[Table, str, Path]:
    if design is None or isinstance(design, Mapping):
        return dict(design or {}), "design", Path()
    if not isinstance(design, str | os.PathLike):
        raise InputError(f"design: must be a file or a dict, not a {type(design).__name__}")
    path = Path(design)
    table = read_toml(path)
    if "layer" in table or "panel" in table:
        raise InputError(f"{path}: this is a board, not a design; pass it as --board {path}")
    return table, str(path), path.parent


def _named_board(name: object, folder: Path, label: str) -> Board:
    if not isinstance(name, str | Mapping):
        raise InputError(
            f'{label}: board: missing; pass --board, or write board = "NAME" at the top of the '
            "design (`ttdc boards` lists the names)"
        )
    try:
        return read_board(name, folder)
    except InputError as error:
        raise InputError(*(f"{label}: board: {problem}" for problem in error.problems)) from None


def _sound(key: str, value: object, problems: Problems) -> bool:
    """Judge an option alone, so that its error names the flag and not the file."""
    try:
        validate(Design, _override(_PARTNERS.get(key, {}), {key: value}), "")
    except InputError as error:
        problems += [f"{_flag(key)}: {line.split(': ', 2)[-1]}" for line in error.problems]
        return False
    return True


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _override(table: Table, options: Mapping[str, object]) -> Table:
    table = dict(table)
    if options.keys() & DIRECTION_KEYS:
        # A stated direction replaces whatever gave the directions before.
        table.pop("scene", None)
        beam = table.pop("beam", None)
        kept = {*BeamShape.model_fields, *(() if "focus" in options else ("elevation",))}
        if isinstance(beam, dict):
            table["beam"] = {key: value for key, value in beam.items() if key in kept}
    for key, value in options.items():
        if key not in _TABLE_OF:
            table[key] = value
        elif isinstance(inner := table.get(_TABLE_OF[key], {}), dict):
            table[_TABLE_OF[key]] = inner | {key: value}
    return table
