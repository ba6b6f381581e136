"""Algorithm 2: improve the precoder and the panels' phases in turn, until neither gains."""

from dataclasses import dataclass

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.scene.precoder import matched, wmmse
from ttdcompiler.solve.scene.problem import JointProblem, Round, Solution
from ttdcompiler.solve.scene.sweep import sweep


@dataclass(frozen=True)
class Effort:
    """Most rounds, precoder steps and sweeps a round, and the relative gain that ends a loop."""

    rounds: int = 20
    steps: int = 50
    sweeps: int = 5
    tolerance: float = 1e-5


THOROUGH = Effort()


def as_printed(problem: JointProblem) -> Solution:
    """Algorithm 2 from its one start: every element in its first state."""
    states = problem.surfaces.rest_states()
    return alternate(problem, states, matched(problem.effective(states)))


def alternate(
    problem: JointProblem, states: Ints, precoder: Complexes, effort: Effort = THOROUGH
) -> Solution:
    """No step lowers the score. The panels' delays stay as they are."""
    rounds, channel, objective = [], problem.effective(states), problem.objective
    for _ in range(effort.rounds):
        precoder, precoding = wmmse(
            channel, precoder, effort.steps, effort.tolerance / 10, objective, problem.beat
        )
        streams, reflecting = problem.routes.streams(precoder), precoding[-1:]
        for _ in range(effort.sweeps):
            moved = sweep(problem, states, channel @ precoder, streams)
            if (moved == states).all():
                break
            states, channel = moved, problem.effective(moved)
            reflecting.append(float(objective.score(channel @ precoder)))
            if reflecting[-1] - reflecting[-2] < effort.tolerance * reflecting[-1]:
                break
        rounds.append(Round(precoding, reflecting))
        if reflecting[-1] - precoding[0] <= effort.tolerance * reflecting[-1]:
            break
    history = [rounds[0].precoding[0]]
    for one in rounds:
        history += [one.precoding[-1], one.reflecting[-1]]
    return Solution(states, precoder, history[-1], tuple(history), tuple(rounds))
