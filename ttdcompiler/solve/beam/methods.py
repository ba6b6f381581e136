"""The analog stage: from the delays that a beam needs to the codes of every device."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints, batches
from ttdcompiler.solve.beam.best import Searcher
from ttdcompiler.solve.beam.fast import fast_codes
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.beam.steady import PhaseKeeper
from ttdcompiler.solve.network import Codes, Network, with_held
from ttdcompiler.solve.tree import grouped

Quantizer = Callable[[Floats], Codes]


def quantizer(
    network: Network, method: str, steady_phase: bool = False, *, rescue: bool = True
) -> Quantizer:
    """A function from `advance[beam, antenna]` to codes, for "best", "fast" or "paper".

    `advance` counts from the array's centre, where `steady_phase` holds the beam's phase.
    Without `rescue`, "best" leaves out its second search for poor beams.
    """
    if settled := full_gain(network):
        rest = network.holding(settled)
        solve_rest = quantizer(rest, method, steady_phase, rescue=rescue) if rest.stages else None
        return partial(_around, settled, solve_rest)
    solve: Quantizer
    if method == "best":
        solve = Searcher(network, rescue=rescue).codes
    else:
        solve = partial(fast_codes if method == "fast" else paper_codes, network)
    if steady_phase:
        solve = partial(_held, PhaseKeeper(network), solve)
    return partial(_in_batches, solve, network.antennas)


def _held(keeper: PhaseKeeper, solve: Quantizer, advance: Floats) -> Codes:
    return keeper.held(solve(advance), advance)


def full_gain(network: Network) -> dict[int, Ints]:
    """For each gain stage its strongest states, but its weakest ahead of dead antennas."""
    settled = {}
    for depth, stage in enumerate(network.stages):
        if stage.kind == "gain":
            strength = np.abs(stage.at_carrier)
            strongest = np.where(stage.usable, strength, -1).argmax(axis=1)[stage.table_of]
            weakest = stage.ladder.codes[stage.table_of, 0]
            unheard = grouped(network.dead, stage.devices).all(axis=1)
            settled[depth] = np.where(unheard, weakest, strongest)
    return settled


def _around(settled: dict[int, Ints], solve_rest: Quantizer | None, advance: Floats) -> Codes:
    codes = solve_rest(advance) if solve_rest else []
    return with_held(codes, settled, len(advance))


def _in_batches(solve: Quantizer, antennas: int, advance: Floats) -> Codes:
    found = [solve(advance[part]) for part in batches(len(advance), antennas, 1 << 14)]
    return [np.concatenate(pieces) for pieces in zip(*found, strict=True)]
