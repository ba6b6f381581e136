"""The codes of a spread beam: its floating-point lines rounded, and then searched as any beam's."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.beam.best import GridSearch
from ttdcompiler.solve.beam.fast import fast_codes
from ttdcompiler.solve.beam.methods import full_gain
from ttdcompiler.solve.beam.search_plan import Plan
from ttdcompiler.solve.beam.tree_search import LastPhases
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Codes, Network, with_held
from ttdcompiler.solve.shape.codes import taper_of
from ttdcompiler.solve.spread.fit import Fits, fit_lines
from ttdcompiler.solve.spread.target import Target, ranked

_GRID_ERROR = 1e-3
_PLACES_OF_A_SHORT_RANGE = 3  # at either end of what is needed, and in the middle
_MOST_NUMBERS = 1 << 21  # frequencies x antennas; a larger search keeps the rounded lines


@lru_cache(maxsize=64)  # the solver, the verdict and the notes all ask
def ideal_lines(network: Network, goal: Goal, chain: int) -> Fits:
    """The same tree in floating point."""
    amplitudes = np.ones(network.antennas)
    if goal.shape and goal.shape.amplitudes is not None:
        amplitudes = goal.shape.amplitudes[chain]
    return fit_lines(Target(network, goal, chain), network.delay_groups, amplitudes)


def spread_codes(network: Network, goal: Goal, chain: int, method: str) -> Codes:
    """[1, device] for each stage."""
    fits, target = ideal_lines(network, goal, chain), Target(network, goal, chain)
    if goal.shape:
        taper = taper_of(network, goal, chain)
        steered = _steered(taper.rest, target, fits, method)
        return taper.complete(steered, goal.from_centre(slice(1), chain))
    settled = full_gain(network)
    codes = _steered(network.holding(settled), target, fits, method)
    return with_held(codes, settled, 1)


def spread_gain(network: Network, goal: Goal, codes: Codes, chain: int) -> Floats:
    """[1] the mean gain, with each frequency at its own angle."""
    return np.asarray(Target(network, goal, chain).gains(network, codes).mean(axis=0))


def _steered(network: Network, target: Target, fits: Fits, method: str) -> Codes:
    if not network.stages:
        return []
    tried = [fits, *_within_range(network, target, fits)]
    delays = np.vstack([one.delays for one in tried])
    beyond_delay = np.vstack([one.lags for one in tried]) - network.carrier * delays
    found = [fast_codes(network, delays, more_lag=beyond_delay)]
    if method == "best":
        found += _searched(network, target, delays, beyond_delay, found[0])
    candidates = [np.vstack(stage) for stage in zip(*found, strict=True)]
    best = ranked(target.gains(network, candidates))[0]
    return [codes[best : best + 1] for codes in candidates]


def _within_range(network: Network, target: Target, ideal: Fits) -> Iterator[Fits]:
    """Where the delay lines are short, the best fit that they can hold at each of a few places."""
    available = sum(stage.ladder.range for stage in network.stages if stage.is_delay)
    first, last = ideal.delays[0].min(), ideal.delays[0].max()
    if last - first > available > 0:
        strengths = np.abs(network.fixed_response(np.array([network.carrier]))[0])
        for low in np.linspace(first, last - available, _PLACES_OF_A_SHORT_RANGE):
            fits = fit_lines(target, network.delay_groups, strengths, (low, low + available))
            yield Fits(fits.delays[:1], fits.lags[:1], fits.gain[:1])


def _searched(
    network: Network, target: Target, delays: Floats, beyond_delay: Floats, rounded: Codes
) -> list[Codes]:
    plan = Plan(network, far_out=True)
    given = network.terms(rounded, np.zeros(delays.shape)).late
    grid = target.grid(target.drift(given) + plan.grids.room, _GRID_ERROR)
    largest = max(network.antennas, *(stage.at_carrier.size for stage in network.stages))
    if len(grid.offsets) * largest > _MOST_NUMBERS:
        return []
    search = GridSearch(network, plan, grid, LastPhases(network))
    steering = target.steering(grid.offsets)[:, None]
    return [
        search.codes(delays[fit : fit + 1], steering, beyond_delay[fit : fit + 1])
        for fit in range(len(delays))
    ]
