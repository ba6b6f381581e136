"""A spread beam in floating point: a delay for each group of antennas, and a phase for each one.

A delay and a phase draw a straight line of phase over frequency, and the target asks each antenna
for a bent or broken one. But the field's own phase at each frequency is free. So two steps take
turns: each group takes the line that agrees best with the present field, and the field is summed
again. Neither step can lower the gain. The result depends on the start, so there are several.
"""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, batches, power_of
from ttdcompiler.solve.band import EXACT, Grid
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.spread.target import Target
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
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Fits:
    """The best few, best first."""

    delays: Floats  # [fit, antenna] seconds
    lags: Floats  # [fit, antenna] turns at the carrier, those of the delay included
    gain: Floats  # [fit]


def fit_lines(target: Target, groups: int, amplitudes: Floats) -> Fits:
    """For `groups` equal runs of antennas that each share a delay."""
    antennas, needed = len(amplitudes), target.needed_delays
    middle = spread(gather(needed.mean(axis=0), groups) * (groups / antennas), antennas)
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
    found = [_alternate(wanted, lines, grid.shares, groups, field) for field in fields]
    found.sort(key=lambda fit: -round(fit.gain, 9))
    delays = middle + tried[[fit.delay_index for fit in found[:_KEPT]]]
    lags = np.array([fit.lags for fit in found[:_KEPT]])
    gain = _exact_gain(target, delays, lags, amplitudes)
    order = np.argsort(-gain.round(9), kind="stable")
    return Fits(delays[order], lags[order], gain[order])


def _first_fields(target: Target, grid: Grid, wanted: Complexes, count: int) -> Complexes:
    """[start, frequency]: the array's centre or one antenna alone, with any phase in each share."""
    share = np.searchsorted(target.edges[1:-1], grid.offsets)
    starts = np.arange(count)
    phases = np.outer(starts * _GOLDEN, np.arange(len(target.edges) - 1) ** 2)
    alone = wanted[(starts * _GOLDEN % 1 * len(wanted)).astype(int)]
    own = np.where((starts[:, None] % 2 == 0) | (alone == 0), 1, alone)
    return np.asarray(own * turn(phases[:, share]))


@dataclass(frozen=True, eq=False)
class _Fit:
    delay_index: Floats  # [antenna]
    lags: Floats
    gain: float


def _alternate(
    wanted: Complexes, lines: Complexes, shares: Floats, groups: int, field: Complexes
) -> _Fit:
    """`wanted` is [antenna, frequency], and `lines` [frequency, delay]."""
    antennas, gain = np.arange(len(wanted)), 0.0
    quick = wanted.astype(np.complex64)
    for _ in range(_ROUNDS):
        agreement = quick @ ((shares * field.conj())[:, None] * lines).astype(np.complex64)
        chosen = spread(gather(np.abs(agreement).T, groups).argmax(axis=0), len(wanted))
        lags = np.angle(agreement[antennas, chosen]).astype(float) / (2 * np.pi)
        field = turn(-lags) @ (wanted * lines.T[chosen]) / len(wanted)
        before, gain = gain, float(shares @ power_of(field))
        if gain - before <= _SETTLED * gain:
            break
    return _Fit(chosen, lags, gain)


def _exact_gain(target: Target, delays: Floats, lags: Floats, amplitudes: Floats) -> Floats:
    grid, gain = target.grid(target.drift(delays), EXACT), np.zeros(len(delays))
    for part in batches(len(grid.offsets), delays.size):
        offsets = grid.offsets[part]
        turns = target.turns(offsets)[:, None] - offsets[:, None, None] * delays - lags
        gain += grid.shares[part] @ power_of((turn(turns) * amplitudes).mean(axis=2))
    return gain
