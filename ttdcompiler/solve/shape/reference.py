"""The same request in floating point: the same tree, with lossless, continuous, unlimited parts."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.beam.ideal import ideal_gain, ideal_weights
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.shape.scan import MaskProblem
from ttdcompiler.solve.shape.smooth import Groups, SmoothSolver
from ttdcompiler.solve.shape.threads import one_thread

_ROUNDS = 30
_TOLERANCE = 10 ** (0.03 / 20) - 1


class Reference(NamedTuple):
    gain: Floats  # [beam] the mean of |field / N|^2 over the band
    amplitudes: Floats  # [antenna], at most 1
    breach_db: float  # by which the mask is broken; 0 where it is kept
    is_settled: bool = True  # if not, a longer search might have broken it by less


def reference_of(
    network: Network, goal: Goal, beams: slice, chain: int, tick: Callable[[], None]
) -> Reference:
    """With a mask, `beams` holds one beam. `tick` is called often while that is solved."""
    assert goal.shape
    given = goal.shape.amplitudes
    amplitudes = np.ones(network.antennas) if given is None else given[chain]
    advance = goal.advance(beams, chain)
    unmasked = Reference(ideal_gain(network, advance, amplitudes), amplitudes, 0.0)
    if not goal.shape.mask:
        return unmasked
    problem = MaskProblem(network, goal, beams.start, chain)
    steered = ideal_weights(network.at(problem.frequencies), advance)[:, 0]
    full = amplitudes * steered * phasors(problem.frequencies, advance[0])
    if not problem.patches or problem.scan(full, 1).worst <= 1:
        return unmasked
    solver = SmoothSolver(problem, full, Groups.of(network), network.carrier)
    with one_thread():
        smooth = solver.solve(_ROUNDS, _TOLERANCE, tick)
    breach_db = 0.0 if smooth.worst <= 1 + _TOLERANCE else 20 * math.log10(smooth.worst)
    amplitudes = amplitudes * smooth.amplitudes
    return Reference(np.array([smooth.gain]), amplitudes, breach_db, smooth.is_settled)
