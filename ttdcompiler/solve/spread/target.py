"""What a spread beam needs of each antenna at each frequency, and the gain that words give it."""

import math
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, decibels, power_of
from ttdcompiler.solve.band import EXACT, MOST_TURNS, Grid, gauss_grid, too_rough, turns_resolved
from ttdcompiler.solve.goal import UNSERVED_DB, Goal
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.phasors import turn

_TURNS_IN_A_PIECE = 8.0
_WEAK_DB = UNSERVED_DB - 3  # a share this far below the mean is worth some of that mean to raise
_PROBES = 8  # in each share of the band, at which the needed delay is looked up


class Target:
    """One chain's part of a goal with a `spread`. Offsets are from the carrier, in Hz."""

    def __init__(self, network: Network, goal: Goal, chain: int) -> None:
        assert goal.spread
        self.carrier, self.bandwidth = network.carrier, network.bandwidth
        self._goal, self._chain = goal, chain
        self.edges = self.bandwidth * np.linspace(-0.5, 0.5, goal.spread.shares + 1)

    def turns(self, offsets: Floats) -> Floats:
        """[frequency, antenna] by which each antenna's wave leads at that frequency's angle."""
        advance = self._goal.spread_advance(offsets / self.bandwidth + 0.5, self._chain)
        return np.asarray((self.carrier + offsets)[:, None] * advance)

    @cached_property
    def needed_delays(self) -> Floats:
        """[probe, antenna] the slope of `turns`: the delay that would follow the target there."""
        offsets = gauss_grid(self.edges, _PROBES, 1).offsets
        nudge = self.bandwidth * 1e-5
        return np.asarray((self.turns(offsets + nudge) - self.turns(offsets - nudge)) / (2 * nudge))

    def drift(self, delays: Floats) -> float:
        """Turns by which antennas with these delays[..., antenna] drift apart over the band."""
        # The probes stop short of the edges, where a sweep's need goes on changing.
        errors = delays[..., None, :] - self.needed_delays
        return float(np.ptp(errors, axis=-1).max() * self.bandwidth * (1 + 2 / _PROBES))

    def grid(self, drift: float, error: float, measured: Floats | None = None) -> Grid:
        """Nodes that average so many turns to within `error`, with edges at `measured` offsets."""
        if drift > MOST_TURNS:
            raise too_rough(drift)
        edges = self.edges
        if measured is not None:
            edges = np.union1d(edges, measured.clip(edges[0], edges[-1]))
        turns = (drift + 1) * np.diff(edges).max() / self.bandwidth
        cuts = math.ceil(turns / _TURNS_IN_A_PIECE)
        return gauss_grid(
            edges, cuts, 1 + int(np.searchsorted(turns_resolved(error), turns / cuts))
        )

    def share_weights(self, grid: Grid) -> Floats:
        """[share, node], which take the mean over each share of the band."""
        count = len(self.edges) - 1
        owner = np.searchsorted(self.edges[1:-1], grid.offsets)
        return np.asarray((owner == np.arange(count)[:, None]) * grid.shares * count)

    def gains(self, network: Network, codes: Codes) -> Floats:
        """[share, row] the mean gain of each row of codes."""
        terms = network.terms(codes, np.zeros((len(codes[0]), network.antennas)))
        points = [sweep.frequencies for ripple, _ in terms.ripples for sweep in ripple.sweeps]
        measured = np.concatenate(points) - self.carrier if points else None
        grid = self.grid(self.drift(terms.late), EXACT, measured)
        power = np.empty((len(grid.offsets), len(codes[0])))
        for part in batches(len(grid.offsets), terms.late.size):
            weights = network.weights(codes, self.carrier + grid.offsets[part])
            field = (weights * self.steering(grid.offsets[part])[:, None]).mean(axis=2)
            power[part] = power_of(field)
        return np.asarray(self.share_weights(grid) @ power)

    def steering(self, offsets: Floats) -> Complexes:
        """[frequency, antenna]"""
        return turn(self.turns(offsets))


def ranked(gains: Floats) -> Ints:
    """Rows of gains[share, row], best first: by their mean, but any with a weak share last."""
    mean = gains.mean(axis=0)
    below_db = decibels(mean) - decibels(gains)
    unserved = (below_db > UNSERVED_DB).sum(axis=0)
    # Once a share is given up, its level is worth none of the others' gain.
    shortfall_db = np.where(unserved, 0, (below_db.max(axis=0) - _WEAK_DB).clip(0))
    return np.asarray(np.lexsort([-mean.round(9), shortfall_db.round(3), unserved]))
