"""The analog stage: from the delays that a beam needs to the codes of every device."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Floats, batches
from ttdcompiler.solve.folded import folded_codes
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.printed import printed_codes
from ttdcompiler.solve.searched import Searcher

Quantizer = Callable[[Floats], Codes]


def quantizer(network: Network, method: str) -> Quantizer:
    """A function from `advance[beam, antenna]` to codes, for "best", "fast" or "paper"."""
    if method == "best":
        searcher = Searcher(network)
        size = searcher.rows_per_beam * network.antennas * len(network.frequencies)
        return partial(_in_batches, searcher.codes, size)
    solve = folded_codes if method == "fast" else printed_codes
    return partial(_in_batches, partial(solve, network), 16 * network.antennas)


def _in_batches(solve: Quantizer, size: int, advance: Floats) -> Codes:
    found = [solve(advance[part]) for part in batches(len(advance), size)]
    return [np.concatenate(pieces) for pieces in zip(*found, strict=True)]
