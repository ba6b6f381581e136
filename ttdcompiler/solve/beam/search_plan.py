"""How hard `best` looks: its starts, and what each pass may try.

The plan depends on the board alone, so a beam gets the same codes in any codebook.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, evenly_scattered
from ttdcompiler.solve.beam.search_grid import SearchGrids
from ttdcompiler.solve.beam.tree_search import Window, layers_above_shifters
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.stage import Stage


class _Budget(NamedTuple):
    paths: int  # choices of state along one path from the RF chain; time grows in step
    wide: bool  # whether windows skip states, so as to span a whole step of the shifters
    common_phases: int


# A narrow pass to rank the starts, a wide one to explore, and some to settle. With coarse
# shifters much of the gain is to be had from delays as phase trim, which takes wider windows.
_FINE_SHIFTERS = (_Budget(6, False, 5), _Budget(36, True, 7), _Budget(16, False, 3))
_COARSE_SHIFTERS = (
    _Budget(6, False, 5),
    _Budget(64, True, 11),
    _Budget(36, False, 3),
    _Budget(16, False, 5),
)
_COARSE_STEP = 0.2  # turns: one and two bits are coarse
_SMALL_BOARD = 128  # antennas; a smaller board spends the time saved on more starts
_MOST_EFFORT = 16
_NOTICED_STEP = 0.11  # turns over the band; a larger delay step makes the grid's place matter
_STARTS_WITHOUT_SHIFTERS = 6  # more of them, since the delays then set the phase too
# How far one move may take a delay, in turns over the band; a longer reach needs more frequencies.
# One turn away, an antenna adds nothing to a good beam. But an antenna that cannot reach the right
# delay still helps a little at some distant ones.
_REACH, _FAR_REACH = 0.75, 4.0


@dataclass(frozen=True, eq=False)
class Pass:
    windows: list[Window]  # the states that each layer may try
    common_phases: Floats  # in turns


class Plan:
    def __init__(self, network: Network, *, far_out: bool) -> None:
        """`far_out` is for beams that need much more delay than the board has."""
        self._network, self.far_out = network, far_out
        self.reach = _FAR_REACH if far_out else _REACH
        self.grids = SearchGrids(network, self.reach)
        self._upper, self._shifters = layers_above_shifters(network)
        self.effort = min(_MOST_EFFORT, max(1, _SMALL_BOARD // network.antennas))
        self.common_delays = self._common_delays()
        fine = self._shifters and self._shifters.ladder.step < _COARSE_STEP
        self.passes = [
            Pass(self._windows(budget), self._common_phases(budget.common_phases))
            for budget in (_FINE_SHIFTERS if fine else _COARSE_SHIFTERS)
        ]

    def _common_delays(self) -> Floats:
        """Where to centre the delay grid. The first is `fast`'s."""
        steps = [stage.ladder.step for stage in self._network.stages if stage.is_delay]
        if not steps:
            return np.zeros(1)
        count = 4 if self._network.bandwidth * min(steps) > _NOTICED_STEP else 2
        within_step = min(steps) * _centred(np.arange(count) / count)
        farther, reach = count * (self.effort - 1), 2 * max(steps)
        if not self._shifters:
            farther += _STARTS_WITHOUT_SHIFTERS
            reach = max(reach, 1 / self._network.carrier)
        return np.concatenate(
            [within_step, reach * _centred(evenly_scattered(np.arange(1, farther + 1)))]
        )

    def _common_phases(self, count: int) -> Floats:
        """An odd count around the circle also falls evenly within one phase step."""
        shifters = self._shifters
        if shifters and (
            len(shifters.usable) > 1 or not _even(shifters.at_carrier[shifters.usable])
        ):
            count = 4 * count + 1
        elif self.effort > 1:
            count = 2 * count + 1
        circle = _centred(np.arange(count) / count)
        if shifters:
            return circle
        one_step = min(1.0, self._network.carrier * self._upper[-1].ladder.step)
        return np.concatenate([circle * one_step, circle[1:]])

    def _windows(self, budget: _Budget) -> list[Window]:
        """Share the paths among the layers. Lower layers get more: they trim finer groups."""
        counts = [self._within_reach(stage) for stage in self._upper]
        sizes, paths = [1] * len(counts), budget.paths * self.effort
        while growable := [
            depth
            for depth, size in enumerate(sizes)
            if size < counts[depth] and math.prod(sizes) // size * (size + 1) <= paths
        ]:
            sizes[min(growable, key=lambda depth: (sizes[depth] + 1) / (depth + 1))] += 1
        shifter_step = self._shifters.ladder.step if self._shifters else 0.0
        windows = []
        for stage, size, count in zip(self._upper, sizes, counts, strict=True):
            turns = size * stage.ladder.step * (self._network.carrier if stage.is_delay else 1)
            stride = math.ceil(shifter_step / turns) if budget.wide and turns else 1
            windows.append(Window(size, max(1, min(stride, count // size))))
        return windows

    def _within_reach(self, stage: Stage) -> int:
        """How many states a device may choose among in one move."""
        count, turns = int(stage.ladder.count.max()), stage.ladder.step * self._network.bandwidth
        if stage.is_delay and turns:
            return min(count, 1 + 2 * round(self.reach / turns))
        return count


def _centred(turns: Floats) -> Floats:
    return np.asarray((turns + 0.5) % 1 - 0.5)


def _even(states: Complexes) -> bool:
    """Whether the states are equally strong and equally spaced around the circle."""
    harmonic = np.exp(1j * len(states) * np.angle(states))
    return bool(np.ptp(np.abs(states)) < 1e-9 and abs(harmonic.mean()) > 1 - 1e-9)
