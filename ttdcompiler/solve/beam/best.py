"""`--method best`: delay and phase codes chosen together for the highest wideband gain.

The effort for a beam depends on the board alone, so a beam gets the same codes in any codebook.
"""

import math
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, power_of
from ttdcompiler.solve.beam.fast import fast_codes, overreach
from ttdcompiler.solve.beam.paper import paper_codes
from ttdcompiler.solve.beam.tree_search import TreeSearch, Window, best_response
from ttdcompiler.solve.network import Codes, Network

_Pass = tuple[list[Window], Floats]  # the states that each layer may try; the common phases
_SMALL_BOARD = 128  # antennas; a smaller board spends the time saved on more starts
_LOPSIDED = np.linspace(-0.5, 0.5, 10)  # common delays, as shares of the missing delay
_GOLDEN = (math.sqrt(5) - 1) / 2  # steps by this never repeat, and cover a range evenly


@dataclass
class _Pool:
    """Solutions under way, one to a row, with their fields as [subcarrier, row]."""

    codes: Codes
    field: Complexes

    @property
    def gain(self) -> Floats:
        return np.asarray(power_of(self.field).mean(axis=0))

    def rows(self, index: Ints) -> "_Pool":
        return _Pool([chosen[index] for chosen in self.codes], self.field[:, index])

    def put(self, index: Ints, other: "_Pool") -> None:
        self.field[:, index] = other.field
        for own, new in zip(self.codes, other.codes, strict=True):
            own[index] = new

    def or_better(self, other: "_Pool") -> "_Pool":
        better = other.gain > self.gain * (1 + 1e-12)
        pairs = zip(other.codes, self.codes, strict=True)
        codes = [np.where(better[:, None], new, old) for new, old in pairs]
        return _Pool(codes, np.where(better, other.field, self.field))


