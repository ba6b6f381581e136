"""The analog stage of a whole board: every chain, every beam."""

from functools import partial

import numpy as np

from ttdcompiler.base.arrays import Ints, Progress, no_progress
from ttdcompiler.lower.problem import Problem
from ttdcompiler.solve.methods import solver_for


def steer(problem: Problem, method: str, progress: Progress = no_progress) -> list[Ints]:
    """Codes as [beam, chain, device], for each stage."""
    networks, (beams, chains) = problem.networks, problem.goal.angle_deg.shape
    codes = [np.empty((beams, chains, stage.devices), np.int32) for stage in networks[0].stages]

    def tick(chain: int, beam: int) -> None:
        progress("solving", chain * beams + beam, chains * beams)

    for chain, network in enumerate(networks):
        if problem.repeats_previous(chain):
            for stage in codes:
                stage[:, chain] = stage[:, chain - 1]
            continue
        if not chain or network is not networks[chain - 1]:
            solve = solver_for(network, problem.goal, method)
        for part in problem.batches():
            tick(chain, part.start)
            for stage, chosen in zip(codes, solve(part, chain, partial(tick, chain)), strict=True):
                stage[part, chain] = chosen
    progress("solving", chains * beams, chains * beams)
    return codes
