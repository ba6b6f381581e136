"""The way in: the solver that a goal calls for, and what floating point makes of that goal.

The other solvers are imported where they are used, so that a plain beam need not load them.
"""

from collections.abc import Callable
from dataclasses import replace

from ttdcompiler.base.arrays import Floats, decibels
from ttdcompiler.solve.beam.floor import keeping_floor
from ttdcompiler.solve.beam.ideal import ideal_gain
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Codes, Network

Tick = Callable[[int], None]
Solver = Callable[[slice, int, Tick], Codes]
"""From some of a goal's beams and a chain, to codes. A slow one calls `Tick` with its beam."""


def solver_for(network: Network, goal: Goal, method: str) -> Solver:
    if goal.spread:
        from ttdcompiler.solve.spread.codes import spread_codes

        return lambda _, chain, __: spread_codes(network, goal, chain, method)
    if goal.shape:
        from ttdcompiler.solve.shape.codes import shaped_codes

        return lambda beams, chain, tick: shaped_codes(network, goal, beams, chain, method, tick)
    quantize = quantizer(network, method, goal.steady_phase)

    def solve(beams: slice, chain: int, _: Tick) -> Codes:
        advance = goal.from_centre(beams, chain)
        codes = quantize(advance)
        if goal.min_gain_db is None or method != "best":
            return codes
        plainer = (
            quantizer(network, other, goal.steady_phase, rescue=False) for other in ("best", "fast")
        )
        return keeping_floor(network, advance, goal.min_gain_db, codes, plainer)

    return solve


def gain_db_of(network: Network, goal: Goal, codes: Codes, beams: slice, chain: int) -> Floats:
    """[beam] the mean gain of these codes."""
    if goal.spread:
        from ttdcompiler.solve.spread.codes import spread_gain

        return decibels(spread_gain(network, goal, codes, chain))
    terms = network.terms(codes, goal.advance(beams, chain))
    if goal.shape:
        terms = replace(terms, at_carrier=terms.at_carrier * goal.shape.phasors[chain].conj())
    return decibels(network.gain_of(terms))


def reference_gain(network: Network, goal: Goal, beams: slice, chain: int) -> Floats:
    """[beam] the mean gain of the same tree with lossless, continuous, unlimited parts."""
    if goal.spread:
        from ttdcompiler.solve.spread.codes import ideal_lines

        return ideal_lines(network, goal, chain).gain[:1]
    return ideal_gain(network, goal.advance(beams, chain))


def needed_delays(network: Network, goal: Goal, beams: slice, chain: int) -> Floats:
    """[beam, antenna] the delays that floating point would give, if each antenna had its own."""
    if goal.spread:
        from ttdcompiler.solve.spread.codes import ideal_lines

        return ideal_lines(network, goal, chain).delays[:1]
    return goal.from_centre(beams, chain)
