"""`align_board`: from readings at a probe to a calibration. Start reading at procedure.py."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Unpack

from ttdcompiler.base.arrays import no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath
from ttdcompiler.bench.align.procedure import Choices, align
from ttdcompiler.bench.align.result import Alignment
from ttdcompiler.bench.opening import bench_job, journal_beside, open_bench
from ttdcompiler.bench.options import BenchOptions, describes_bench
from ttdcompiler.calibration.writing import write_calibration
from ttdcompiler.spec.designs.probe import Places, parse_probes
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.library import read_calibration
from ttdcompiler.spec.reading.request import Document, Quantity

__all__ = ["Alignment", "align_board"]


@describes_bench
def align_board(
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
    cells: bool | None = None,
    direct_path: bool = True,
    seed: int = 0,
    force: bool = False,
    **bench: Unpack[BenchOptions],
) -> Alignment:
    """Read random beams at a probe, fit the board to them, and write a calibration.

    The beam that the calibration gives toward the probe is then set and read, and stays set.

    Parameters
    ----------
    design : path or dict, optional
        Gives the board, the band, any calibrations and a surface's source. Its beams are unused.
    output : path, optional
        The calibration to write. Readings are saved beside it, so that a broken run resumes.
    {probe}
    board : str, path or dict, optional
        A shipped board's name or a profile, in place of the design's.
    carrier, bandwidth : float or str, optional
        In Hz, or with a unit. Power is read at the carrier, and complex readings over the band.
    subcarriers : int, optional
        As for `compile_design`.
    calibration : path or list, optional
        What is already known of the board. The result adds to these, and does not replace them.
    readings : int, optional
        How many beams to read, checks included. By power the default is 6 for each element.
    cells : bool, optional
        Whether to fit each delay cell too. By default complex readings do, and power readings
        do, in a second run, where a spot check shows that the cells depart from the profile.
    direct_path : bool
        Whether a surface's calibration includes the path that goes round it to the probe.
    seed : int
        Of the probe beams.
    force : bool
        Give a calibration even where the fit is in doubt. `Alignment.doubts` then says why.
    {bench}

    Returns
    -------
    Alignment
        `feeds`, `checks` (measured beside predicted, in dB), `gain_won_db`, `uncertainty`,
        `unsettled` and `readings`. Pass it to `compile_design` as `calibration`.

    Raises
    ------
    InputError
        If a file or an argument is wrong, or the board has over 1,024 elements in a chain.
    LinkError
        If the board or the instrument does not answer.
    MismatchError
        If the readings are unsound, or fit no board of this profile. Nothing is written.

    Examples
    --------
    With no connection, the first call writes the probe beams and asks for their readings. Here
    the simulator plays a board that is just as its profile says.

    >>> import contextlib, math
    >>> setup = {"board": "cn0566", "probe": 20, "offline": "probes"}
    >>> with contextlib.suppress(ttdcompiler.TtdcError):
    ...     ttdcompiler.align_board(**setup)
    >>> probes = ttdcompiler.load_image("probes/round-1")
    >>> with open("probes/round-1/readings.csv", "w") as table:
    ...     print("beam,power (dBm)", file=table)
    ...     for beam in range(probes.beams):
    ...         field = ttdcompiler.simulate(probes, beam).field.mean()
    ...         print(beam, 20 * math.log10(abs(field)), sep=",", file=table)
    >>> alignment = ttdcompiler.align_board(output="feeds.json", **setup)
    >>> max(abs(feed.phase_deg) for feed in alignment.feeds) < 2
    True
    >>> ttdcompiler.compile_design(board="cn0566", angle=-30, calibration=alignment).verified
    True
    """
    choices = Choices(
        readings=None if readings is None else _whole("--readings", readings, least=1),
        cells=cells,
        direct_path=direct_path,
        seed=_whole("--seed", seed, least=0),
        force=force,
    )
    probes, path = parse_probes(probe), None if output is None else Path(output)
    band = {"carrier": carrier, "bandwidth": bandwidth}
    job = bench_job(
        design, probes, board=board, subcarriers=subcarriers, calibration=calibration, **band
    )
    if path is not None:
        job = _without(job, path)
    with open_bench(job, probes, journal_beside(path), **bench) as opened:
        result = align(opened, choices, bench.get("progress", no_progress))
        if path is not None:
            write_calibration(path, result.measured)
    return replace(result, path=path, bench=replace(result.bench, left=opened.report().left))


def _whole(flag: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag}: is {value!r}; give a whole number, {least} or more")
    return int(value)


def _without(job: Job, output: Path) -> Job:
    """The job without what `output` now holds, for a fit on top of that would replace it."""
    if output.is_dir():
        raise InputError(f"{output}: this is a folder; name a file, such as calibration.json")
    if not output.exists():
        return job
    with suppress(InputError):
        stored = [measurement.states for measurement in read_calibration(output)]
        kept = tuple(m for m in job.board.measured if m.states not in stored)
        return replace(job, board=job.board.model_copy(update={"measured": kept}))
    return job
