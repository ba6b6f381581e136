"""`min_gain` in the search. The highest mean can come with a deeper dip than a lower one has."""

import numpy as np

from ttdcompiler.base.arrays import Floats, batches, decibels, power_of
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.phasors import phasors

_POINTS_A_TURN = 32
_FEWEST_POINTS, _MOST_POINTS = 65, 2049  # the verdict finds the true lowest; this only chooses


def keeping_floor(
    network: Network, advance: Floats, floor_db: float, first: Codes, second: Codes
) -> Codes:
    """For each beam the first words, unless only the second stay above the floor."""
    holds = [_lowest_db(network, codes, advance) >= floor_db for codes in (first, second)]
    swap = (holds[1] & ~holds[0])[:, None]
    return [np.where(swap, other, own) for own, other in zip(first, second, strict=True)]


def _lowest_db(network: Network, codes: Codes, advance: Floats) -> Floats:
    turns = network.terms(codes, advance).spread.max() * network.bandwidth
    count = int(np.clip(_POINTS_A_TURN * turns, _FEWEST_POINTS, _MOST_POINTS))
    frequencies = network.carrier + network.bandwidth * np.linspace(-0.5, 0.5, count)
    lowest = np.full(len(advance), np.inf)
    for part in batches(count, advance.size):
        terms = network.weights(codes, frequencies[part]) * phasors(frequencies[part], advance)
        lowest = np.minimum(lowest, power_of(terms.mean(axis=2)).min(axis=0))
    return decibels(lowest)
