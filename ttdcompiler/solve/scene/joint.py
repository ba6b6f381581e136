"""The joint optimizer (Algorithm 2): digital precoders and RIS states for a given F."""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.scene.channel import Channel
from ttdcompiler.solve.scene.precoder import matched, sum_rate, wmmse
from ttdcompiler.solve.scene.surface import Surfaces, sweep

_RANK_CUTOFF = 1e-6  # weaker directions of F would need a digital gain of over 120 dB


@dataclass(frozen=True)
class Effort:
    """Most rounds, precoder steps and sweeps a round, and the relative gain that ends a loop."""

    rounds: int = 20
    steps: int = 50
    sweeps: int = 5
    tolerance: float = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    states: Ints  # [element]
    precoder: Complexes  # [subcarrier, direction, user], in the problem's orthonormal basis
    rounds: tuple[tuple[list[float], list[float]], ...]  # rates of precoder steps, then of sweeps
    history: tuple[float, ...]  # the best rate so far: at the start, then after each step

    @property
    def rate(self) -> float:
        return self.rounds[-1][1][-1]


def best_of(first: Solution, *others: Solution) -> Solution:
    """The highest rate, with a history in which each of the others is one more step."""
    history = accumulate((*first.history, *(other.rate for other in others)), max)
    return replace(max(first, *others, key=lambda one: one.rate), history=tuple(history))


class JointProblem:
    """Works in an orthonormal basis of F's columns. There the power limit on F d is a plain
    norm, and a singular F only has fewer directions."""

    def __init__(
        self, channel: Channel, analog: Complexes, surfaces: Surfaces, power: float, noise: float
    ) -> None:
        basis, strengths, mixing = np.linalg.svd(analog, full_matrices=False)
        kept = strengths > _RANK_CUTOFF * strengths.max()
        inverse = np.divide(np.sqrt(power), strengths, out=np.zeros_like(strengths), where=kept)
        self._to_chains = mixing.conj().swapaxes(1, 2) * inverse[:, None, :]
        self._basis = basis * kept[:, None, :]
        self.surfaces = surfaces
        self.to_users = channel.to_users
        self.incident = channel.at_elements(self._basis) * np.sqrt(power / noise)

    def effective(self, states: Ints) -> Complexes:
        """[subcarrier, user, direction]"""
        return np.asarray(
            (self.to_users * self.surfaces.reflection(states)[:, None, :]) @ self.incident
        )

    def digital(self, solution: Solution) -> Complexes:
        """d[subcarrier, chain, user], in sqrt(W)."""
        return np.asarray(self._to_chains @ solution.precoder)

    def adopt(self, other: "JointProblem", solution: Solution) -> Solution:
        """Go on from a solution for another F, keeping as much of its radiated field as fits."""
        precoder = self._basis.conj().swapaxes(1, 2) @ (other._basis @ solution.precoder)
        return self.alternate(solution.states, precoder, Effort())

    def as_printed(self) -> Solution:
        """Algorithm 2 from its one start: every element in its first state."""
        states = self.surfaces.rest_states()
        return self.alternate(states, matched(self.effective(states)), Effort())

    def alternate(self, states: Ints, precoder: Complexes, effort: Effort) -> Solution:
        rounds, channel = [], self.effective(states)
        for _ in range(effort.rounds):
            precoder, precoding = wmmse(channel, precoder, effort.steps, effort.tolerance / 10)
            streams, sweeping = self.incident @ precoder, precoding[-1:]
            for _ in range(effort.sweeps):
                moved = sweep(self.surfaces, states, self.to_users, streams)
                if (moved == states).all():
                    break
                states, channel = moved, self.effective(moved)
                sweeping.append(float(sum_rate(channel @ precoder)))
                if sweeping[-1] - sweeping[-2] < effort.tolerance * sweeping[-1]:
                    break
            rounds.append((precoding, sweeping))
            if sweeping[-1] - precoding[0] <= effort.tolerance * sweeping[-1]:
                break
        history = (rounds[0][0][0], *(half[-1] for halves in rounds for half in halves))
        return Solution(states, precoder, tuple(rounds), history)
