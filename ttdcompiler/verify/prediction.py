"""Whether the bytes set the compiled codes: the simulated board against the compiler's tables."""

from collections.abc import Iterator

import numpy as np
from ttdsim.board import SimulatedBoard
from ttdsim.response import Response

from ttdcompiler.base.arrays import Complexes, power_of
from ttdcompiler.image.words import Words
from ttdcompiler.lower.codes import stage_codes
from ttdcompiler.lower.networks import panel_stage
from ttdcompiler.lower.problem import Problem
from ttdcompiler.spec.hardware.geometry import tile_of

AGREEMENT = 1e-9
# Shares of the bandwidth, in no simple ratio: no wrong delay looks right at all three.
_PROBES = np.array([-0.4472136, 0.0577216, 0.3678794])


def mispredictions(
    words: Words, problem: Problem, hardware: SimulatedBoard, output: Response, beams: slice
) -> Iterator[str]:
    board, band = words.job.board, words.job.band
    frequencies = band.carrier + band.bandwidth * _PROBES
    simulated, stages = output.at(frequencies), stage_codes(board, words.codes, beams)
    for chain, network in enumerate(problem.networks):
        expected = network.weights([codes[:, chain] for codes in stages], frequencies)
        yield from _compare(simulated[:, chain], expected, beams, f"chain {chain}, element")
    for panel in board.panels if board.layers else ():  # a lone surface has just been compared
        stage = panel_stage(board, panel, band)
        expected = stage.responses_at(words.codes[panel.name][beams], frequencies)
        if delays := panel.delays:
            tiles = panel_stage(board, delays, band)
            late = tiles.responses_at(words.codes[delays.name][beams], frequencies)
            expected *= late[..., tile_of(panel)]
        own = hardware.response(panel.name).at(frequencies)
        yield from _compare(own, expected, beams, f"{panel.name!r} element")


def _compare(simulated: Complexes, expected: Complexes, beams: slice, what: str) -> Iterator[str]:
    """`simulated` is [beam, element, frequency], and `expected` [frequency, beam, element]."""
    errors = power_of(simulated - expected.transpose(1, 2, 0))
    if not errors.max() <= AGREEMENT**2 * power_of(expected).max():
        beam, element, _ = np.unravel_index(errors.argmax(), errors.shape)
        yield (
            f"beam {beams.start + beam}, {what} {element}: the simulated response is "
            f"{np.sqrt(errors.max()):.2g} from the compiler's prediction, so the bytes do not "
            "set the compiled codes on this board"
        )
