"""`diagnose_board`: from readings at a probe to a mended profile. Start reading at procedure.py."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Unpack

from pydantic import Field

from ttdcompiler.base.arrays import no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath, copy_to_keep, write_files
from ttdcompiler.bench.diagnose.document import Profile
from ttdcompiler.bench.diagnose.mending import mended, needs_firmware
from ttdcompiler.bench.diagnose.procedure import diagnose, require_diagnosable
from ttdcompiler.bench.diagnose.result import Diagnosis
from ttdcompiler.bench.opening import bench_job, journal_beside, open_bench
from ttdcompiler.bench.options import BenchOptions, describes_bench
from ttdcompiler.spec.designs.probe import Places, parse_probes
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.reading.request import Document, Quantity, read_options, with_unit
from ttdcompiler.spec.values.model import Index, Model, Whole

__all__ = ["Diagnosis", "diagnose_board"]


class _Numbers(Model):
    readings: Annotated[Whole, Field(ge=1)] | None = None
    seed: Index = 0


@describes_bench
def diagnose_board(
    design: Document | None = None,
    output: StrPath | None = None,
    *,
    probe: Places,
    board: Document | None = None,
    carrier: Quantity | None = None,
    bandwidth: Quantity | None = None,
    subcarriers: int | None = None,
    calibration: StrPath | Iterable[StrPath] = (),
    readings: int | None = None,
    seed: int = 0,
    **bench: Unpack[BenchOptions],
) -> Diagnosis:
    """Find where a real board differs from its profile, and write the mended profile.

    The board need not be aligned: unequal feeds are no fault. Give two probes if you can, since
    one cannot show the order of the antennas, nor by power lead against lag.

    Parameters
    ----------
    design : path or dict, optional
        Gives the board, the band, any calibrations and a surface's source. Its beams are unused.
    output : path, optional
        The .toml file to write, changed or not. What it held before is kept as NAME.toml.bak.
        Readings are saved beside it, so that a broken run resumes.
    {probe}
    board : str, path or dict, optional
        A shipped board's name or a profile, in place of the design's.
    carrier, bandwidth : float or str, optional
        In Hz, or with a unit. Power is read at the carrier, and complex readings over the band.
    subcarriers : int, optional
        As for `compile_design`.
    calibration : path or list, optional
        What is already known of the board. The mended profile does not name these files.
    readings : int, optional
        How many beams to read at all probes together. The default is 16 for each element, and
        fewer for each of a large board's.
    seed : int
        Of the probe beams.
    {bench}

    Returns
    -------
    Diagnosis
        `findings`, each with its `kind`, `summary`, `evidence` and whether it is `settled`;
        `unsettled`, what these readings cannot show; `profile`, the mended TOML text; `changed`;
        `needs_firmware`, if ttdc's firmware must be exported again for that profile; and
        `readings`, the number taken. `as_dict()` has all but the text.

    Raises
    ------
    InputError
        If a file or an argument is wrong, or the board has over 1,024 elements in a chain.
    LinkError
        If the board or the instrument stops answering. With `output`, the same call resumes.
    MismatchError
        If the readings are unsound, or no known fault explains them. Nothing is written.
    TtdcError
        With `offline`, and `exit_status` 6, while readings are still to be filled in.

    Examples
    --------
    With no connection, the first call writes the probe beams and asks for their readings. Here
    the simulator plays a board that is just as its profile says.

    >>> import contextlib, math
    >>> setup = {"board": "cn0566", "probe": 20, "offline": "probes"}
    >>> with contextlib.suppress(ttdcompiler.TtdcError):
    ...     ttdcompiler.diagnose_board(**setup)
    >>> probes = ttdcompiler.load_image("probes/round-1")
    >>> with open("probes/round-1/readings.csv", "w") as table:
    ...     print("beam,power (dBm)", file=table)
    ...     for beam in range(probes.beams):
    ...         field = ttdcompiler.simulate(probes, beam).field.mean()
    ...         print(beam, 20 * math.log10(abs(field)), sep=",", file=table)
    >>> diagnosis = ttdcompiler.diagnose_board(output="mended.toml", **setup)
    >>> diagnosis.findings
    ()
    >>> ttdcompiler.compile_design(board="mended.toml", angle=-30).verified
    True
    """
    numbers = read_options(_Numbers, readings=with_unit(readings, ""), seed=with_unit(seed, ""))
    probes, path = parse_probes(probe), _output(output, design)
    band = {"carrier": carrier, "bandwidth": bandwidth}
    job = bench_job(
        design, probes, board=board, subcarriers=subcarriers, calibration=calibration, **band
    )
    require_diagnosable(job)
    profile = Profile(design, board)
    with open_bench(job, probes, journal_beside(path), **bench) as opened:
        progress = bench.get("progress") or no_progress
        outcome = diagnose(opened, numbers.readings, numbers.seed, progress)
        profile.move_to(path.parent if path else Path())
        text = mended(profile, outcome)
        after = read_board({"name": job.board.name, **tomllib.loads(text)}, profile.folder)
        if path:
            write_files({**copy_to_keep(path, text.encode()), path: text})
    written = replace(outcome.diagnosis, bench=opened.report(), profile=text, path=path)
    return replace(written, needs_firmware=needs_firmware(job.board, after))


def _output(output: StrPath | None, design: Document | None) -> Path | None:
    """Checked now, and not after minutes of readings."""
    if output is None:
        return None
    path = Path(output)
    if path.is_dir() or path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a profile is a .toml file; name one, such as mended.toml")
    if design and not isinstance(design, Mapping) and Path(design).resolve() == path.resolve():
        raise InputError(f"{path}: this is the design; name another file for the board's profile")
    return path
