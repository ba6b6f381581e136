"""A second, slower search, for beams whose delays are still far from what they need.

That happens where a layer is too short, or its steps too coarse. The best words can then look
nothing like the nearest ones. A layer with half the range that it needs does best to fold back
like a sawtooth: each half of the array is then steered perfectly, and their powers add. So the
starts here are folded at different places, or merely shifted, and `Ascent` climbs from each.
"""

from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints, batches, evenly_scattered
from ttdcompiler.solve.band import Grid, Terms
from ttdcompiler.solve.beam.ascent import Ascent
from ttdcompiler.solve.beam.fast import fast_codes, group_delays, midrange, missing_range, overreach
from ttdcompiler.solve.beam.search_grid import SearchGrids
from ttdcompiler.solve.beam.steady import Candidate
from ttdcompiler.solve.beam.tree_search import LastPhases, fittest
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.tree import gather, grouped, spread

# A beam is poor past one of these. Below them the rescue seldom wins more than 0.02 dB.
_POOR_DRIFT = 0.5  # RMS turns over the band between the TTDs' groups; that costs about 3 dB
_POOR_WITHOUT_SHIFTERS = 10 ** (-0.2 / 10)  # of a perfect sum; delays then trade phase for squint
_REACH = 16.0  # turns over the band that one move may take a delay; more needs more frequencies
_MOST_STARTS, _STARTS_FOLLOWED = 16, 4  # all get one round, and the best of them go on
_MOST_ROUNDS = 8
# Folded parts have much the same mean at any phase to each other. This weight on the carrier gives
# a little of the mean to have them in phase there, and so the peak on target.
_CARRIER_SHARE = 0.015
# States x antennas x frequencies x starts, in one round of one beam. A larger board gets fewer
# starts, or none. Devices move one after another, so their number has its own bound.
_MOST_WORK, _MOST_DEVICES = 1 << 26, 2048
_MOST_NUMBERS = 1 << 20  # in one array, for a batch of beams


class Rescue:
    def __init__(self, network: Network, phases: LastPhases) -> None:
        self._network, self._phases = network, phases

    @cached_property
    def _grids(self) -> SearchGrids:
        return SearchGrids(self._network, _REACH)

    def poor_beams(self, found: Candidate, advance: Floats) -> Ints:
        network = self._network
        if not network.bandwidth or sum(stage.devices for stage in network.stages) > _MOST_DEVICES:
            return np.zeros(0, np.intp)
        terms = network.terms(found.codes, advance)
        if not network.stages[-1].is_delay:
            return np.flatnonzero(_drift(network, terms) > _POOR_DRIFT)
        perfect = np.abs(terms.at_carrier).mean(axis=1) ** 2
        return np.flatnonzero(found.gain < _POOR_WITHOUT_SHIFTERS * perfect)

    def codes(self, found: Codes, advance: Floats, poor: Ints) -> Codes:
        """`found`, with the `poor` beams at the best that any start leads to."""
        network, improved = self._network, [chosen.copy() for chosen in found]
        states = sum(stage.states for stage in network.stages)
        numbers = self._grids.numbers_for(np.ptp(advance[poor], axis=1))
        for number in set(numbers.tolist()):
            grid, alike = self._grids.grid(number), poor[numbers == number]
            nodes = len(grid.offsets)
            starts = min(_MOST_STARTS, _MOST_WORK // (states * network.antennas * nodes))
            if not starts:
                continue
            widest = max(nodes, *(stage.states // stage.devices for stage in network.stages))
            for part in batches(len(alike), starts * network.antennas * widest, _MOST_NUMBERS):
                beams = alike[part]
                seeds = self._seeds([chosen[beams] for chosen in found], advance[beams], starts)
                climbed = self._climb(seeds, advance[beams], grid)
                for chosen, best in zip(improved, climbed, strict=True):
                    chosen[beams] = best
        return improved

    def _seeds(self, found: Codes, advance: Floats, starts: int) -> Codes:
        """`starts` rows for each beam. The first is what was found, and every second is folded."""
        network, number = self._network, np.tile(np.arange(starts), len(advance))
        needed, share = advance.repeat(starts, axis=0), evenly_scattered(number // 2)[:, None]
        given = np.where(number[:, None] % 2, _folded(network, needed, share), needed)
        step = max(stage.ladder.step for stage in network.stages if stage.is_delay)
        freedom = 2 * step + missing_range(network, given).clip(0)
        common_delay = (evenly_scattered(number) - 0.5) * freedom
        # The shifters put the folded parts in phase at some frequency, not always the carrier.
        in_phase_at = network.carrier + network.bandwidth * ((share + 0.5) % 1 - 0.5)
        seeds = fast_codes(network, given, common_delay[:, None], in_phase_at * (needed - given))
        for seed, chosen in zip(seeds, found, strict=True):
            seed[::starts] = chosen
        return seeds

    def _climb(self, codes: Codes, advance: Floats, grid: Grid) -> Codes:
        network = self._network.at(self._network.carrier + np.append(grid.offsets, 0.0))
        shares = np.append(grid.shares, 0.0 if network.stages[-1].is_delay else _CARRIER_SHARE)
        ascent = Ascent(network, self._phases, _REACH / network.bandwidth)
        steering = network.steering(phasors(network.frequencies, advance))
        steering = steering * np.sqrt(shares)[:, None, None]
        for rounds, keep in ((1, _STARTS_FOLLOWED), (_MOST_ROUNDS, 1)):
            each = steering.repeat(len(codes[0]) // len(advance), axis=1)
            codes = ascent.climb(codes, each, rounds)
            rows = fittest(ascent.gain(codes, each), len(advance), keep)
            codes = [chosen[rows] for chosen in codes]
        return codes


def _drift(network: Network, terms: Terms) -> Floats:
    """[beam] RMS turns over the band between the groups of antennas that TTDs can delay apart."""
    strength = np.abs(terms.at_carrier)
    weight = gather(strength, network.delay_groups) + 1e-300
    late = gather(strength * terms.late, network.delay_groups) / weight
    late -= np.average(late, axis=1, weights=weight, keepdims=True)
    return np.asarray(network.bandwidth * np.sqrt(np.average(late**2, axis=1, weights=weight)))


def _folded(network: Network, advance: Floats, share: Floats) -> Floats:
    """`advance`, with each short layer's delays wrapped round, first at `share` of its range."""
    parents = 1
    for depth, lack in overreach(network, advance).items():
        stage = network.stages[depth]
        siblings = grouped(midrange(group_delays(network, advance), stage.devices), parents)
        wanted = (siblings - siblings.min(axis=2, keepdims=True)).reshape(len(advance), -1)
        if period := stage.ladder.range + stage.ladder.step:
            folds = np.where(lack[:, None] > 0, np.floor(wanted / period + share), 0)
            advance = advance - spread(folds * period, network.antennas)
        parents = stage.devices
    return advance
