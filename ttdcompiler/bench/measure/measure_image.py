"""The public function behind `ttdc measure`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Unpack

from pydantic import Field

from ttdcompiler.base.files import StrPath, write_files
from ttdcompiler.bench.measure.result import BenchVerdict
from ttdcompiler.bench.measure.sweep import measure_beams, verdict_of
from ttdcompiler.bench.opening import open_bench
from ttdcompiler.bench.options import BenchOptions, describes_bench
from ttdcompiler.bench.probe_image import job_aimed
from ttdcompiler.image.image import Image, admit
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.spec.designs.probe import Places, parse_probes
from ttdcompiler.spec.reading.request import Quantity, read_options, with_unit
from ttdcompiler.spec.values.band import Band, BandDefaults
from ttdcompiler.spec.values.model import Decibels, Model

# A calibration has the noise of the readings that it came from, and that cannot be averaged away.
_TOLERANCE_DB, _CALIBRATED_TOLERANCE_DB = 0.1, 0.2


class _Limits(Model):
    tolerance: Annotated[Decibels, Field(ge=0.001, le=1.5)] | None = None


@describes_bench
def measure_image(
    image: ImageLike,
    *,
    probe: Places,
    output: StrPath | None = None,
    tolerance: Quantity | None = None,
    carrier: Quantity | None = None,
    bandwidth: Quantity | None = None,
    subcarriers: int | None = None,
    force: bool = False,
    **bench: Unpack[BenchOptions],
) -> BenchVerdict:
    """Read each beam of an image on the bench, and hold it against the simulator's prediction.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    {probe}
    output : path, optional
        A folder for measure.csv, measure.html, and the readings as they come.
    tolerance : float or str, optional
        What may be off beyond the noise, in dB at a perfect beam: 0.1, or 0.2 for an image with a
        calibration. Every other beam may be off by as much field.
    carrier, bandwidth : float or str, optional
        Where to read, in Hz or with a unit. The default is the image's band.
    subcarriers : int, optional
        Is only checked, so that one set of band options serves every call. See `points`.
    force : bool
        Admit an image that failed verification.
    {bench}

    Returns
    -------
    BenchVerdict
        `verified` is true only if the readings agree with the prediction, up to one common gain;
        else `failures` says where they do not. `not_ruled_out` has the faults that these readings
        could not have shown, and `summary` is both in one line. `beams` has a row for each beam at
        each probe, `readings` is the number taken, and `as_dict()` has it all. The board is left
        in beam 0.

    Raises
    ------
    InputError
        If an argument or an instrument's file is wrong.
    VerificationError
        If the image failed verification, and `force` is not given.
    LinkError
        If the board or the instrument stops answering. With `output`, the same call resumes.
    MismatchError
        If the readings cannot be trusted: no signal, overload, or a bench that changed.
    TtdcError
        With `offline`, and `exit_status` 6, while readings are still to be filled in.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle="-45:45:5")
    >>> try:
    ...     ttdcompiler.measure_image(image, probe=20, offline="by-hand")
    ... except ttdcompiler.TtdcError as waiting:
    ...     print(waiting.exit_status, str(waiting)[:24])
    6 with the probe at 20 deg
    """
    loaded, probes = as_image(image), parse_probes(probe)
    admit(loaded, force)
    tolerance_db = read_options(_Limits, tolerance=with_unit(tolerance, "")).tolerance
    if tolerance_db is None:
        tolerance_db = _CALIBRATED_TOLERANCE_DB if loaded.job.board.measured else _TOLERANCE_DB
    band = _band(loaded, carrier, bandwidth, subcarriers)
    journal = None if output is None else Path(output) / "readings.jsonl"
    with open_bench(loaded.job, probes, journal, band, **bench) as opened:
        results = measure_beams(loaded, opened, tolerance_db)
    verdict = verdict_of(results, opened, tolerance_db)
    if output is None:
        return verdict
    from ttdcompiler.bench.measure.page import measure_csv, measure_page

    files = {
        Path(output) / "measure.csv": measure_csv(verdict),
        Path(output) / "measure.html": measure_page(loaded, verdict),
    }
    return replace(verdict, files=tuple(write_files(files)))


def _band(
    image: Image, carrier: Quantity | None, bandwidth: Quantity | None, subcarriers: int | None
) -> Band:
    """The band to read in, which the board's parts and calibrations must cover."""
    given = read_options(
        BandDefaults,
        carrier=with_unit(carrier, "Hz"),
        bandwidth=with_unit(bandwidth, "Hz"),
        subcarriers=with_unit(subcarriers, ""),
    )
    table = image.job.band.as_table() | given.as_table()
    if carrier is not None and bandwidth is None:
        table["bandwidth"] = 0
    band = read_options(BandDefaults, **table)
    design = image.job.design.model_copy(update={"band": band})
    if given.as_table():
        return job_aimed(replace(image.job, design=design), {"angle": 0}).checked("image").band
    return image.job.band
