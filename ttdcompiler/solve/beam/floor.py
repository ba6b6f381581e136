"""`min_gain` in the search. The highest mean can come with a deeper dip than a lower one has."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Floats, batches, decibels, power_of
from ttdcompiler.solve.beam.methods import Quantizer
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.phasors import phasors

_POINTS_A_TURN = 32
_FEWEST_POINTS, _MOST_POINTS = 65, 2049  # the verdict finds the true lowest; this only chooses


def keeping_floor(
    network: Network, advance: Floats, floor_db: float, found: Codes, others: Iterator[Quantizer]
) -> Codes:
    """`found`, but a beam that dips below the floor takes the first other words that do not."""
    codes = [chosen.copy() for chosen in found]
    below = np.flatnonzero(_lowest_db(network, codes, advance) < floor_db)
    while len(below) and (quantize := next(others, None)):  # each is built only if it is needed
        tried = quantize(advance[below])
        holds = _lowest_db(network, tried, advance[below]) >= floor_db
        for chosen, other in zip(codes, tried, strict=True):
            chosen[below[holds]] = other[holds]
        below = below[~holds]
    return codes


def _lowest_db(network: Network, codes: Codes, advance: Floats) -> Floats:
    turns = network.terms(codes, advance).spread.max() * network.bandwidth
    count = int(np.clip(_POINTS_A_TURN * turns, _FEWEST_POINTS, _MOST_POINTS))
    frequencies = network.carrier + network.bandwidth * np.linspace(-0.5, 0.5, count)
    lowest = np.full(len(advance), np.inf)
    for part in batches(count, advance.size):
        terms = network.weights(codes, frequencies[part]) * phasors(frequencies[part], advance)
        lowest = np.minimum(lowest, power_of(terms.mean(axis=2)).min(axis=0))
    return decibels(lowest)
