"""The words beside others: those for longer delay lines, and those that ignore a calibration."""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints, Progress
from ttdcompiler.image.image import RangeUse
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.lower.problem import Problem
from ttdcompiler.pipeline.steering import steer
from ttdcompiler.solve.beam.shortage import missing_delay, shortage_costs
from ttdcompiler.solve.methods import gain_db_of, needed_delays, solver_for
from ttdcompiler.solve.network import Network
from ttdcompiler.spec.values.quantities import DELAY


@dataclass(frozen=True)
class Ranges:
    uses: tuple[RangeUse, ...]  # of each delay layer
    notes: tuple[str, ...]  # of each that runs out


def range_use(problem: Problem, stages: list[Ints], progress: Progress) -> Ranges:
    """A short layer's cost is found by solving its worst beam again on a longer one."""
    job, goal, method = problem.job, problem.goal, problem.job.design.method
    missing, used = _missing_and_used(problem, stages)
    uses, notes, costs = [], [], dict[tuple[int, int], dict[int, float]]()
    for depth, layer in enumerate(job.board.beam_groups):
        if layer.kind != "delay":
            continue
        beam, chain = divmod(int(missing[depth].argmax()), len(problem.networks))
        network, lack, cost = problem.networks[chain], float(missing[depth].max()), 0.0
        available = network.stages[depth].ladder.range
        if lack:
            progress("costing short layers", depth, len(stages))
            if (beam, chain) not in costs:
                costs[beam, chain] = _costs(problem, beam, chain, missing[:, beam, chain])
            cost, angle = costs[beam, chain][depth], goal.angle_deg[beam, chain]
            note = f"layer {layer.name!r} runs out of range"
            if job.beams > 1:
                note += f" in {missing[depth].any(axis=1).sum()} of {job.beams} beams"
            note += (
                f": it spans {DELAY.show(available, 4)}, and beam {beam}, chain {chain} at "
                f"{angle:z.4g} deg is missing {DELAY.show(lack, 3)}, which costs {cost:.3f} dB"
            )
            if method == "paper" and angle < 0:
                note += " (the printed method cannot steer to negative angles)"
            notes.append(note)
        uses.append(RangeUse(layer.name, available, float(used[depth].max()), lack, cost))
    if notes:
        progress("costing short layers", len(stages), len(stages))
    return Ranges(tuple(uses), tuple(notes))


def _costs(problem: Problem, beam: int, chain: int, missing: Floats) -> dict[int, float]:
    """A mask is left out: its search is slow, and would trade the delay for other things."""
    one, goal = slice(beam, beam + 1), replace(problem.goal, steady_phase=False)
    if goal.shape and goal.shape.mask:
        goal = replace(goal, shape=None)

    def solved_gain_db(network: Network) -> float:
        codes = solver_for(network, goal, problem.job.design.method)(one, chain, lambda _: None)
        return float(gain_db_of(network, goal, codes, one, chain)[0])

    short = {depth: lack for depth, lack in enumerate(missing.tolist()) if lack}
    return shortage_costs(problem.networks[chain], short, solved_gain_db)


def _missing_and_used(problem: Problem, stages: list[Ints]) -> tuple[Floats, Floats]:
    """Seconds, each as [stage, beam, chain]."""
    missing, used = np.zeros((2, len(stages), *problem.goal.angle_deg.shape))
    for beams in problem.batches():
        for chain, network in enumerate(problem.networks):
            advance = needed_delays(network, problem.goal, beams, chain)
            for depth, lack in missing_delay(network, advance, problem.job.design.method).items():
                stage = network.stages[depth]
                delays = stage.pick(stage.delay, stages[depth][beams, chain])
                missing[depth, beams, chain], used[depth, beams, chain] = (
                    lack,
                    np.ptp(delays, axis=1),
                )
    return missing, used


def uncalibrated_gain_db(problem: Problem, progress: Progress) -> Floats | None:
    """[beam, chain] gain of the measured hardware, with words that ignore the measurements."""
    job = problem.job
    if not job.board.measured:
        return None
    drawn = replace(problem, networks=networks_of(job.board, job.band, as_drawn=True))
    stages = steer(
        drawn,
        job.design.method,
        lambda _, done, total: progress("solving uncalibrated", done, total),
    )
    gain = np.empty(problem.goal.angle_deg.shape)
    for beams in problem.batches():
        for chain, network in enumerate(problem.networks):
            codes = [chosen[beams, chain] for chosen in stages]
            gain[beams, chain] = gain_db_of(network, problem.goal, codes, beams, chain)
    return gain
