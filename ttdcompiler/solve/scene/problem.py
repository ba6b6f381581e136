"""What the joint optimizer is given, and what it finds."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.scene.guide import DelayGuide
from ttdcompiler.solve.scene.objective import SUM_RATE, Objective
from ttdcompiler.solve.scene.pace import Beat, no_beat
from ttdcompiler.solve.scene.routes import Routes
from ttdcompiler.solve.scene.surface import Surfaces


@dataclass(frozen=True, eq=False)
class JointProblem:
    routes: Routes
    surfaces: Surfaces
    objective: Objective = SUM_RATE
    guides: tuple[DelayGuide, ...] = ()  # one for each of `surfaces.delays`
    beat: Beat = no_beat

    def effective(self, states: Ints) -> Complexes:
        """[subcarrier, user, direction]"""
        self.beat()
        return self.routes.effective(self.surfaces.reflection(states))

    def guide_of(self, panel: int) -> DelayGuide:
        return self.guides[[delays.panel for delays in self.surfaces.delays].index(panel)]

    def digital(self, solution: "Solution") -> Complexes:
        """d[subcarrier, chain, user], in sqrt(W)."""
        return np.asarray(self.routes.to_chains @ solution.precoder)


class Round(NamedTuple):
    """The scores within one round of the alternation, each list from where the last one ended."""

    precoding: list[float]
    reflecting: list[float]


@dataclass(frozen=True, eq=False)
class Solution:
    states: Ints
    precoder: Complexes  # [subcarrier, direction, user]
    score: float
    history: tuple[float, ...]  # the best score so far: at the start, then after each step
    rounds: tuple[Round, ...] = ()  # of Algorithm 2, where that came last


def best_of(first: Solution, *others: Solution) -> Solution:
    """The highest score, with a history in which each of the others is one more step."""
    history = accumulate((*first.history, *(other.score for other in others)), max)
    return replace(max(first, *others, key=lambda one: one.score), history=tuple(history))
