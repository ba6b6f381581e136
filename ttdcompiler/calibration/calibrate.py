"""`calibrate`: measurements in, a calibration file and a summary out."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath, write_files
from ttdcompiler.calibration.findings import Findings, acts_as_delay, findings_of
from ttdcompiler.calibration.sweeps import Device, Sweep, state_tables
from ttdcompiler.calibration.tables import read_table
from ttdcompiler.calibration.touchstone import SUFFIX, read_folder
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.reading.request import Quantity, read_options, with_unit
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    FORMAT_VERSION,
    Frequency,
    Index,
    Model,
    Name,
    validate,
)
from ttdcompiler.spec.values.quantities import FREQUENCY


class _Options(Model):
    kind: Annotated[Literal["delay", "phase", "path"], ANY_CASE] | None = None
    part: Name | None = None
    layer: Name | None = None
    chain: Index | None = None
    device: Index | None = None
    carrier: Frequency | None = None


@dataclass(frozen=True)
class Calibration:
    path: Path
    findings: tuple[Findings, ...]  # one for each device measured
    notes: tuple[str, ...]


def calibrate(
    source: StrPath,
    output: StrPath,
    *,
    kind: str | None = None,
    part: str | None = None,
    layer: str | None = None,
    chain: int | None = None,
    device: int | None = None,
    mapping: StrPath | None = None,
    rank: bool = False,
    parameter: str | None = None,
    carrier: Quantity | None = None,
) -> Calibration:
    """Turn a folder of Touchstone files or a CSV table into the calibration file `output`.

    The keywords are the flags of `ttdc calibrate`.
    """
    options = read_options(
        _Options, kind=kind, part=part, layer=layer, chain=chain, device=device,
        carrier=with_unit(carrier, "Hz"),
    )  # fmt: skip
    path, target = Path(source), Path(output)
    if target.resolve() == path.resolve():
        raise InputError(f"{target}: is the measurement itself; name another output file")
    sweeps, of_paths, notes = _read(path, mapping, parameter)
    kind = "path" if of_paths else options.kind
    if (part and layer) or (kind == "path" and (part or layer or device is not None)):
        raise InputError("give only one of --part, --layer and --kind path (an `antenna` column)")
    codes = _codes(sweeps, rank, kind == "path", notes)
    by_device: dict[Device, list[Sweep]] = {}
    for sweep in sweeps:
        own_chain, own_index = sweep.device  # a table's own columns outrank the flags
        place = (
            chain if own_chain is None else own_chain,
            device if own_index is None else own_index,
        )
        by_device.setdefault(place, []).append(sweep)
    measurements = []
    for (chain, index), own_sweeps in sorted(by_device.items(), key=lambda entry: entry[0]):
        head = {
            "source": path.resolve().name,
            "kind": kind or "phase",
            "part": part,
            "layer": layer,
        }
        table = head | {"chain": chain, "index": index} | state_tables(own_sweeps, codes)
        measurement = validate(Measurement, table, path)
        kind = kind or ("delay" if acts_as_delay(measurement) else "phase")
        measurements.append(measurement.model_copy(update={"kind": kind}))
        _check_carrier(measurement, options.carrier)
    findings = tuple(findings_of(measurement, options.carrier) for measurement in measurements)
    stored = {"format": "ttdcompiler-calibration", "version": FORMAT_VERSION}
    text = json.dumps(stored | {"measured": [m.as_table() for m in measurements]}) + "\n"
    limits.enforce(
        f"{target}: its size", len(text), limits.MEASUREMENT_BYTES, "measure fewer points"
    )
    write_files({target: text})
    return Calibration(target, findings, tuple(notes))


def _read(
    path: Path, mapping: StrPath | None, parameter: str | None
) -> tuple[list[Sweep], bool, list[str]]:
    if path.is_dir():
        return read_folder(path, Path(mapping) if mapping else None, parameter), False, []
    if SUFFIX.fullmatch(path.suffix):
        raise InputError(f"{path}: is one state; name the folder that holds all of them")
    if mapping or parameter:
        raise InputError(f"{path}: --map and --parameter are for a folder of Touchstone files")
    sweeps, of_paths, ignored = read_table(path)
    return sweeps, of_paths, [f"the column {heading!r} was not used" for heading in ignored]


def _codes(sweeps: list[Sweep], rank: bool, of_paths: bool, notes: list[str]) -> dict[float, int]:
    """Whole numbers are the codes themselves. Others, such as volts, are numbered in order."""
    numbers = sorted({sweep.number for sweep in sweeps})
    if not rank and all(n % 1 == 0 and 0 <= n < 1 << limits.BITS for n in numbers):
        if of_paths and numbers[0] == 1:
            notes.append("there is no antenna 0; if yours count from 1, pass --rank")
        return {number: int(number) for number in numbers}
    notes.append(
        f"the numbers {numbers[0]:g} to {numbers[-1]:g} became 0 to {len(numbers) - 1}, in order; "
        "the file keeps each as a `label`"
    )
    return {number: code for code, number in enumerate(numbers)}


def _check_carrier(measurement: Measurement, carrier: float | None) -> None:
    points, show = measurement.frequencies_hz, FREQUENCY.show
    if points and carrier and not points[0] <= carrier <= points[-1]:
        raise InputError(
            f"--carrier: {show(carrier)} is outside the measured {show(points[0])} to "
            f"{show(points[-1])}; choose one inside"
        )