class Searcher:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.tree = TreeSearch(network)
        self.effort = min(16, max(1, _SMALL_BOARD // network.antennas))
        # The RMS phase error over the band, in radians, that a second of delay error makes.
        self._band_spread = 2 * np.pi * float(network.frequencies.std())
        self.common_delays = self._common_delays()
        self.passes = self._plan()

    @property
    def rows_per_beam(self) -> int:
        return len(self.common_delays)

    def codes(self, advance: Floats) -> Codes:
        network, steering = self.network, self.network.steering(advance)
        common = np.tile(self.common_delays, (len(advance), 1))
        pool = self._explore(advance, steering, common, self.effort)
        # Far out of range, it can pay to serve one end of the array and give up the other.
        missing = sum(overreach(network, advance).values(), np.zeros(len(advance)))
        if len(short := np.flatnonzero(self._band_spread * missing > 3)):
            common = np.outer(missing[short], _LOPSIDED)
            lopsided = self._explore(advance[short], steering[:, short], common, 2 * self.effort)
            pool.put(short, pool.rows(short).or_better(lopsided))
        pool = pool.or_better(self._pool(paper_codes(network, advance), steering))
        for depth in reversed(range(len(network.stages))):
            polished = best_response(network, depth, pool.codes, steering)
            pool = pool.or_better(self._pool(polished, steering))
        return pool.codes

    def _explore(self, advance: Floats, steering: Complexes, common: Floats, keep: int) -> _Pool:
        """Start from each of `common[beam, start]` delays, and follow the best `keep` of them."""
        beams, starts = common.shape
        seeds = fast_codes(self.network, advance.repeat(starts, axis=0), common.reshape(-1, 1))
        pool = self._fittest(self._climb(seeds, steering, self.passes[:1]), beams, keep)
        return self._fittest(self._climb(pool.codes, steering, self.passes[1:]), beams, 1)

    def _pool(self, codes: Codes, steering: Complexes) -> _Pool:
        return _Pool(codes, self.network.field(codes, steering))

    def _climb(self, codes: Codes, steering: Complexes, passes: list[_Pass]) -> _Pool:
        copies = len(codes[0]) // steering.shape[1]
        signals = np.repeat(self.tree.signals(steering), copies, axis=0)
        steering = np.repeat(steering, copies, axis=1)
        pool = self._pool(codes, steering)
        for windows, common in passes:
            found = self.tree.run(pool.codes, signals, pool.field, windows, common)
            pool = pool.or_better(self._pool(found, steering))
        return pool

    @staticmethod
    def _fittest(pool: _Pool, beams: int, keep: int) -> _Pool:
        gain = pool.gain.reshape(beams, -1).round(12)
        ranked = np.argsort(-gain, axis=1, kind="stable")[:, :keep]
        return pool.rows((ranked + gain.shape[1] * np.arange(beams)[:, None]).ravel())

    def _plan(self) -> list[_Pass]:
        """A narrow pass to rank the starts, a wide one to explore, and some to settle."""
        leaf = self.tree.leaf
        if leaf and leaf.ladder.step < 0.2:
            plan = [(6, False, 5), (36, True, 7), (16, False, 3)]
        else:  # with phases this coarse, much of the gain is to be had from delays as trim
            plan = [(6, False, 5), (64, True, 11), (36, False, 3), (16, False, 5)]
        return [
            (self._windows(paths * self.effort, strided), self._common_phases(phases))
            for paths, strided, phases in plan
        ]

    def _common_delays(self) -> Floats:
        """Where to centre the delay grid. The first is `fast`'s, so that `best` is never worse."""
        steps = [stage.ladder.step for stage in self.network.stages if stage.is_delay]
        if not steps:
            return np.zeros(1)
        # The place of the grid matters once a step shifts the band's edges apart.
        coarse = self._band_spread * min(steps) > 0.2
        count = 4 if coarse else 2
        within_step = min(steps) * ((np.arange(count) / count + 0.5) % 1 - 0.5)
        # Without shifters the delays set the phase too, so any part of a period may be best.
        farther = count * (self.effort - 1) + (0 if self.tree.leaf else 6)
        reach = max(2 * max(steps), 0 if self.tree.leaf else 1 / self.network.carrier)
        wide = reach * ((np.arange(1, farther + 1) * _GOLDEN + 0.5) % 1 - 0.5)
        return np.concatenate([within_step, wide])

    def _common_phases(self, count: int) -> Floats:
        """In turns. An odd count around the circle also falls evenly within one phase step."""
        leaf = self.tree.leaf
        if leaf and (len(leaf.at_carrier) > 1 or not _even(leaf.at_carrier[leaf.usable])):
            count = 4 * count + 1
        elif self.effort > 1:
            count = 2 * count + 1
        circle = np.asarray((np.arange(count) / count + 0.5) % 1 - 0.5)
        if leaf:
            return circle
        one_step = min(1.0, self.network.carrier * self.tree.upper[-1].ladder.step)
        return np.concatenate([circle * one_step, circle[1:]])

    def _windows(self, paths: int, strided: bool) -> list[Window]:
        """Share the paths among the layers. Lower layers get more: they trim finer groups."""
        stages = self.tree.upper
        counts = [int(stage.ladder.count.max()) for stage in stages]
        sizes = [1] * len(stages)
        while growable := [
            depth
            for depth, size in enumerate(sizes)
            if size < counts[depth] and math.prod(sizes) // size * (size + 1) <= paths
        ]:
            sizes[min(growable, key=lambda depth: (sizes[depth] + 1) / (depth + 1))] += 1
        # To serve as phase trim, a window must span one step of the phase shifters.
        leaf_step = self.tree.leaf.ladder.step if self.tree.leaf else 0.0
        windows = []
        for stage, size, count in zip(stages, sizes, counts, strict=True):
            turns = size * stage.ladder.step * (self.network.carrier if stage.is_delay else 1)
            stride = math.ceil(leaf_step / turns) if strided and turns else 1
            windows.append((size, max(1, min(stride, count // size))))
        return windows


def _even(states: Complexes) -> bool:
    """Whether the states are equally strong and equally spaced around the circle."""
    harmonic = np.exp(1j * len(states) * np.angle(states))
    return bool(np.ptp(np.abs(states)) < 1e-9 and abs(harmonic.mean()) > 1 - 1e-9)
