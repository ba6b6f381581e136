"""A job as the solvers see it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ttdcompiler.base.arrays import batches
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.spec.job import Job


@dataclass(frozen=True, eq=False)
class Problem:
    job: Job
    networks: list[Network]  # one for each RF chain
    goal: Goal

    def batches(self) -> Iterator[slice]:
        return batches(self.job.beams, self.networks[0].antennas, 1 << 15)

    def repeats_previous(self, chain: int) -> bool:
        """Whether a chain is the same hardware with the same goal as the one before it."""
        return self.goal.like_previous(chain) and self.networks[chain] is self.networks[chain - 1]


def lower(job: Job) -> Problem:
    return Problem(job, networks_of(job.board, job.band), goal_of(job))
