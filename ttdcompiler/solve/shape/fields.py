"""The field over a whole patch, for many sets of weights in turn."""

from collections.abc import Callable

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats
from ttdcompiler.solve.pattern import far_field
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.shape.zones import Patch

Field = Callable[[Complexes], Complexes]
"""From weights[frequency, element] to their sum as [frequency, *axes of the patch]."""

_MOST_KEPT = 1 << 23  # phasors of one table; a larger one is worked out anew each time
_MOST_PLACES = 1 << 18  # columns x rows of a flat array


def field_over(patch: Patch, positions: Floats, frequencies: Floats) -> Field:
    towards, shape = patch.directions.reshape(-1, 3), (len(frequencies), *patch.inside.shape)
    xs, column = np.unique(positions[:, 0] / SPEED_OF_LIGHT, return_inverse=True)
    ys, row = np.unique(positions[:, 1] / SPEED_OF_LIGHT, return_inverse=True)
    is_grid = not np.ptp(positions[:, 2]) and 1 < len(ys) < len(xs) * len(ys) <= _MOST_PLACES

    def table(seconds: Floats) -> Complexes:
        return phasors(frequencies, seconds).astype(np.complex64)

    def on_grid(weights: Complexes) -> Complexes:
        grid = np.zeros((len(frequencies), len(xs), len(ys)), np.complex64)
        np.add.at(grid, (np.arange(len(grid))[:, None], column, row), weights)
        return grid

    # On a flat array the sum splits into one along x and one along y.
    if is_grid and patch.of_sines:
        across, up = table(np.outer(patch.axes[0], xs)), table(np.outer(ys, patch.axes[1]))
        return lambda weights: across @ on_grid(weights) @ up
    if is_grid and np.prod(shape) * (len(xs) + len(ys)) <= _MOST_KEPT:
        across, up = table(np.outer(towards[:, 0], xs)), table(np.outer(towards[:, 1], ys))
        return lambda weights: np.einsum("fdy,fdy->fd", across @ on_grid(weights), up).reshape(
            shape
        )
    if np.prod(shape) * len(positions) <= _MOST_KEPT // 4:
        steering = table(towards @ positions.T / SPEED_OF_LIGHT)
        return lambda weights: (steering @ weights.astype(np.complex64)[..., None]).reshape(shape)
    return lambda weights: far_field(weights, positions, frequencies, towards).reshape(shape)
