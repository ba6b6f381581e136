"""One diagnosis on an open bench.

Random beams are read (survey.py). A *hypothesis* is a set of faults (faults.py), and predicts those
readings but for what is unknown on any board, such as the feeds (chain.py). Fitting the unknowns
gives the weight of its evidence (fit.py, feeds.py, weighing.py), and a search finds the most
probable one (search.py). If even that fits badly, the run is refused (judge.py). Otherwise it is
put in words (findings.py, unsettled.py) and into the profile (mending.py).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.errors import InputError
from ttdcompiler.bench.diagnose import judge
from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.faults import Hypothesis, among
from ttdcompiler.bench.diagnose.findings import findings_of
from ttdcompiler.bench.diagnose.places import Places
from ttdcompiler.bench.diagnose.result import Diagnosis
from ttdcompiler.bench.diagnose.search import search
from ttdcompiler.bench.diagnose.survey import take_surveys, tone_places
from ttdcompiler.bench.diagnose.unsettled import unsettled_by
from ttdcompiler.bench.diagnose.weighing import TASK, Scales
from ttdcompiler.bench.session import Bench
from ttdcompiler.spec.hardware.geometry import chain_elements
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values import limits

MOST_ELEMENTS = 1024  # each fit's time grows with the cube of this


class Outcome(NamedTuple):
    diagnosis: Diagnosis  # with the bench's report so far, and no profile yet
    places: Places
    chain: Chain
    faults: Hypothesis


def require_diagnosable(job: Job) -> None:
    elements = chain_elements(job.board).shape[1]
    if elements < 2:
        raise InputError(
            f"board: {job.board.name!r} has one element, and diagnosis compares several"
        )
    fewer = "describe and diagnose one part of the board at a time"
    limits.enforce("board: the count of elements to diagnose", elements, MOST_ELEMENTS, fewer)


def diagnose(
    bench: Bench, readings: int | None = None, seed: int = 0, progress: Progress = no_progress
) -> Outcome:
    chain = Chain(bench.job, bench.chain, bench.frequencies[tone_places(bench.frequencies)])
    places = Places(chain, bench.probes)
    scales = Scales(chain, places, take_surveys(bench, chain, readings, seed), progress)
    best = search(scales)
    judge.require_fit(scales, best, [str(probe) for probe in bench.probes])
    unsettled = unsettled_by(scales, best)
    bench.notes += _notes(chain, best.faults)
    spread = best.feeds.agreements[0].spread
    diagnosis = Diagnosis(
        findings=tuple(findings_of(scales, best, unsettled)),
        unsettled=(*unsettled.lines, *_not_read(chain)),
        misfit_percent=round(100 * max(each.size for each in judge.misfits(scales, best)), 1),
        feed_spread_deg=round(math.degrees(spread)) if math.isfinite(spread) else None,
        bench=bench.report(),
    )
    progress(TASK, 1, 1)
    return Outcome(diagnosis, places, chain, best.faults)


def _not_read(chain: Chain) -> Iterator[str]:
    board = chain.board
    if board.rf_chains > 1:
        yield (
            f"the RF chains other than {chain.number}: only a finding of a whole layer holds for "
            "them too. Run again on the mended profile with each --chain."
        )
    if board.layers and board.panels:
        yield "the panels: diagnose each as a board of its own, with that [[panel]] alone."
    if names := [
        repr(each.name) for each in board.listed_layers if each.gain and not each.use_gain
    ]:
        yield (
            f"the gain inside the chips of {', '.join(names)}, which plain beams leave alone. To "
            "probe it too, give the layer `use_gain = true`."
        )


def _notes(chain: Chain, faults: Hypothesis) -> Iterator[str]:
    if among(faults, "unlatched"):
        yield (
            "a chip that never latches is written as stuck bits. Check its select, latch line and "
            "address, or try --startup; once it works, remove those [[fault]] tables"
        )
    if chain.board.measured and any(fault.kind != "dead" for fault in faults):
        yield "a calibration that was measured through the old profile must be made again"
