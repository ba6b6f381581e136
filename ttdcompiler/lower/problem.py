"""A job as the solvers see it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ttdcompiler.base.arrays import Ints, batches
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

    def stages_of(self, codes: Mapping[str, Ints], beams: slice = slice(None)) -> list[Ints]:
        """An image's codes as [beam, chain, device] for each stage."""
        named = (codes[group.name][beams] for group in self.job.board.beam_groups)
        return [own.reshape(len(own), -1, own.shape[-1]) for own in named]

    def by_name(self, stages: list[Ints]) -> dict[str, Ints]:
        """The reverse. A lone surface's codes have no chain."""
        board = self.job.board
        pairs = zip(board.beam_groups, stages, strict=True)
        return {group.name: codes if board.layers else codes[:, 0] for group, codes in pairs}


def lower(job: Job) -> Problem:
    return Problem(job, networks_of(job.board, job.band), goal_of(job))
