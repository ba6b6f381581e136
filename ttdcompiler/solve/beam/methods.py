"""The analog stage: from the delays that a beam needs to the codes of every device."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints, batches
from ttdcompiler.solve.beam.best import Searcher
from ttdcompiler.solve.beam.fast import fast_codes
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.tree import grouped

Quantizer = Callable[[Floats], Codes]


def quantizer(network: Network, method: str) -> Quantizer:
    """A function from `advance[beam, antenna]` to codes, for "best", "fast" or "paper"."""
    if settled := _full_gain(network):
        return partial(_around, settled, network.holding(settled), method)
    if method == "best":
        searcher = Searcher(network)
        size = searcher.rows_per_beam * network.antennas * len(network.frequencies)
        return partial(_in_batches, searcher.codes, size)
    solve = fast_codes if method == "fast" else paper_codes
    return partial(_in_batches, partial(solve, network), 16 * network.antennas)


def _full_gain(network: Network) -> dict[int, Ints]:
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


def _around(settled: dict[int, Ints], rest: Network, method: str, advance: Floats) -> Codes:
    codes = quantizer(rest, method)(advance) if rest.stages else []
    for depth in sorted(settled):
        codes.insert(depth, np.tile(settled[depth], (len(advance), 1)))
    return codes


def _in_batches(solve: Quantizer, size: int, advance: Floats) -> Codes:
    found = [solve(advance[part]) for part in batches(len(advance), size)]
    return [np.concatenate(pieces) for pieces in zip(*found, strict=True)]
