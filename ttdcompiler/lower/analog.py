"""The analog matrix F[subcarrier, antenna, chain] of a scene.

A lossless column has unit norm. With partial connection it is zero off its chain's own antennas.
"""

from collections.abc import Callable

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches
from ttdcompiler.solve.beam.ideal import ideal_weights
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.scene.pace import Beat, no_beat

_WEIGHTS_IN_A_BATCH = 1 << 20  # bounds the memory, and the wait between two beats


def analog_matrix(weights: Complexes, goal: Goal) -> Complexes:
    """From one beam's simulated weights[chain, antenna of that chain, subcarrier]."""
    return _assembled(lambda chain, tones: weights[chain, :, tones].T, weights.shape[2], goal)


def quantized_matrix(
    networks: list[Network], goal: Goal, stages: list[Ints], beat: Beat = no_beat
) -> Complexes:
    """From the first beam's codes."""
    frequencies = networks[0].frequencies

    def column(chain: int, tones: slice) -> Complexes:
        beat()
        codes = [chosen[:1, chain] for chosen in stages]
        return networks[chain].weights(codes, frequencies[tones])[:, 0]

    return _assembled(column, len(frequencies), goal)


def ideal_matrix(
    networks: list[Network], goal: Goal, frequencies: Floats | None = None, beat: Beat = no_beat
) -> Complexes:
    """In floating point, on the subcarriers or at `frequencies`."""
    points = networks[0].frequencies if frequencies is None else frequencies

    def column(chain: int, tones: slice) -> Complexes:
        beat()
        return ideal_weights(networks[chain].at(points[tones]), goal.advance(slice(1), chain))[:, 0]

    return _assembled(column, len(points), goal)


def _assembled(
    column: Callable[[int, slice], Complexes], subcarriers: int, goal: Goal
) -> Complexes:
    """`column` gives a chain's weights[subcarrier, antenna of that chain] for some subcarriers."""
    analog = np.zeros((subcarriers, len(goal.positions), len(goal.elements)), complex)
    for chain, antennas in enumerate(goal.elements):
        for tones in batches(subcarriers, len(antennas), _WEIGHTS_IN_A_BATCH):
            analog[tones, antennas, chain] = column(chain, tones) / np.sqrt(len(antennas))
    return analog
