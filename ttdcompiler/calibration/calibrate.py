"""`calibrate`: measurements in, a calibration file and a summary out."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import Content, StrPath, write_files
from ttdcompiler.calibration.assembly import measurements_of
from ttdcompiler.calibration.findings import Findings, findings_of
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.gather import read_source
from ttdcompiler.calibration.target import held, target_of
from ttdcompiler.calibration.writing import calibration_text
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.reading.request import Document, Quantity, read_options, with_unit
from ttdcompiler.spec.values.quantities import FREQUENCY

_PLOT_FORMATS = (".png", ".svg")


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` wrote. It can stand wherever the path of a calibration is due."""

    path: Path
    findings: tuple[Findings, ...]  # one for each device measured
    notes: tuple[str, ...]

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def calibrate(
    source: StrPath,
    output: StrPath,
    *,
    kind: str | None = None,
    part: StrPath | None = None,
    layer: str | None = None,
    chain: int | None = None,
    device: int | None = None,
    mapping: StrPath | None = None,
    rank: bool = False,
    parameter: str | None = None,
    carrier: Quantity | None = None,
    board: Document | None = None,
    labels: str | None = None,
    first: int | None = None,
    opt: int | None = None,
    reference: StrPath | None = None,
    feed_port: int | None = None,
    column: str | Iterable[str] = (),
    sheet: str | None = None,
    sign: str | None = None,
    magnitude: str | None = None,
    delay: Quantity | None = None,
    accept: str | Iterable[str] = (),
    plot: StrPath | None = None,
    progress: Progress = no_progress,
) -> Calibration:
    """Turn measurements of a part's states, or of the antennas' paths, into a calibration file.

    Most files need no keyword. Where a file can be read in two ways, the error gives both, and
    the keyword (as a flag of `ttdc calibrate`) that settles it.

    Parameters
    ----------
    source : path
        A folder or zip archive of Touchstone files or CSV sweeps; a CSV or .xlsx table; an MDIF
        or CITI file; or one multi-port Touchstone file of a feed.
    output : path
        The JSON file to write.
    kind : {"delay", "phase", "gain", "path"}, optional
        What was measured. By default the labels and the response tell.
    part : str or path, optional
        Apply to every device of this part. A shipped part or a part's file is checked against now.
    layer : str, optional
        Apply to every device of this layer or panel.
    chain, device : int, optional
        Apply within one RF chain, or to one device of the layer. Both count from 0.
    mapping : path, optional
        A table of `file,state`, for files whose names do not give their labels.
    rank : bool
        Number the states 0, 1, 2, ... in the order of their labels.
    parameter : str, optional
        The S-parameter to read, such as "S31". The default is S21, or S11 of a one-port.
    carrier : str or float, optional
        The frequency, in Hz if a number, at which to report and check phase and loss.
    board : str, path or dict, optional
        The board that this is for, so that every check is made now and not only when compiling.
    labels : str, optional
        What the labels are: "code", "bin", "bin-lsb", "hex", "gray", "down", "rank", "volts",
        "deg", "ps", "ns" or "db".
    first : int, optional
        The number that the source gives to the first antenna, device or state.
    opt : {0, 1}, optional
        The level at which the part's free bit, such as the PE44820's OPT, was held.
    reference : path or str, optional
        The file, row or label of a thru, which is divided out of every sweep.
    feed_port : int, optional
        The common port of a multi-port feed, counted from 1.
    column : str or list of str
        Headings to use where several give the same thing. "HEADING=MEANING" says what one means.
    sheet : str, optional
        The sheet of a workbook to read.
    sign : {"s21", "lag"}, optional
        Whether the phases are S21's, where a lag is negative, or are lags.
    magnitude : {"loss", "gain", "linear"}, optional
        Whether a table's magnitudes are losses in dB, gains in dB or ratios of voltages.
    delay : str or float, optional
        Roughly the sweeps' delay, in seconds if a number, where their points are too far apart.
    accept : str or list of str
        Checks to overrule, now and when compiling: "kind", "step", "sense", "loss", "jump", "band".
    plot : path, optional
        A .png or .svg file in which to draw the measurement beside nominal.
    progress : callable, optional
        Called with the task's name, the files read and the files in all.

    Returns
    -------
    Calibration
        Its `path`, its `notes`, and `findings` for each device. It can be passed as `calibration`.

    Raises
    ------
    InputError
        If a file is faulty or ambiguous, or contradicts the part. Nothing is then written.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("states.csv").write_text("State (deg),Lag (deg)\\n0,0\\n90,88\\n180,183\\n")
    >>> result = ttdcompiler.calibrate("states.csv", "shifter.json", part="pe44820")
    >>> result.findings[0].codes
    (0, 64, 128)
    >>> ttdcompiler.compile_design(board="pe44820-array", angle=0, calibration=result).verified
    True
    """
    options = read_options(
        Options, kind=kind, part=None if part is None else str(part), layer=layer,
        chain=with_unit(chain, ""), device=with_unit(device, ""), carrier=with_unit(carrier, "Hz"),
        labels=labels, rank=bool(rank), first=with_unit(first, ""), opt=with_unit(opt, ""),
        parameter=parameter, feed_port=with_unit(feed_port, ""), column=_listed(column),
        sheet=sheet, sign=sign, magnitude=magnitude, delay=with_unit(delay, "s"),
        accept=_listed(accept),
    )  # fmt: skip
    path, stored, picture = Path(source), Path(output), Path(plot) if plot else None
    map_path, thru = (
        Path(mapping) if mapping else None,
        None if reference is None else str(reference),
    )
    _check_outputs(stored, picture, [path, *([map_path] if map_path else [])])
    target = target_of(board, options)
    options = options.model_copy(update={"part": target.part_name or options.part})
    found, references = read_source(path, options, map_path, thru, progress)
    has_levels = opt is not None or any(sweep.free_level is not None for sweep in found.sweeps)
    free_bit = target.free_bit() if has_levels else None
    measurements = measurements_of(found, references, options, path.resolve().name, free_bit)
    _check_carrier(measurements[0], options.carrier)
    at = options.carrier or target.carrier(measurements[0])
    measurements, notes = held(measurements, target, at)
    files: dict[Path, Content] = {stored: calibration_text(stored, measurements)}
    if picture:
        from ttdcompiler.calibration.plot import picture_of

        files[picture] = picture_of(measurements, target.holding(measurements), at, picture.suffix)
    write_files(files)
    findings = tuple(findings_of(measurement, at) for measurement in measurements)
    own_name = f"calibration {measurements[0].source!r}: "
    notes = [*found.notes, *(note.removeprefix(own_name) for note in notes)]
    return Calibration(stored, findings, tuple(dict.fromkeys(notes)))


def _listed(value: object) -> object:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value


def _check_outputs(stored: Path, picture: Path | None, inputs: list[Path]) -> None:
    if any(stored.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{stored}: is the measurement itself; name another output file")
    if picture and (picture.suffix.lower() not in _PLOT_FORMATS or picture == stored):
        raise InputError(f"--plot: {picture} must be a file of its own, ending in .png or .svg")


def _check_carrier(measurement: Measurement, carrier: float | None) -> None:
    points, show = measurement.frequencies_hz, FREQUENCY.show
    if points and carrier and not points[0] <= carrier <= points[-1]:
        raise InputError(
            f"--carrier: {show(carrier)} is outside the measured {show(points[0])} to "
            f"{show(points[-1])}; choose one inside"
        )
