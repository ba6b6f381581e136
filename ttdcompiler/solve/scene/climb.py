"""Improving all of the panels at once, delays included.

One element of a large panel changes the received signals very little, so the score is nearly
linear in its reflection. The slope comes from two matrix products, for all elements together. On
that slope each element has a best phase, and each tile a best delay with new phases to go with it.

A step takes all of those changes, fits the precoder to the new channel, and is kept if the true
score has risen. If it has not, the slope was trusted too far, and the step is tried again with
only the most promising changes. This costs a small part of a sweep. And since the precoder follows
at once, it can make moves that would spoil the nulls of a precoder held still.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches
from ttdcompiler.solve.scene.guide import DelayGuide
from ttdcompiler.solve.scene.precoder import refitted, wmmse
from ttdcompiler.solve.scene.problem import JointProblem, Solution
from ttdcompiler.solve.scene.surface import TileDelays, responses
from ttdcompiler.solve.stage import Stage

_SHARES = (1.0, 1 / 3, 1 / 10, 1 / 40)  # of the changes, tried in turn; each try costs one channel
_PHASES_TRIED = 4  # around the ideal phase, since a measured state nearby may reflect more
# The delays tried for a tile, in states from its present one. The near ones trim its phase, and
# the far ones tilt its phase across the band. Each costs as much as a step without delays.
_DELAY_MOVES = np.array([-32, -16, -8, -4, -2, -1, 1, 2, 4, 8, 16, 32])


@dataclass(frozen=True)
class Stamina:
    """Most steps, precoder steps after each, and the relative gain that ends the climb."""

    steps: int
    precoder_steps: int
    tolerance: float


class _Proposal(NamedTuple):
    states: Ints
    promise: Floats  # for each of `states`: the gain on the slope. A tile shares its elements' one


class _Phases(NamedTuple):
    codes: Ints  # [element]
    height: Floats  # [element] on the slope


def climb(problem: JointProblem, states: Ints, precoder: Complexes, stamina: Stamina) -> Solution:
    """No step lowers the score."""
    objective, beat = problem.objective, problem.beat
    steps, tolerance = stamina.precoder_steps, stamina.tolerance / 10
    channel = problem.effective(states)
    precoder, history = wmmse(channel, precoder, steps, tolerance, objective, beat, hasten=True)
    for _ in range(stamina.steps):
        beat()
        received = channel @ precoder
        slope = problem.routes.slope(precoder, objective.slope(received))
        proposal, before = _propose(problem, states, slope), history[-1]
        promises = proposal.promise[proposal.states != states]
        if not len(promises):
            break
        for least in np.unique(np.quantile(promises, 1 - np.array(_SHARES), method="lower")):
            moved = np.where(proposal.promise >= least, proposal.states, states)
            trial = problem.effective(moved)
            start = refitted(trial, precoder, received, objective, beat)
            fitted, scores = wmmse(trial, start, steps, tolerance, objective, beat, hasten=True)
            if scores[-1] > before:
                states, channel, precoder = moved, trial, fitted
                history.append(scores[-1])
                break
        if history[-1] - before <= stamina.tolerance * before:
            break
    return Solution(states, precoder, history[-1], tuple(history))


def _propose(problem: JointProblem, states: Ints, slope: Complexes) -> _Proposal:
    surfaces, proposal = problem.surfaces, _Proposal(states.copy(), np.zeros(len(states)))
    for panel, (phases, span) in enumerate(zip(surfaces.panels, surfaces.spans, strict=True)):
        delays = surfaces.delays_of(panel)
        if not delays:
            now = _heights(phases, slope[:, span], states[span, None])[:, 0]
            best = _best_phases(phases, slope[:, span])
            proposal.states[span], proposal.promise[span] = best.codes, best.height - now
            continue
        tiles, tile_of = surfaces.span_of(delays), delays.tile_of
        held = slope[:, span] * surfaces.delayed(delays, states[tiles])
        now, best = _heights(phases, held, states[span, None])[:, 0], _best_phases(phases, held)
        for codes in _nearby_delays(delays, problem.guide_of(panel), states[tiles]):
            problem.beat()
            other = _best_phases(phases, slope[:, span] * surfaces.delayed(delays, codes))
            better = np.bincount(tile_of, other.height - best.height) > 0
            proposal.states[tiles][better] = codes[better]
            best.codes[better[tile_of]] = other.codes[better[tile_of]]
            best.height[better[tile_of]] = other.height[better[tile_of]]
        # A tile that takes another delay must take its new phases with it.
        together = np.bincount(tile_of, best.height - now) / np.bincount(tile_of)
        retimed = proposal.states[tiles] != states[tiles]
        proposal.states[span], proposal.promise[tiles] = best.codes, together
        proposal.promise[span] = np.where(retimed[tile_of], together[tile_of], best.height - now)
    return _Proposal(np.where(proposal.promise > 0, proposal.states, states), proposal.promise)


def _nearby_delays(delays: TileDelays, guide: DelayGuide, codes: Ints) -> list[Ints]:
    """Other codes for the tiles. A tile that would stray from the guide keeps its own."""
    stage, options = delays.stage, []
    ladder, tables = stage.ladder, stage.table_of
    for move in _DELAY_MOVES:
        ranks = (ladder.rank_of[tables, codes] + move).clip(0, ladder.count[tables] - 1)
        strays = np.abs(ladder.values[tables, ranks] - guide.wanted).min(axis=0) > guide.slack
        option = np.where(strays, codes, ladder.codes[tables, ranks])
        if (option != codes).any():
            options.append(option)
    return options


def _best_phases(phases: Stage, slope: Complexes) -> _Phases:
    tables = phases.table_of
    if phases.states <= _PHASES_TRIED:
        options = phases.ladder.codes[tables]
    else:
        nearest = phases.nearest(np.angle(slope.sum(axis=0)) / (2 * np.pi))
        options = phases.ladder.around(nearest, tables, _PHASES_TRIED, 1)
    heights = _heights(phases, slope, options)
    best = np.arange(len(tables)), heights.argmax(axis=1)
    return _Phases(options[best], heights[best])


def _heights(phases: Stage, slope: Complexes, options: Ints) -> Floats:
    """[element, option]: Re sum(slope * reflection) over the subcarriers."""
    tables = phases.table_of[:, None]
    if not phases.ripple and not phases.delay.any():  # the same on every subcarrier
        return np.asarray((slope.sum(axis=0)[:, None] * phases.at_carrier[tables, options]).real)
    heights = np.zeros(options.shape)
    for tones in batches(len(slope), options.size):
        reflections = responses(phases, tables, options, tones)
        heights += np.einsum("me,meo->eo", slope[tones], reflections).real
    return heights
