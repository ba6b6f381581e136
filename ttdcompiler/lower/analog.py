"""The analog matrix F of a scene, from codes or in floating point."""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.beam.ideal import ideal_weights
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network


def quantized_matrix(networks: list[Network], stages: list[Ints]) -> Complexes:
    """F[subcarrier, antenna, chain] of the first beam."""
    columns = [
        network.weights([codes[:1, chain] for codes in stages])[:, 0]
        for chain, network in enumerate(networks)
    ]
    return np.asarray(np.stack(columns, axis=2) / np.sqrt(networks[0].antennas))


def ideal_matrix(networks: list[Network], goal: Goal) -> Complexes:
    """The unquantized F[subcarrier, antenna, chain], with columns of unit norm."""
    columns = [
        ideal_weights(network, goal.advance(slice(1), chain))[:, 0]
        for chain, network in enumerate(networks)
    ]
    return np.asarray(np.stack(columns, axis=2) / np.sqrt(networks[0].antennas))
