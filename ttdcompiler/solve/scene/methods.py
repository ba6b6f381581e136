"""What each method does with a scene, on the quantized network and in floating point."""

from dataclasses import replace
from typing import NamedTuple

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.solve.scene.joint import alternate, as_printed
from ttdcompiler.solve.scene.pace import Pace
from ttdcompiler.solve.scene.problem import JointProblem, Solution, best_of
from ttdcompiler.solve.scene.restarts import best_of_many, carried_over, count_starts, polish

_STARTS_FOR_DELAYS = 2  # of `fast`: Algorithm 2 alone would leave a panel's delays at rest
_OTHER_PARTS = 4  # of the bar: Algorithm 2 and the exchange, on both sides


class Solutions(NamedTuple):
    quantized: Solution
    ideal: Solution


def optimize(
    quantized: JointProblem,
    ideal: JointProblem,
    method: str,
    seed: int,
    progress: Progress = no_progress,
) -> Solutions:
    """Each side also starts from the other's result, so that neither wins by a lucky optimum."""
    starts = count_starts(quantized) if method == "best" else 0
    if method == "fast" and quantized.surfaces.delays:
        starts = _STARTS_FOR_DELAYS
    pace = Pace(progress, "optimizing", parts=2 * starts + _OTHER_PARTS)
    quantized, ideal = replace(quantized, beat=pace.beat), replace(ideal, beat=pace.beat)
    go_on = polish if starts else alternate

    def adopted(solution: Solution, source: JointProblem, problem: JointProblem) -> Solution:
        pace.next_part()
        return go_on(problem, solution.states, carried_over(solution, source, problem))

    ours = as_printed(quantized)
    pace.next_part()
    if starts:
        # The two sides draw different starts, and so search twice as widely between them.
        ours = best_of_many(quantized, 2 * seed, starts, pace.next_part, to_beat=ours)
        pace.next_part()
        reference = best_of_many(ideal, 2 * seed + 1, starts, pace.next_part)
    else:
        reference = as_printed(ideal)
    if method != "paper":
        ours = best_of(ours, adopted(reference, ideal, quantized))
    reference = best_of(reference, adopted(ours, quantized, ideal))
    pace.finish()
    return Solutions(ours, reference)
