"""Other ways to steer one beam, for the plots to show beside the words."""

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.lower.problem import Problem
from ttdcompiler.solve.beam.ideal import ideal_delays
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.spread.codes import ideal_lines

FLOATING, PRINTED, PHASE_ONLY = "floating point", "method as printed", "phase shifters alone"


def other_outputs(problem: Problem, beam: int, chain: int) -> dict[str, Response]:
    """Each as the simulator would put it out. A mask's reference is not a plain delay and phase."""
    goal, network = problem.goal, problem.networks[chain]
    shape, one = goal.shape, slice(beam, beam + 1)
    amplitudes = shape.amplitudes[chain] if shape and shape.amplitudes is not None else 1.0

    def output(at_carrier: Complexes, delay: Floats) -> Response:
        every_chain = (1, len(problem.networks), network.antennas)
        flat = at_carrier * turn(network.carrier * delay)
        return Response(np.broadcast_to(flat, every_chain), np.broadcast_to(delay, every_chain))

    if goal.spread:
        fits = ideal_lines(network, goal, chain)
        return {FLOATING: output(amplitudes * turn(-fits.lags[0]), fits.delays[0])}
    advance = goal.advance(one, chain)
    steered = amplitudes * turn(-network.carrier * advance)
    outputs = {}
    if not (shape and shape.mask):
        outputs[FLOATING] = output(steered, ideal_delays(network, advance))
    if not shape and not any(stage.ripple for stage in (*network.stages, *network.fixed)):
        printed = network.terms(quantizer(network, "paper")(advance), 0 * advance)
        outputs[PRINTED] = output(printed.at_carrier, printed.late)
    return outputs | {PHASE_ONLY: output(steered, 0 * advance)}
