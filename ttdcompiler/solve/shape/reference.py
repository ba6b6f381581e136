"""The same request in floating point: the same tree, with lossless, continuous, unlimited parts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Floats, power_of
from ttdcompiler.solve.beam.ideal import ideal_weights
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network


class Reference(NamedTuple):
    gain: Floats  # [beam] the mean of |field / N|^2 over the band
    amplitudes: Floats  # [antenna], at most 1
    margin_db: float  # to the mask; below 0 it is broken


def reference_of(
    network: Network, goal: Goal, beams: slice, chain: int, tick: Callable[[], None]
) -> Reference:
    """With a mask, `beams` holds one beam. `tick` is called often while that is solved."""
    assert goal.shape
    given = goal.shape.amplitudes
    amplitudes = np.ones(network.antennas) if given is None else given[chain]
    advance = goal.advance(beams, chain)
    steering = np.exp(2j * np.pi * network.frequencies[:, None, None] * advance)
    field = (ideal_weights(network, advance) * steering * amplitudes).mean(axis=-1)
    return Reference(power_of(field).mean(axis=0), amplitudes, np.inf)
