"""Starts for the joint optimizer, in which whole panels are focused on single users."""

from collections.abc import Callable, Iterator

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.solve.scene.problem import JointProblem


class Aimer:
    """`draw` gives random numbers from 0 to 1."""

    def __init__(self, problem: JointProblem, draw: Callable[[], float]) -> None:
        self.problem, self.surfaces, self.draw = problem, problem.surfaces, draw
        self.subcarriers, self.users, _ = problem.routes.to_users.shape
        self.panels = len(self.surfaces.panels)

    def fresh_starts(self) -> Iterator[Ints]:
        for served in self._served_users():
            states = self.surfaces.rest_states()
            for panel, user in enumerate(served):
                self._aim(states, panel, user, self.subcarriers // 2)
            yield states

    def varied(self, best_first: list[Ints]) -> Ints:
        """One of these states, most likely the first, with one or two panels aimed anew."""
        states = best_first[int(self.draw() ** 2 * len(best_first))].copy()
        for _ in range(1 + self._one_of(2)):
            panel, user = self._one_of(self.panels), self._one_of(self.users)
            self._aim(states, panel, user, self._one_of(self.subcarriers))
        return states

    def _served_users(self) -> Iterator[list[int]]:
        """The user of each panel: a different one each, then all the same one, then any."""
        yield [panel % self.users for panel in range(self.panels)]
        yield from ([user] * self.panels for user in range(self.users))
        while True:
            yield [self._one_of(self.users) for _ in range(self.panels)]

    def _one_of(self, count: int) -> int:
        return int(self.draw() * count)

    def _aim(self, states: Ints, panel: int, user: int, tone: int) -> None:
        """Focus a panel on a user at one subcarrier, with any common phase."""
        routes, span = self.problem.routes, self.surfaces.spans[panel]
        cascade = routes.to_users[tone, user, span, None] * routes.incident[tone, span]
        strongest = np.linalg.svd(cascade, full_matrices=False)[0][:, 0]
        if delays := self.surfaces.delays_of(panel):
            codes = delays.stage.nearest(self.problem.guide_of(panel).wanted[user])
            states[self.surfaces.span_of(delays)] = codes
            strongest = strongest * self.surfaces.delayed(delays, codes, slice(tone, tone + 1))[0]
        lag = np.angle(strongest) / (2 * np.pi) + self.draw()
        states[span] = self.surfaces.panels[panel].nearest(lag)
