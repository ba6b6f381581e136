"""The joint optimizer's way out of poor local optima.

Algorithm 2 stalls because the precoder is fitted to the present states: a panel that should turn
to another user gains nothing from any one element's move. So whole panels are aimed at single
users, the precoder is solved anew, and a short climb shows where that start leads. The first
starts aim every panel. The later ones take one of the best results so far and aim one or two of
its panels again. The few best are then improved to the end.
"""

import random

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.scene.aiming import Aimer
from ttdcompiler.solve.scene.climb import Stamina, climb
from ttdcompiler.solve.scene.joint import THOROUGH, Effort, alternate
from ttdcompiler.solve.scene.pace import Beat, no_beat
from ttdcompiler.solve.scene.precoder import least_error, regularized_inverse
from ttdcompiler.solve.scene.problem import JointProblem, Solution, best_of

# A longer glance ranks the starts more surely, and leaves time for fewer of them.
_GLANCE = Stamina(steps=8, precoder_steps=2, tolerance=2e-3)
_SHORT_GLANCE = Stamina(steps=3, precoder_steps=2, tolerance=5e-3)
_ONE_SWEEP = Effort(rounds=2, steps=2, sweeps=1, tolerance=5e-3)
_TO_THE_TOP = Stamina(steps=40, precoder_steps=12, tolerance=2e-5)
# On large panels Algorithm 2 creeps on for many costly sweeps, and finds a few parts in 10,000.
_LAST_LOOK = Effort(rounds=2, sweeps=1)
_FRESH_SHARE = 1 / 3  # of the starts. More explores wider; fewer refines the best further
_STARTS_PER_FINALIST = 24

# A scene's size is subcarriers x elements x users x directions, to which a start's time is
# proportional. More starts find a better optimum, by less and less.
_SMALL_SCENE = 1 << 16
_FEW_ELEMENTS = 256  # a sweep visits them one by one
_STARTS_WHEN_SMALL = 160
_STARTS_WHEN_LARGE = 48
_MOST_WORK = 1 << 27  # size x starts: some tens of seconds
_FEWEST_STARTS = 4
_STARTS_PER_ASSIGNMENT = 4  # large panels leave little to choose but the user of each


def count_starts(problem: JointProblem) -> int:
    if _size(problem) <= _SMALL_SCENE:
        return _STARTS_WHEN_SMALL
    assignments = problem.routes.to_users.shape[1] ** len(problem.surfaces.panels)
    wanted = min(
        _STARTS_WHEN_LARGE, _STARTS_PER_ASSIGNMENT * assignments, _MOST_WORK // _size(problem)
    )
    return int(max(_FEWEST_STARTS, wanted))


def _size(problem: JointProblem) -> int:
    return int(problem.routes.incident.size * problem.routes.to_users.shape[1])


def _sweeps_are_cheap(problem: JointProblem) -> bool:
    return _size(problem) <= _SMALL_SCENE and problem.routes.incident.shape[1] <= _FEW_ELEMENTS


def best_of_many(
    problem: JointProblem,
    seed: int,
    starts: int | None = None,
    each_start: Beat = no_beat,
    to_beat: Solution | None = None,
) -> Solution:
    """Never below `to_beat`, whose history it carries on."""
    starts = starts or count_starts(problem)
    aimer = Aimer(problem, random.Random(seed).random)
    fresh, fittest, best = aimer.fresh_starts(), list[Solution](), to_beat
    for start in range(starts):
        if start < max(_FEWEST_STARTS, starts * _FRESH_SHARE):
            states = next(fresh)
        else:
            states = aimer.varied([one.states for one in fittest])
        glance = _glance(problem, states)
        fittest = _fittest([*fittest, glance], 1 + starts // _STARTS_PER_FINALIST)
        best = best_of(best, glance) if best else glance
        each_start()
    assert best
    return best_of(best, *(polish(problem, one.states, one.precoder) for one in fittest))


def _glance(problem: JointProblem, states: Ints) -> Solution:
    precoder = regularized_inverse(problem.effective(states))
    if not _sweeps_are_cheap(problem):
        return climb(problem, states, precoder, _GLANCE)
    # One element of a small panel is no small change, and a sweep of so few is cheap.
    climbed = climb(problem, states, precoder, _SHORT_GLANCE)
    return alternate(problem, climbed.states, climbed.precoder, _ONE_SWEEP)


def polish(problem: JointProblem, states: Ints, precoder: Complexes) -> Solution:
    """Climb to the top, then let Algorithm 2 find what the slope could not see."""
    top = climb(problem, states, precoder, _TO_THE_TOP)
    effort = THOROUGH if _sweeps_are_cheap(problem) else _LAST_LOOK
    return alternate(problem, top.states, top.precoder, effort)


def carried_over(solution: Solution, source: JointProblem, problem: JointProblem) -> Complexes:
    """A precoder that gives the users what `solution` gave them behind another analog matrix."""
    received = source.effective(solution.states) @ solution.precoder
    return least_error(problem.effective(solution.states), received, problem.objective)


def _fittest(solutions: list[Solution], keep: int) -> list[Solution]:
    distinct = {one.states.tobytes(): one for one in sorted(solutions, key=lambda s: s.score)}
    return sorted(distinct.values(), key=lambda solution: -solution.score)[:keep]
