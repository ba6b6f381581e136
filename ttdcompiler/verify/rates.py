"""A scene's rates, from the simulated board and from its floating-point reference.

The rates are computed here with none of the optimizer's code. The two do share the channel.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from ttdsim.board import SimulatedBoard
from ttdsim.cells import Spread

from ttdcompiler.base.arrays import Complexes, Floats, Progress, no_progress, power_of
from ttdcompiler.image.rates import UserRates
from ttdcompiler.lower.analog import analog_matrix, ideal_matrix
from ttdcompiler.lower.channels import SceneChannel
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.lower.surfaces import surfaces_of
from ttdcompiler.verify.simulation import Simulator

_POWER_ROUNDING = 1e-6  # F d is the difference of much larger terms where F is nearly singular


@dataclass(frozen=True)
class Rates:
    users: UserRates
    power_w: float  # that the precoders send

    @property
    def rate(self) -> float:
        return float(self.users.rates.sum())

    @property
    def float_rate(self) -> float:
        return float(self.users.float_rates.sum())


class SceneJudge:
    def __init__(self, simulator: Simulator, progress: Progress = no_progress) -> None:
        self.job, self.goal = simulator.job, simulator.goal
        assert self.job.design.scene and simulator.words.scene
        self.scene, self.solution = self.job.design.scene, simulator.words.scene
        self.channel, self.progress = SceneChannel(self.job), progress
        self.float_rates = self._float_rates()

    def rates(self, hardware: SimulatedBoard, spreads: Mapping[str, Spread] | None = None) -> Rates:
        output = hardware.output(spreads)
        panels = [hardware.response(panel.name, spreads) for panel in self.job.board.panels]
        rates, power = np.zeros(self.job.users), 0.0
        for tones, channel in zip(
            self._runs("finding the rates"), self.channel.pieces(), strict=True
        ):
            frequencies, precoder = self.job.band.frequencies[tones], self.solution.precoder[tones]
            analog = analog_matrix(output.at(frequencies)[0], self.goal)
            reflection = np.vstack([panel.at(frequencies)[0] for panel in panels]).T
            rates += self._share_of_rates(channel.effective(analog, reflection) @ precoder)
            power += float(power_of(analog @ precoder).sum())
        return Rates(UserRates.of(self.scene, rates, self.float_rates), power)

    def over_power(self, rates: Rates) -> Iterator[str]:
        if rates.power_w > self.scene.power * (1 + _POWER_ROUNDING):
            yield f"the precoders send {rates.power_w:.4g} W of {self.scene.power:.4g} W allowed"

    def over_budget(self, rates: Rates) -> Iterator[str]:
        if failure := rates.users.shortfall(self.job.max_rate_loss):
            yield failure

    def _float_rates(self) -> Floats:
        board, band, solution = self.job.board, self.job.band, self.solution
        networks, surfaces = networks_of(board, band), surfaces_of(board, band)
        rates, runs = np.zeros(self.job.users), self._runs("finding floating point's rates")
        for tones, channel in zip(runs, self.channel.pieces(), strict=True):
            analog = ideal_matrix(networks, self.goal, band.frequencies[tones])
            effective = channel.effective(analog, surfaces.reflection(solution.float_states, tones))
            rates += self._share_of_rates(effective @ solution.float_precoder[tones])
        return rates

    def _runs(self, task: str) -> Iterator[slice]:
        for tones in self.channel.runs:
            yield tones
            self.progress(task, tones.stop, self.job.band.subcarriers)

    def _share_of_rates(self, received: Complexes) -> Floats:
        """[user]: what received[subcarrier, user, stream] adds to the mean over all subcarriers."""
        power = np.abs(received) ** 2
        own = np.eye(power.shape[1], dtype=bool)
        sinr = power[:, own] / (np.where(own, 0, power).sum(axis=2) + self.scene.noise)
        return np.asarray(np.log1p(sinr).sum(axis=0) / np.log(2) / self.job.band.subcarriers)
