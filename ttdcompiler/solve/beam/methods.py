"""The analog stage: from the delays that a beam needs to the codes of every device."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Floats, batches
from ttdcompiler.solve.beam.best import Searcher
from ttdcompiler.solve.beam.fast import fast_codes
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.network import Codes, Network

Quantizer = Callable[[Floats], Codes]


def quantizer(network: Network, method: str) -> Quantizer:
    """A function from `advance[beam, antenna]` to codes, for "best", "fast" or "paper"."""
    if method == "best":
        searcher = Searcher(network)
        size = searcher.rows_per_beam * network.antennas * len(network.frequencies)
        return partial(_in_batches, searcher.codes, size)
    solve = fast_codes if method == "fast" else paper_codes
    return partial(_in_batches, partial(solve, network), 16 * network.antennas)


def _in_batches(solve: Quantizer, size: int, advance: Floats) -> Codes:
    found = [solve(advance[part]) for part in batches(len(advance), size)]
    return [np.concatenate(pieces) for pieces in zip(*found, strict=True)]
