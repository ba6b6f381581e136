"""exp(j 2 pi f t), quickly. The search spends much of its time here."""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats


def phasors(frequencies: Floats, seconds: Floats) -> Complexes:
    """exp(j 2 pi f t) with f on a new first axis. Evenly spaced f take just two exponentials."""
    result = np.empty((len(frequencies), *seconds.shape), complex)
    if len(frequencies) < 3 or not evenly_spaced(frequencies):
        for row, frequency in enumerate(frequencies):
            result[row] = turn(frequency * seconds)
        return result
    result[0] = turn(frequencies[0] * seconds)
    step = turn((frequencies[-1] - frequencies[0]) / (len(frequencies) - 1) * seconds)
    for row in range(1, len(frequencies)):
        np.multiply(result[row - 1], step, out=result[row])
    return result


def evenly_spaced(values: Floats) -> bool:
    line = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - line).max() <= 1e-14 * np.abs(values).max())


_COARSE_TURNS = 4096


_COARSE_PHASORS = np.exp(2j * np.pi * np.arange(_COARSE_TURNS) / _COARSE_TURNS)


def turn(turns: Floats) -> Complexes:
    """exp(j 2 pi turns). A table and a short series are as exact as numpy's exp, and faster."""
    scaled = turns * _COARSE_TURNS
    whole = np.rint(scaled)
    rest = (scaled - whole) * (2 * np.pi / _COARSE_TURNS)
    square = rest * rest
    result = np.empty(rest.shape, complex)
    result.real = 1 - square * (1 / 2 - square * (1 / 24))
    result.imag = rest * (1 - square * (1 / 6))
    result *= _COARSE_PHASORS.take(whole.astype(np.int64) & (_COARSE_TURNS - 1))
    return result
