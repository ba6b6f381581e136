"""Reading an image's beams at each probe, until it is plain whether they agree."""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Ints, decibels, power_of
from ttdcompiler.bench.measure.agreement import Agreement, judge
from ttdcompiler.bench.measure.prediction import Prediction, predict
from ttdcompiler.bench.measure.result import BeamReading, BenchVerdict
from ttdcompiler.bench.measure.unsettled import not_ruled_out
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.bench.session import Bench
from ttdcompiler.image.image import Image
from ttdcompiler.image.setting import settings_of

_NOISE_READINGS = 24  # second readings, at all levels; more know the noise better
_SECOND_LOOKS = 3  # more readings of a beam that fails, so that an outlier is outvoted
_SUSPECTS_AT_ONCE = 8
_LEAST_RANGE = 4.0  # of the predictions, in allowed errors: with less, any board would agree


@dataclass(frozen=True, eq=False)
class ProbeResult:
    agreement: Agreement
    rows: list[BeamReading]
    failure: str | None
    strongest_db: float  # of the image's beams as predicted, against a perfect one


def measure_beams(image: Image, bench: Bench, tolerance_db: float) -> list[ProbeResult]:
    first = {name: codes[:1] for name, codes in image.codes.items()}
    bench.leave_in(settings_of(image.wire[:1], first)[0], "beam 0 of the image")
    results = []
    for probe in range(len(bench.probes)):
        prediction = predict(image, bench, probe)
        which, agreement = _read(prediction, bench, probe, tolerance_db)
        rows = _rows(image, bench, probe, prediction, which, agreement)
        bench.notes += _remarks(bench, probe, prediction, agreement)
        strongest = power_of(prediction.field[: image.beams]).mean(axis=1).max()
        failure = _failure(rows, agreement)
        results.append(ProbeResult(agreement, rows, failure, float(decibels(strongest))))
    return results


def verdict_of(results: list[ProbeResult], bench: Bench, tolerance_db: float) -> BenchVerdict:
    """Once the bench is closed."""
    rows = [row for result in results for row in result.rows]
    noise_db = max(result.agreement.noise_db for result in results)
    failures = tuple(result.failure for result in results if result.failure)
    agreements = [result.agreement for result in results]
    strongest_db = max(result.strongest_db for result in results)
    return BenchVerdict(
        failures=failures,
        not_ruled_out={} if failures else not_ruled_out(bench, agreements, strongest_db),
        beams=tuple(row for row in rows if row.beam is not None),
        controls=tuple(row for row in rows if row.beam is None),
        unit="dB" if bench.is_complex else "dBm",
        frequencies_hz=tuple(bench.frequencies.tolist()),
        perfect_db={result.rows[0].probe: _db(result.agreement.perfect) for result in results},
        tolerance_db=tolerance_db,
        bench=replace(bench.report(), noise_db=noise_db),
    )


def _read(
    prediction: Prediction, bench: Bench, probe: int, tolerance_db: float
) -> tuple[Ints, Agreement]:
    """The beam of each reading, and the judgement of them all."""
    which = list[int]()

    def read(beams: list[int], task: str) -> None:
        which.extend(beams)
        bench.read_beams([prediction.beams[beam] for beam in beams], probe, task=task)

    def judged() -> Agreement:
        values, surface = bench.so_far(probe).values, not bench.job.board.layers
        return judge(prediction.field, np.array(which), values, tolerance_db, direct_path=surface)

    # The strongest comes first, to be the reference. Shuffled, no drift looks like a lobe.
    ranked = np.argsort(-power_of(prediction.field).mean(axis=1), kind="stable")
    shuffled = np.random.default_rng(0).permutation
    # Most beams are weak at any one probe, so the second readings lean to the strong.
    places = np.linspace(0, 1, _NOISE_READINGS) ** 2 * (len(ranked) - 1)
    again = ranked[places.round().astype(int)]
    read([ranked[0], again[0], *shuffled(ranked[1:]), *shuffled(again[1:])], "measuring")
    bench.require_signal(probe)
    agreement, confirmed = judged(), np.zeros(len(ranked), bool)
    while not agreement.holds and not (agreement.fails & confirmed).any():
        worst = np.argsort(-agreement.error / agreement.allowed)
        suspects = worst[agreement.fails[worst]] if agreement.fails.any() else worst
        if confirmed[suspects := suspects[:_SUSPECTS_AT_ONCE]].any():
            break
        read(np.tile(suspects, _SECOND_LOOKS).tolist(), "reading again")
        agreement, confirmed[suspects] = judged(), True
    if agreement.holds and np.ptp(agreement.expected) < _LEAST_RANGE * np.median(agreement.allowed):
        raise BenchError(
            f"too noisy to judge: at {bench.probes[probe]} the beams differ by little more than "
            "each may be off\nRaise --average or the source's power, or lower --tolerance."
        )
    return np.array(which), agreement


def _rows(
    image: Image, bench: Bench, probe: int, prediction: Prediction, which: Ints, found: Agreement
) -> list[BeamReading]:
    angles = [*image.verdict.angle_deg[:, bench.chain].tolist(), *prediction.control_angles_deg]
    counts, percent = np.bincount(which), 100 / max(found.perfect, 1e-3 * found.measured.max())
    return [
        BeamReading(
            probe=str(bench.probes[probe]),
            beam=beam if beam < image.beams else None,
            angle_deg=angle,
            measured_db=_db(found.measured[beam]),
            predicted_db=_db(found.expected[beam]),
            difference_db=_db(found.measured[beam]) - _db(found.expected[beam]),
            error_percent=float(percent * found.error[beam]),
            allowed_percent=float(percent * found.allowed[beam]),
            readings=int(counts[beam]),
            agrees=not found.fails[beam],
        )
        for beam, angle in enumerate(angles)
    ]


def _failure(rows: list[BeamReading], agreement: Agreement) -> str | None:
    if agreement.holds:
        return None
    worst = max(rows, key=lambda row: row.error_percent / row.allowed_percent)
    if worst.agrees:
        return (
            f"at {worst.probe} each beam is within its limit, but together they are off by "
            f"{agreement.excess:.1f} times what the noise and the tolerance explain"
        )
    name = "a control beam" if worst.beam is None else f"beam {worst.beam}"
    return (
        f"at {worst.probe}, {agreement.fails.sum():,} of {len(rows):,} beams disagree; {name} "
        f"reads {worst.measured_db:.1f} for a predicted {worst.predicted_db:.1f}, and is off "
        f"by {worst.error_percent / worst.allowed_percent:.1f} times its limit"
    )


def _remarks(bench: Bench, probe: int, prediction: Prediction, agreement: Agreement) -> list[str]:
    place, remarks = bench.probes[probe], []
    if prediction.control_angles_deg:
        remarks.append(
            f"the image's beams are too few or too alike at {place} to fix the common gain, so "
            f"{len(prediction.control_angles_deg)} control beams were read with them"
        )
    if agreement.direct > agreement.allowed.min():
        level = _db(agreement.direct) - _db(agreement.perfect)
        remarks.append(
            f"a direct path was fitted at {place}, {level:.1f} dB against a perfect beam"
        )
    return remarks


def _db(field: float) -> float:
    return float(decibels(np.array(field**2)))
