"""The codes of shaped beams."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.shape.options import Menu
from ttdcompiler.solve.shape.phase import phase_of
from ttdcompiler.solve.shape.scan import MaskProblem
from ttdcompiler.solve.shape.search import Search
from ttdcompiler.solve.shape.taper import Taper
from ttdcompiler.solve.shape.threads import one_thread

_ROUNDS = {"best": 80, "fast": 16, "paper": 0}  # of the mask's search; "paper" only rounds
# `best` also spends delay codes on trimming phases, which tilts them across the band and spoils
# a null. So a mask starts from `fast`, unless that is this far behind.
_WORTH_THE_TILT = 10 ** (0.3 / 10)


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
    assert goal.shape
    taper, advance = taper_of(network, goal, chain), goal.from_centre(beams, chain)
    codes = _tapered(taper, advance, method, goal.steady_phase)
    if not goal.shape.mask:
        return codes
    starts = codes
    if method == "best":
        fast = _tapered(taper, advance, "fast", goal.steady_phase)
        gains = [taper.network.gain(found, advance) for found in (codes, fast)]
        far_ahead = gains[0] > _WORTH_THE_TILT * gains[1]
        starts = [np.where(far_ahead[:, None], *pair) for pair in zip(codes, fast, strict=True)]
    masked, phase = [], phase_of(network, goal.steady_phase)
    for row, beam in enumerate(range(len(goal.angle_deg))[beams]):
        plain, start = ([chosen[row] for chosen in found] for found in (codes, starts))
        terms = network.terms([chosen[None] for chosen in start], advance[row : row + 1])
        problem = MaskProblem(network, goal, beam, chain, terms)
        menu = Menu(network, problem.frequencies, problem.aligning, ceiling=start)
        search = Search(problem, menu, phase, partial(on_beam, beam))
        with one_thread():
            masked.append(search.run(plain, start, _ROUNDS[method]))
    return [np.stack(of_stage) for of_stage in zip(*masked, strict=True)]


def _tapered(taper: Taper, advance: Floats, method: str, steady_phase: bool) -> Codes:
    steered = quantizer(taper.rest, method, steady_phase)(advance) if taper.rest.stages else []
    return taper.complete(steered, advance)
