"""One alignment on an open bench: plan, read, fit, judge, and try the result."""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Progress, decibels, no_progress, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.bench.align import evidence, judge
from ttdcompiler.bench.align.beams import Beams
from ttdcompiler.bench.align.estimate import Estimate, estimate
from ttdcompiler.bench.align.plan import Plan, plan_readings
from ttdcompiler.bench.align.reading import (
    advances,
    as_fields,
    early_readings,
    named,
    take_survey,
    with_more_repeats,
)
from ttdcompiler.bench.align.result import Alignment, Check, feeds_of, steadiness_db
from ttdcompiler.bench.align.stuck_bits import find_stuck_bit
from ttdcompiler.bench.align.survey import Survey
from ttdcompiler.bench.align.tables import MOST_STATES, can_hold_direct_path, measurements_of
from ttdcompiler.bench.align.unsettled import holds_at_probe_only, remarks, source_of, unsettled
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.bench.session import Bench
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.geometry import chain_elements
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.reading.library import amend
from ttdcompiler.spec.values import limits

MOST_ELEMENTS = 1024  # the fit's matrices grow with the square of this
_MOST_TERMS = 1 << 23  # readings x (elements + cells)
_CHECK_ORDER = [0, 1, 0, 0]  # the aligned beam thrice, so that one outlier cannot fail it
_RANDOM_CHECKS_SHOWN = 3


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The keywords of `align_board` that steer the procedure."""

    readings: int | None = None
    cells: bool | None = None
    direct_path: bool = True
    seed: int = 0
    force: bool = False


def align(bench: Bench, choices: Choices, progress: Progress = no_progress) -> Alignment:
    """Its `bench` is the report so far, and it has no `path` yet."""
    beams = _beams(bench)
    cells = choices.cells
    if cells is None:
        cells = bench.is_complex and _cell_states(beams) <= MOST_STATES
    run = _Run(bench, choices, progress, take_survey(bench, _plan(bench, beams, choices, cells)))
    if run.wants_cells() and (plan := _plan_for_cells(bench, beams, choices)):
        bench.notes.append("the delay cells depart from the profile, so a second run fitted them")
        run = _Run(bench, choices, progress, take_survey(bench, plan))
    return run.finish()


def _beams(bench: Bench) -> Beams:
    """Around the beam that the profile would send to the first probe."""
    board = bench.job.board
    network = networks_of(board, bench.job.band)[bench.chain]
    if np.count_nonzero(~network.dead) < 2:
        raise InputError(f"board: {board.name!r} has under two live elements, so none to align")
    fewer = "align one part of the board at a time"
    limits.enforce("board: the count of elements to align", network.antennas, MOST_ELEMENTS, fewer)
    rest = quantizer(network, "fast")(advances(bench)[:1])
    beams = Beams(network, [codes[0] for codes in rest])
    if not board.layers:
        states = network.antennas * network.stages[-1].states
        limits.enforce("board: elements x states", states, MOST_STATES, "give the panel fewer bits")
    return beams


def _cell_states(beams: Beams) -> int:
    stages = (beams.network.stages[depth] for depth in beams.delay_depths)
    return sum(stage.devices * stage.states for stage in stages)


def _plan_for_cells(bench: Bench, beams: Beams, choices: Choices) -> Plan | None:
    """None where the cells are too many to fit."""
    try:
        return _plan(bench, beams, choices, cells=True)
    except InputError:
        return None


def _plan(bench: Bench, beams: Beams, choices: Choices, cells: bool) -> Plan:
    if cells:
        limits.enforce("--cells: devices x states", _cell_states(beams), MOST_STATES, "omit it")
    unknowns = beams.network.antennas + (beams.cell_count if cells else 0)
    if choices.readings:
        fewer = "give fewer, with a higher --average"
        limits.enforce("--readings", choices.readings, _MOST_TERMS // max(unknowns, 128), fewer)
    plan = plan_readings(
        beams,
        places=len(bench.probes),
        coherent=bench.is_complex,
        cells=cells,
        direct_path=not bench.job.board.layers,
        readings=choices.readings,
        reserved=early_readings(bench) + (len(_CHECK_ORDER) if bench.is_live else 0),
        seed=choices.seed,
    )
    fewer = "use fewer probes or --readings, or pass --no-cells"
    limits.enforce("readings x unknowns", len(plan.place) * unknowns, _MOST_TERMS, fewer)
    return plan


class _Run:
    """A survey with its fit. A doubt ends it, unless the user has said to go on."""

    def __init__(self, bench: Bench, choices: Choices, progress: Progress, survey: Survey) -> None:
        self.bench, self.choices = bench, choices
        self.doubts: list[str] = []
        self.notes: list[str] = []
        indices = survey.tones()
        centre = survey.fit(indices[0], progress)
        survey = with_more_repeats(bench, survey, judge.repeats_wanted(survey, centre))
        survey, centre = evidence.with_leak(survey, centre, progress)
        self.survey, self.tones = survey, [centre]
        other = evidence.other_sense(survey, centre, progress)
        self.sense_lead = other.fit.surprise - centre.fit.surprise if other else None
        self._heed(judge.judge_sense(survey, centre, other, progress))
        if len(indices) > 1 and not choices.force:
            # A board that fits at no frequency is slow to fit at all of them.
            self._refuse(judge.judge_readings(survey, self.tones, progress).doubts)
        for index in indices[1:]:
            progress("fitting the band", len(self.tones), len(indices))
            self.tones.append(survey.fit(index))
        self._heed(judge.judge_readings(survey, self.tones, progress))
        held_out = survey.plan.is_held_out
        self.held_out = self._at_tones(survey.readings[held_out])
        self.foreseen = survey.predict(self.tones, survey.plan.codes_of(held_out))
        self.cells_assumed = bool(survey.plan.beams.resting_bits) and not survey.plan.fits_cells

    def wants_cells(self) -> bool:
        """Whether the delay cells proved to be off, and the user has left that choice to us."""
        free = self.choices.cells is None and self.choices.readings is None
        return free and self.cells_assumed and judge.cells_seem_off(self.held_out, self.foreseen)

    def finish(self) -> Alignment:
        bench, survey = self.bench, self.survey
        direct_path = self.choices.direct_path and can_hold_direct_path(bench.job.board)
        found = estimate(survey, self.tones)
        numbers = chain_elements(bench.job.board)[bench.chain].tolist()
        self._heed(judge.judge_estimate(found, bench.job.board, numbers))
        self._heed(judge.judge_stuck_bit(find_stuck_bit(survey, self.tones[0]), bench.job.board))
        wild = evidence.wild_readings(self.tones)
        misfit = evidence.held_out_misfit(self.held_out, self.foreseen, outliers=wild.mean())
        self._heed(judge.judge_held_out(misfit, self.cells_assumed))
        source = source_of(bench, survey, self.tones[0], found, direct_path)
        measured = measurements_of(
            bench.job.board, bench.chain, survey, found, source, direct_path=direct_path
        )
        aligned, unaligned = self._try(measured, found)
        levels = zip(_level_db(self.held_out), _level_db(self.foreseen.values), strict=True)
        randoms = [Check("random", float(read), float(foreseen)) for read, foreseen in levels]
        bench.notes += self.notes + remarks(bench, survey, self.tones[0], found, direct_path)
        noise_db, drift_db = steadiness_db(self.tones)
        return Alignment(
            path=None,
            measured=tuple(measured),
            feeds=feeds_of(survey, found, numbers),
            cells=survey.plan.beams.cell_count if survey.plan.fits_cells else 0,
            checks=(aligned, unaligned, *randoms[:_RANDOM_CHECKS_SHOWN]),
            gain_won_db=_best_known_db(aligned) - _best_known_db(unaligned),
            uncertainty=found.uncertainty,
            outliers=int(wild.sum()),
            at_probe_only=holds_at_probe_only(survey, self.tones[0]),
            doubts=tuple(self.doubts),
            unsettled=tuple(unsettled(bench, survey, self.tones[0], found, self.sense_lead)),
            bench=replace(bench.report(), noise_db=noise_db, drift_db=drift_db),
        )

    def _try(self, measured: list[Measurement], found: Estimate) -> tuple[Check, Check]:
        """Compile a beam toward the probe with the calibration and without, and read both."""
        bench = self.bench
        boards = amend(bench.job.board, "the calibration", measured), bench.job.board
        pair = [self._toward_probe(board) for board in boards]
        codes = [np.concatenate(pieces) for pieces in zip(*pair, strict=True)]
        predicted = self.survey.predict(self.tones, codes)
        levels: list[float | None] = [None, None]
        if bench.is_live:
            beams = bench.encode(named(bench, [chosen[_CHECK_ORDER] for chosen in codes]))
            readings = as_fields(bench.read_raw(beams, len(bench.probes) - 1, task="checking"))
            read = _level_db(self._at_tones(readings))
            aligned_db, unaligned_db = (np.median(read[np.equal(_CHECK_ORDER, k)]) for k in (0, 1))
            self._heed(judge.judge_check(float(aligned_db), predicted, found))
            levels = [float(aligned_db), float(unaligned_db)]
            bench.leave_in(beams[0], f"the aligned beam toward {bench.probes[-1]}")
        else:
            self.notes.append("to try the aligned beam itself, compile it and run `ttdc measure`")
        foreseen = _level_db(predicted.values).tolist()
        return Check("aligned", levels[0], foreseen[0]), Check("unaligned", levels[1], foreseen[1])

    def _toward_probe(self, board: Board) -> Codes:
        job = self.bench.job
        network: Network = networks_of(board, job.band)[self.bench.chain]
        return quantizer(network, job.design.method)(self.survey.advance[-1:])

    def _at_tones(self, readings: Complexes) -> Complexes:
        """From [beam, frequency] to [tone, beam]."""
        return np.asarray(readings[:, [tone.index for tone in self.tones]].T)

    def _heed(self, judgement: judge.Judgement) -> None:
        if not self.choices.force:
            self._refuse(judgement.doubts)
        self.doubts += judgement.doubts
        self.notes += judgement.notes

    def _refuse(self, doubts: list[str]) -> None:
        if doubts:
            lines = [*doubts, *judge.too_few(self.survey), "No calibration was written."]
            raise BenchError("\n".join(lines))


def _level_db(fields: Complexes) -> Floats:
    """[beam] of fields[tone, beam]."""
    return decibels(power_of(fields).mean(axis=0))


def _best_known_db(check: Check) -> float:
    return check.predicted_db if check.measured_db is None else check.measured_db
