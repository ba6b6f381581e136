"""The best few ways to pick one option for each antenna, under a quadratic cost.

This is K-best sphere decoding, as in MIMO receivers. Antennas are decided one at a time, and a
partial choice is rated by the least cost that it could still reach if the undecided antennas were
continuous. So each antenna is picked to cancel the rounding errors of those before it, just where
the mask minds them. A Cholesky factor turns that rating into a running sum of squares.
"""

from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints


class Relaxation(NamedTuple):
    """cost(x) = |triangle x - aim|^2 - sum(springs x^2) + a constant, for x[antenna, axis] flat.

    The springs stand in for what the undecided antennas cannot do, such as leave their circle.
    """

    triangle: Floats  # lower
    aim: Floats
    springs: Floats  # [antenna, axis]


def relax(curvature: Floats, slope: Floats, springs: Floats) -> Relaxation:
    """For cost(x) = x' curvature x + slope' x."""
    from scipy.linalg import solve_triangular

    backward = (curvature + np.diag(springs.ravel()))[::-1, ::-1]
    triangle = np.ascontiguousarray(np.linalg.cholesky(backward).T[::-1, ::-1])
    aim = solve_triangular(triangle.T, -slope / 2, check_finite=False)
    return Relaxation(triangle, aim, springs)


def decode(
    relaxation: Relaxation, places: Floats, tolls: Floats, run: int, width: int
) -> tuple[Ints, Floats]:
    """Up to `width` choices: picks[choice, antenna] among contexts x options, and their x.

    `places[antenna, context, option, axis]` is each option's x, and `tolls` a cost of its own.
    Antennas agree on their context in runs of `run`.
    """
    antennas, contexts, options, axes = places.shape
    flat = places.reshape(antennas, -1, axes)
    triangle = relaxation.triangle.reshape(antennas, axes, -1)
    every = np.arange(antennas)
    own = triangle.reshape(antennas, axes, antennas, axes)[every, :, every]
    steps = flat @ own.swapaxes(1, 2) - relaxation.aim.reshape(antennas, 1, axes)
    tolls = tolls.reshape(antennas, -1) + (steps**2 - flat**2 * relaxation.springs[:, None]).sum(
        axis=2
    )
    twice = 2 * steps.swapaxes(1, 2)
    past, flat = triangle.swapaxes(1, 2).astype(np.float32), flat.astype(np.float32)

    cost, context = np.zeros(1), np.zeros(1, np.intp)
    decided = np.zeros((1, antennas * axes), np.float32)
    history = []
    for antenna in range(antennas):
        done = antenna * axes
        carried = (decided[:, :done] @ past[antenna, :done]).astype(float)
        grown = carried @ twice[antenna] + tolls[antenna]
        is_bound = contexts > 1 and antenna % run > 0
        if is_bound:
            grown = grown.reshape(len(cost), contexts, options)[np.arange(len(cost)), context]
        grown += (cost + np.einsum("ka,ka->k", carried, carried))[:, None]
        costs = grown.ravel()
        kept = (
            np.argpartition(costs, width)[:width] if len(costs) > width else np.arange(len(costs))
        )
        kept = np.sort(kept[costs[kept] < np.inf])
        parent, pick = np.divmod(kept, grown.shape[1])
        if is_bound:
            pick += context[parent] * options
        cost, context, decided = costs[kept], pick // options, decided.take(parent, axis=0)
        decided[:, done : done + axes] = flat[antenna].take(pick, axis=0)
        history.append((parent, pick))

    picks, line = np.empty((len(cost), antennas), np.intp), np.arange(len(cost))
    for antenna in reversed(range(antennas)):
        parent, pick = history[antenna]
        picks[:, antenna], line = pick[line], parent[line]
    return picks, decided
