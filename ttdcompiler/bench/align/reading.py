"""Reading a plan's beams on the bench."""

from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints
from ttdcompiler.bench import health
from ttdcompiler.bench.align.plan import Plan
from ttdcompiler.bench.align.survey import Survey
from ttdcompiler.bench.geometry import advance_to
from ttdcompiler.bench.readings import level_db
from ttdcompiler.bench.session import Bench
from ttdcompiler.image.setting import Setting
from ttdcompiler.lower.codes import codes_by_name
from ttdcompiler.solve.network import Codes
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions

# A long run looks up after its first beams, so that a source left off costs seconds.
_LONG_RUN_ELEMENTS = 32
_FIRST_BEAMS = 32
_EARLY_REPEATS, _REPEATS_IN_DOUBT = 3, 12
_UNSTEADY_DB = 3.0  # between repeats of the strongest of those beams
_FLAT_DB = 1.0  # the spread of random beams, which is 5.6 dB with no direct path


def early_readings(bench: Bench) -> int:
    """How many readings beyond the plan `take_survey` takes on a sound bench."""
    long_run = bench.is_live and chain_elements(bench.job.board).shape[1] >= _LONG_RUN_ELEMENTS
    return _EARLY_REPEATS if long_run else 0


def advances(bench: Bench) -> Floats:
    """[place, element of the chain in use]"""
    return np.array([advance_to(bench.job, probe, bench.chain) for probe in bench.probes])


def named(bench: Bench, codes: Codes) -> dict[str, Ints]:
    """Codes by stage, as codes by layer."""
    return codes_by_name(bench.job.board, [chosen[:, None] for chosen in codes])


def as_fields(readings: Floats | Complexes) -> Complexes:
    """S21 as it is, and a power as its root."""
    return readings if np.iscomplexobj(readings) else np.sqrt(np.maximum(readings, 0))


def take_survey(bench: Bench, plan: Plan) -> Survey:
    board, batches = bench.job.board, []
    for place, probe in enumerate(bench.probes):
        beams = bench.encode(named(bench, plan.codes_of(plan.place == place)))
        task = f"reading at {probe}"
        if place == 0 and early_readings(bench) and len(beams) > _FIRST_BEAMS:
            first, beams = beams[:_FIRST_BEAMS], beams[_FIRST_BEAMS:]
            batches.append(bench.read_raw(first, task="listening for the board"))
            _require_signal(bench, first, level_db(batches[0]))
        batches.append(bench.read_raw(beams, place, task=task))
    positions = element_positions(board, bench.job.band.carrier)
    return Survey(
        plan=plan,
        readings=as_fields(np.concatenate(batches)),
        frequencies=bench.frequencies,
        advance=advances(bench),
        positions=positions[chain_elements(board)[bench.chain]],
        has_direct_path=not board.layers,
    )


def with_more_repeats(bench: Bench, survey: Survey, count: int) -> Survey:
    """Read the reference so many times more, where that costs no round of files."""
    if not count or not bench.is_live:
        return survey
    reference = bench.encode(named(bench, survey.plan.codes_of(survey.plan.is_reference)))[0]
    readings = bench.read_raw([reference] * count, survey.places - 1, task="measuring the noise")
    return replace(survey, more_repeats=as_fields(readings))


def _require_signal(bench: Bench, beams: list[Setting], levels: Floats) -> None:
    """Stop now where the rest of the run would plainly be wasted."""
    strong = [beams[int(np.argsort(levels)[-3])]]  # the very strongest may be outliers
    repeats = level_db(bench.read_raw(strong * _EARLY_REPEATS, task="listening for the board"))
    # Beside a strong direct path, a sound surface hardly moves the reading.
    flat = levels.std() < (_FLAT_DB if bench.job.board.layers else 1e-6)
    if flat or np.ptp(repeats) > _UNSTEADY_DB:
        more = bench.read_raw(strong * _REPEATS_IN_DOUBT, task="listening for the board")
        health.require_following(levels, level_db(more))
