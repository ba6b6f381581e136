"""`--method best`: delay and phase codes chosen together for the highest mean gain over the band.

The search starts from `fast` at several common delays, and climbs from each with the tree search.
It follows the most promising starts, and polishes the winner one layer at a time. A beam that is
still poor then goes to `Rescue`. All of that is done on a few frequencies, so the result is last
weighed exactly, against `fast` and `paper`.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, batches, power_of
from ttdcompiler.solve.band import Grid, gain_ceiling
from ttdcompiler.solve.beam.fast import fast_codes, missing_range
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.beam.rescue import Rescue
from ttdcompiler.solve.beam.search_plan import Pass, Plan
from ttdcompiler.solve.beam.steady import PhaseKeeper
from ttdcompiler.solve.beam.tree_search import LastPhases, TreeSearch, best_response, fittest
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.phasors import phasors

# Far out of range, it can pay to serve one end of the array and give up the other.
_FAR_OUT_OF_RANGE = 1.65  # turns over the band, of the missing delay; less costs time near endfire
_LOPSIDED_STARTS = 10  # common delays across the missing delay, for each unit of effort
_POLISHES_FAR_OUT = 4  # the field's shape then changes with every move, so it settles slowly
_GRIDS_KEPT = 3  # each holds tables of all states
_MOST_NUMBERS = 1 << 18  # starts x antennas x frequencies at once; more falls out of the cache


class Searcher:
    def __init__(self, network: Network, *, rescue: bool) -> None:
        self.network, self._keeper = network, PhaseKeeper(network)
        self._phases = LastPhases(network)
        self._rescue = Rescue(network, self._phases) if rescue else None
        self._plan = cache(lambda far_out: Plan(network, far_out=far_out))
        self._search_on = lru_cache(_GRIDS_KEPT)(
            lambda plan, grid: GridSearch(network, plan, plan.grids.grid(grid), self._phases)
        )

    def codes(self, advance: Floats) -> Codes:
        network, weigh = self.network, self._keeper.weigh
        fast = weigh(fast_codes(network, advance), advance)
        searched = weigh(self._search(fast.codes, advance), advance)
        found = [fast, searched]
        if self._rescue and len(poor := self._rescue.poor_beams(searched, advance)):
            found.append(weigh(self._rescue.codes(searched.codes, advance, poor), advance))
        printed = paper_codes(network, advance)
        # The printed words are often far off, and those take the longest to weigh.
        hopeless = gain_ceiling(network.terms(printed, advance), network.bandwidth) < searched.gain
        for own, other in zip(printed, fast.codes, strict=True):
            own[hopeless] = other[hopeless]
        return self._keeper.steadiest([*found, weigh(printed, advance)], advance)

    def _search(self, start: Codes, advance: Floats) -> Codes:
        found = [np.empty_like(chosen) for chosen in start]
        spread = self.network.terms(start, advance).spread
        far_out = missing_range(self.network, advance) * self.network.bandwidth > _FAR_OUT_OF_RANGE
        for far in set(far_out.tolist()):
            plan = self._plan(far)
            grids = plan.grids.numbers_for(spread)
            for grid in set(grids[far_out == far].tolist()):
                search = self._search_on(plan, grid)
                beams = np.flatnonzero((far_out == far) & (grids == grid))
                for part in batches(len(beams), search.size, _MOST_NUMBERS):
                    needed = advance[beams[part]]
                    codes = search.codes(needed, phasors(search.network.frequencies, needed))
                    for own, chosen in zip(found, codes, strict=True):
                        own[beams[part]] = chosen
        return found


@dataclass
class _Pool:
    """Solutions under way, one to a row, with their fields as [frequency, row]."""

    codes: Codes
    field: Complexes

    @property
    def gain(self) -> Floats:
        return np.asarray(power_of(self.field).mean(axis=0))

    def fittest(self, beams: int, keep: int) -> "_Pool":
        index = fittest(self.gain, beams, keep)
        return _Pool([chosen[index] for chosen in self.codes], self.field[:, index])

    def or_better(self, other: "_Pool") -> "_Pool":
        better = other.gain > self.gain * (1 + 1e-12)
        pairs = zip(other.codes, self.codes, strict=True)
        codes = [np.where(better[:, None], new, old) for new, old in pairs]
        return _Pool(codes, np.where(better, other.field, self.field))


class GridSearch:
    """The search on one grid of frequencies."""

    def __init__(self, network: Network, plan: Plan, grid: Grid, phases: LastPhases) -> None:
        self.network, self._plan = network.at(network.carrier + grid.offsets), plan
        starts = _LOPSIDED_STARTS * plan.effort if plan.far_out else len(plan.common_delays)
        self.size = starts * network.antennas * len(grid.offsets)  # of one beam
        self._tree = TreeSearch(self.network, phases)
        # With each frequency's share folded into the steering, a plain mean is the band's.
        self._scale = np.sqrt(grid.shares * len(grid.shares))[:, None, None]

    def codes(self, advance: Floats, radiated: Complexes, more_lag: Floats | float = 0.0) -> Codes:
        """The starts are `fast`'s for `advance` and `more_lag`. `radiated` is what is steered."""
        plan, steering = self._plan, self.network.steering(radiated) * self._scale

        def seeds(common: Floats) -> Codes:
            """One for each of the common delays[beam, start]."""
            each = np.arange(len(advance)).repeat(common.shape[1])
            lags = more_lag[each] if isinstance(more_lag, np.ndarray) else more_lag
            return fast_codes(self.network, advance[each], common.reshape(-1, 1), lags)

        centred = seeds(np.tile(plan.common_delays, (len(advance), 1)))
        pool = self._polish(self._explore(centred, steering, plan.effort), steering)
        if plan.far_out:
            shares = np.linspace(-0.5, 0.5, _LOPSIDED_STARTS * plan.effort + 1)
            starts = seeds(np.outer(missing_range(self.network, advance).clip(0), shares))
            lopsided = self._explore(starts, steering, 2 * plan.effort)
            for _ in range(_POLISHES_FAR_OUT):
                pool, lopsided = self._polish(pool, steering), self._polish(lopsided, steering)
            pool = pool.or_better(lopsided)
        return pool.codes

    def _explore(self, seeds: Codes, steering: Complexes, keep: int) -> _Pool:
        """Climb a little from every seed, and follow the best `keep` of each beam's to the top."""
        beams, passes = steering.shape[1], self._plan.passes
        pool = self._climb(seeds, steering, passes[:1]).fittest(beams, keep)
        return self._climb(pool.codes, steering, passes[1:]).fittest(beams, 1)

    def _climb(self, codes: Codes, steering: Complexes, passes: list[Pass]) -> _Pool:
        copies = len(codes[0]) // steering.shape[1]
        signals = np.repeat(self._tree.signals(steering), copies, axis=0)
        steering = np.repeat(steering, copies, axis=1)
        pool = self._pool(codes, steering)
        for one in passes:
            found = self._tree.run(pool.codes, signals, pool.field, one.windows, one.common_phases)
            pool = pool.or_better(self._pool(found, steering))
        return pool

    def _polish(self, pool: _Pool, steering: Complexes) -> _Pool:
        reach = self._plan.reach / self.network.bandwidth if self.network.bandwidth else np.inf
        for depth in reversed(range(len(self.network.stages))):
            polished = best_response(self.network, depth, pool.codes, steering, reach)
            pool = pool.or_better(self._pool(polished, steering))
        return pool

    def _pool(self, codes: Codes, steering: Complexes) -> _Pool:
        return _Pool(codes, self.network.field(codes, steering))
