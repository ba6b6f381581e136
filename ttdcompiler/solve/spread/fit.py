"""A spread beam in floating point: a delay for each group of antennas, and a phase for each one.

A delay and a phase draw a straight line of phase over frequency, and the target asks each antenna
for a bent or broken one. But the field's own phase at each frequency is free. So two steps take
turns: each group takes the line that agrees best with the present field, and the field is summed
again. Neither step can lower the gain. The result depends on the start, so there are several.

Where the TTDs are few, a split's mean is highest when one share gets everything. The fit is then
repeated with the weak shares weighted up, and a fit that serves them all is preferred.
"""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, batches, evenly_scattered, power_of
from ttdcompiler.solve.band import EXACT, Grid
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.spread.target import Target, ranked
from ttdcompiler.solve.tree import gather, spread

_DELAYS_A_TURN = 16  # that each group tries; halfway between two, it loses 0.01 dB
_MOST_DELAYS = 1024
_ROUNDS = 24
_SETTLED = 1e-5  # a round that adds less of the gain than this is the last
_MOST_STARTS, _FEWEST_STARTS = 36, 3
_WORK = 1 << 26  # starts x antennas x frequencies x delays in one round; it sets the starts
_MOST_DRIFT = 100.0  # turns that the grid resolves; a beam that needs more has no gain to find
_GRID_ERROR = 1e-3
_KEPT = 4


@dataclass(frozen=True, eq=False)
class Fits:
    """The best few, best first."""

    delays: Floats  # [fit, antenna] seconds
    lags: Floats  # [fit, antenna] turns at the carrier, those of the delay included
    gain: Floats  # [fit]


def fit_lines(
    target: Target, groups: int, amplitudes: Floats, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> Fits:
    """For `groups` equal runs of antennas that each share a delay, within `bounds` in seconds."""
    antennas, needed = len(amplitudes), target.needed_delays
    middle = spread(gather(needed.mean(axis=0), groups) * (groups / antennas), antennas).clip(
        *bounds
    )
    # A line may follow any stretch of the target, and bend further to join the shares' phases.
    reach = np.abs(needed - middle).max() * target.bandwidth + len(target.edges) - 1
    reach = min(reach, _MOST_DRIFT / 4)
    count = min(_MOST_DELAYS // 2, int(reach * _DELAYS_A_TURN))
    tried = np.arange(-count, count + 1) * reach / count / target.bandwidth
    grid = target.grid(min(target.drift(middle) + 2 * reach, _MOST_DRIFT), _GRID_ERROR)
    wanted = (
        turn(target.turns(grid.offsets) - np.outer(grid.offsets, middle)).T * amplitudes[:, None]
    )
    lines = turn(-np.outer(grid.offsets, tried))  # [frequency, delay]
    starts = int(np.clip(_WORK // (wanted.size * len(tried)), _FEWEST_STARTS, _MOST_STARTS))
    fields = _first_fields(target, grid, wanted, starts)
    allowed = (middle[:, None] + tried >= bounds[0]) & (middle[:, None] + tried <= bounds[1])
    fitter = _Fitter(wanted, lines, allowed, target.share_weights(grid), groups)
    found = _best_first([fitter.alternate(field, fair=False) for field in fields])
    richest = max(found, key=lambda fit: fit.gains.mean()).gains
    if richest.min() < richest.mean() / 2:
        found = _best_first([*found, *(fitter.alternate(field, fair=True) for field in fields)])
    delays = middle + tried[[fit.delay_index for fit in found[:_KEPT]]]
    lags = np.array([fit.lags for fit in found[:_KEPT]])
    gains = _exact_gains(target, delays, lags, amplitudes)
    order = ranked(gains)
    return Fits(delays[order], lags[order], gains.mean(axis=0)[order])


def _first_fields(target: Target, grid: Grid, wanted: Complexes, count: int) -> Complexes:
    """[start, frequency]: the array's centre or one antenna alone, with any phase in each share."""
    share = np.searchsorted(target.edges[1:-1], grid.offsets)
    starts = np.arange(count)
    scattered = evenly_scattered(starts)
    phases = np.outer(scattered, np.arange(len(target.edges) - 1) ** 2)
    alone = wanted[(scattered * len(wanted)).astype(int)]
    own = np.where((starts[:, None] % 2 == 0) | (alone == 0), 1, alone)
    return np.asarray(own * turn(phases[:, share]))


@dataclass(frozen=True, eq=False)
class _Fit:
    delay_index: Floats  # [antenna]
    lags: Floats
    gains: Floats  # [share]


def _best_first(found: list[_Fit]) -> list[_Fit]:
    return [found[row] for row in ranked(np.stack([fit.gains for fit in found], axis=1))]


@dataclass(frozen=True, eq=False)
class _Fitter:
    wanted: Complexes  # [antenna, frequency]
    lines: Complexes  # [frequency, delay]
    allowed: Bools  # [antenna, delay]
    share_weights: Floats  # [share, frequency]
    groups: int

    def alternate(self, field: Complexes, *, fair: bool) -> _Fit:
        antennas, gains = np.arange(len(self.wanted)), np.zeros(len(self.share_weights))
        quick, favour = self.wanted.astype(np.complex64), np.ones(len(gains))
        for _ in range(_ROUNDS):
            reference = (favour @ self.share_weights) * field.conj()
            agreement = quick @ (reference[:, None] * self.lines).astype(np.complex64)
            worth = gather(np.where(self.allowed, np.abs(agreement), -1).T, self.groups)
            chosen = spread(worth.argmax(axis=0), len(antennas))
            lags = np.angle(agreement[antennas, chosen]).astype(float) / (2 * np.pi)
            field = turn(-lags) @ (self.wanted * self.lines.T[chosen]) / len(antennas)
            before, gains = gains, self.share_weights @ power_of(field)
            if np.abs(gains - before).max() <= _SETTLED * gains.mean():
                break
            if fair:  # toward the highest product of the gains, in damped steps
                favour = np.sqrt(favour / np.maximum(gains / gains.max(), 1e-6))
        return _Fit(chosen, lags, gains)


def _exact_gains(target: Target, delays: Floats, lags: Floats, amplitudes: Floats) -> Floats:
    """[share, fit]"""
    grid = target.grid(target.drift(delays), EXACT)
    power = np.empty((len(grid.offsets), len(delays)))
    for part in batches(len(grid.offsets), delays.size):
        offsets = grid.offsets[part]
        turns = target.turns(offsets)[:, None] - offsets[:, None, None] * delays - lags
        power[part] = power_of((turn(turns) * amplitudes).mean(axis=2))
    return np.asarray(target.share_weights(grid) @ power)
