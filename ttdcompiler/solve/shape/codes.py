"""The codes of shaped beams."""

from collections.abc import Callable

from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.shape.taper import Taper


def taper_of(network: Network, goal: Goal, chain: int) -> Taper:
    assert goal.shape
    amplitudes = None if goal.shape.amplitudes is None else goal.shape.amplitudes[chain]
    return Taper(network, amplitudes, goal.shape.phasors[chain])


def shaped_codes(
    network: Network,
    goal: Goal,
    beams: slice,
    chain: int,
    method: str,
    on_beam: Callable[[int], None] = lambda beam: None,
) -> Codes:
    """[beam, device] for each stage. A mask's search calls `on_beam` often, with its beam."""
    taper, advance = taper_of(network, goal, chain), goal.advance(beams, chain)
    steered = quantizer(taper.rest, method)(advance) if taper.rest.stages else []
    return taper.complete(steered, advance)
