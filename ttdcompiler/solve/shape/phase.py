"""The phase that a masked beam should have at its target."""

from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.solve.beam.methods import full_gain
from ttdcompiler.solve.beam.steady import PhaseKeeper
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.shape.penalty import SAFE


class Phase(NamedTuple):
    """Where the beam's phase should stay, in radians. Unless it is binding, it only guides."""

    aim: float
    room: float
    is_binding: bool

    def level(self, field: Complexes) -> Floats:
        """How far a field at the target is from the aim, counted like a point of the mask."""
        error = np.abs(np.angle(field * np.exp(-1j * self.aim)))
        return np.asarray(SAFE * error / self.room if self.is_binding else 0 * error)


def phase_of(network: Network, steady: bool) -> Phase:
    steering = network.holding(full_gain(network))
    if not steering.stages:
        return Phase(0.0, np.pi, is_binding=False)
    keeper = PhaseKeeper(steering)
    return Phase(2 * np.pi * keeper.phase, 2 * np.pi * keeper.half_step, steady)
