"""The way in: the solver that a goal calls for, and what floating point makes of that goal."""

from collections.abc import Callable

from ttdcompiler.base.arrays import Floats, decibels
from ttdcompiler.solve.beam.ideal import ideal_gain
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Codes, Network

Solver = Callable[[slice, int], Codes]
"""From some of a goal's beams and a chain, to codes."""


def solver_for(network: Network, goal: Goal, method: str) -> Solver:
    quantize = quantizer(network, method, goal.steady_phase)
    return lambda beams, chain: quantize(goal.from_centre(beams, chain))


def gain_db_of(network: Network, goal: Goal, codes: Codes, beams: slice, chain: int) -> Floats:
    """[beam] the mean gain of these codes."""
    return decibels(network.gain(codes, goal.advance(beams, chain)))


def reference_gain(network: Network, goal: Goal, beams: slice, chain: int) -> Floats:
    """[beam] the mean gain of the same tree with lossless, continuous, unlimited parts."""
    return ideal_gain(network, goal.advance(beams, chain))
