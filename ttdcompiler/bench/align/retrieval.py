"""Solve `readings = matrix @ x` roughly, with no first guess, and despite a few wild readings.

With complex readings this is linear. With amplitudes alone the phases are missing, and
alternating projections find them: give each reading the phase that the present x predicts, solve
for x, and repeat. That can settle in a wrong place, so several starts run side by side.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, power_of

# Starts x unknowns. Few unknowns have the most wrong resting places, and their starts are cheap.
_STARTS_TIMES_UNKNOWNS = 1024
_FEWEST_STARTS, _MOST_STARTS = 4, 96
_MOST_ROUNDS = 300
_SETTLED = 1e-3  # the change in a round, against the readings, at which the search stops
_MOMENTUM = 0.7  # carries a start through shallow traps; near 1 it never comes to rest
_PULL_LIMIT = 2.0  # in mean misses; lower resists wild readings better and moves more slowly
_RIDGE = 1e-4  # against the matrix's mean square; keeps what no beam shows at zero


def retrieve(matrix: Complexes, readings: Complexes, *, coherent: bool) -> Complexes:
    """The x that fits best. From amplitudes it is known only up to a common phase."""
    inverse = pseudo_inverse(matrix)
    # A start must not be swayed by one reading that is far above all others.
    size = np.abs(readings)
    ceiling = 2.5 * np.quantile(size, 0.8)
    readings = (readings * np.minimum(1, ceiling / np.maximum(size, 1e-300)))[:, None]
    x = inverse @ readings if coherent else _starts(matrix, inverse, readings[:, 0])
    previous = fields = matrix @ x
    for _ in range(_MOST_ROUNDS):
        ahead = fields + _MOMENTUM * (fields - previous)
        misses = _misses(ahead, readings, coherent)
        size = np.maximum(np.abs(misses), 1e-300)
        x = inverse @ (ahead + misses * np.minimum(1, _PULL_LIMIT * _typical(size) / size))
        previous, fields = fields, matrix @ x
        if power_of(fields - previous).sum(axis=0).max() < _SETTLED**2 * power_of(readings).sum():
            break
    return np.asarray(x[:, _typical(np.abs(_misses(fields, readings, coherent))).argmin()])


def pseudo_inverse(matrix: Complexes) -> Complexes:
    """[unknown, reading]"""
    gram = matrix.conj().T @ matrix
    ridge = _RIDGE * np.trace(gram).real / len(gram) + 1e-300
    return np.asarray(np.linalg.solve(gram + ridge * np.eye(len(gram)), matrix.conj().T))


def _misses(fields: Complexes, readings: Complexes, coherent: bool) -> Complexes:
    """[reading, start]: the shortest move that would make each field agree with its reading."""
    if coherent:
        return np.asarray(readings - fields)
    return np.asarray(fields * (readings / np.maximum(np.abs(fields), 1e-300) - 1))


def _typical(sizes: Floats) -> Floats:
    """[start]: a mean in which a few large values count for little."""
    return np.asarray(np.sqrt(sizes).mean(axis=0) ** 2)


def _starts(matrix: Complexes, inverse: Complexes, amplitudes: Floats) -> Complexes:
    """[unknown, start]: the spectral guess, all ones, and random ones."""
    unknowns = matrix.shape[1]
    count = int(np.clip(_STARTS_TIMES_UNKNOWNS // unknowns, _FEWEST_STARTS, _MOST_STARTS))
    starts = np.exp(2j * np.pi * np.random.default_rng(0).random((unknowns, count)))
    starts[:, 0] = 1
    # Beams that resemble x read high, so x is near the top eigenvector of the beams' outer
    # products, weighted by their readings. Two-state parts split x over the top two.
    power = amplitudes**2 / max(np.mean(amplitudes**2), 1e-300)
    weighted = (inverse * ((power - 1) / (power + 1))) @ matrix
    _, vectors = np.linalg.eigh(weighted + weighted.conj().T)
    starts[:, 1] = vectors[:, -1]
    starts[:, 2] = vectors[:, -1] + 1j * vectors[:, max(unknowns - 2, 0)]
    reach = np.maximum(np.linalg.norm(matrix @ starts, axis=0), 1e-300)
    return np.asarray(starts * np.linalg.norm(amplitudes) / reach)
