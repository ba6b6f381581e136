"""A verdict's figures against what the design allows."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Floats, place_of_largest
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.lower.problem import Problem
from ttdcompiler.solve.beam.methods import full_gain
from ttdcompiler.solve.beam.steady import PhaseKeeper
from ttdcompiler.solve.goal import UNSERVED_DB, Goal

_ROUNDING = 1e-6  # dB or degrees


def over_budget(verdict: Verdict) -> Iterator[str]:
    loss = verdict.steering_loss_db
    if where := _worst(loss - verdict.max_loss_db):
        yield (
            f"{verdict.name_of(*where)} loses {loss[where]:.3f} dB, and max_loss is "
            f"{verdict.max_loss_db:g} dB{_how_many(loss - verdict.max_loss_db, 'over')}"
        )
    if verdict.min_gain_db is not None:
        shortfall = verdict.min_gain_db - verdict.worst_gain_db
        if where := _worst(shortfall):
            yield (
                f"{verdict.name_of(*where)} falls to {verdict.worst_gain_db[where]:.3f} dB in the "
                f"band, and min_gain is {verdict.min_gain_db:g} dB{_how_many(shortfall, 'under')}"
            )


def unserved(verdict: Verdict, goal: Goal) -> Iterator[str]:
    """A split's mean gain can be high while one of its users gets nothing."""
    if goal.spread and goal.spread.kind == "split":
        weakest = verdict.shape_figures["weakest_share_db"]
        if where := _worst(verdict.gain_db - weakest - UNSERVED_DB):
            yield (
                f"chain {where[1]} leaves a share unserved, at {weakest[where]:.1f} dB "
                f"against a mean of {verdict.gain_db[where]:.1f} dB; use more or longer TTDs"
            )


def unsteady(verdict: Verdict, problem: Problem) -> Iterator[str]:
    """Where `steady_phase` could not be held."""
    off, allowed = np.zeros((2, *verdict.phase_deg.shape))
    for chain, network in enumerate(problem.networks):
        if (steering := network.holding(full_gain(network))).stages:
            keeper = PhaseKeeper(steering)
            turns = verdict.phase_deg[:, chain] / 360 - keeper.phase
            off[:, chain] = 360 * np.abs(turns - np.rint(turns))
            allowed[:, chain] = 360 * keeper.half_step
    if where := _worst(off - allowed):
        yield (
            f"{verdict.name_of(*where)} is {off[where]:.3g} deg from the steady phase, and half a "
            f"phase step is {allowed[where]:.3g} deg{_how_many(off - allowed, 'over')}"
        )


def _worst(excess: Floats) -> tuple[int, int] | None:
    """The (beam, chain) that is farthest past its bound, if any is."""
    if not excess.max() > _ROUNDING:
        return None
    return place_of_largest(excess)


def _how_many(excess: Floats, side: str) -> str:
    if len(excess) == 1:
        return ""
    return f" ({(excess > _ROUNDING).any(axis=1).sum()} of {len(excess)} beams are {side})"
