"""The joint optimizer's way out of poor local optima.

Algorithm 2 stalls because the precoder is fitted to the present states: a panel that should turn
to another user gains nothing from any one element's move. So whole panels are turned, the
precoder is solved anew, and the alternation runs from there.
"""

import random
from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Ints, Progress, no_progress
from ttdcompiler.solve.scene.joint import Effort, JointProblem, Solution, best_of
from ttdcompiler.solve.scene.precoder import regularized_inverse

_GLANCE = Effort(rounds=4, steps=8, sweeps=2, tolerance=2e-3)
_MOST_TRIALS = 96
_WORK = 1 << 21  # elements x states x received signals over all trials, on a large scene


def best_of_many(problem: JointProblem, seed: int, progress: Progress = no_progress) -> Solution:
    """Never below `as_printed`, which is one of the finalists."""
    draw = random.Random(seed).random
    subcarriers, users, _ = problem.to_users.shape
    panels = problem.surfaces.panels
    size = subcarriers * users * users * sum(p.devices * (p.states - 1) for p in panels)
    trials = int(np.clip(_WORK // size, 2, _MOST_TRIALS))

    def glance(states: Ints) -> Solution:
        precoder = regularized_inverse(problem.effective(states))
        return problem.alternate(states, precoder, _GLANCE)

    def aimed(panel: int, user: int) -> Ints:
        return _aim(problem, panel, user, draw())

    def fresh_starts() -> Iterator[list[int]]:
        """The user that each panel serves."""
        yield [panel % users for panel in range(len(panels))]
        yield from ([user] * len(panels) for user in range(users))
        while True:
            yield [int(draw() * users) for _ in panels]

    best, found, starts = problem.as_printed(), list[Solution](), fresh_starts()
    for trial in range(trials):
        progress("optimizing", trial, trials)
        if trial < max(2, trials // 3):
            states = np.concatenate([aimed(*pair) for pair in enumerate(next(starts))])
        else:
            states = found[int(draw() ** 2 * min(3, len(found)))].states.copy()
            for _ in range(1 + int(2 * draw())):
                panel = int(draw() * len(panels))
                states[problem.surfaces.spans[panel]] = aimed(panel, int(draw() * users))
        found = _fittest([*found, glance(states)], 1 + trials // 32)
        best = best_of(best, found[0])
    finalists = [problem.alternate(one.states, one.precoder, Effort()) for one in found]
    progress("optimizing", trials, trials)
    return best_of(best, *finalists)


def _fittest(solutions: list[Solution], keep: int) -> list[Solution]:
    distinct = {one.states.tobytes(): one for one in sorted(solutions, key=lambda s: s.rate)}
    return sorted(distinct.values(), key=lambda solution: -solution.rate)[:keep]


def _aim(problem: JointProblem, panel: int, user: int, common_phase: float) -> Ints:
    """The states that focus one panel on one user at mid-band. The phase is in turns."""
    span, middle = problem.surfaces.spans[panel], len(problem.to_users) // 2
    cascade = problem.to_users[middle, user, span, None] * problem.incident[middle, span]
    strongest = np.linalg.svd(cascade, full_matrices=False)[0][:, 0]
    return problem.surfaces.panels[panel].nearest(np.angle(strongest) / (2 * np.pi) + common_phase)
