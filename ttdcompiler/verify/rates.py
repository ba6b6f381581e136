"""A scene's rates, from the simulated board and from its floating-point reference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ttdsim import radiation
from ttdsim.board import SimulatedBoard
from ttdsim.cells import Spread

from ttdcompiler.base.arrays import Complexes, power_of
from ttdcompiler.lower.analog import ideal_matrix
from ttdcompiler.lower.networks import networks_of, surfaces_of
from ttdcompiler.verify.simulation import Simulator, analog_matrix

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Rates:
    """In bit/s/Hz."""

    rate: float
    float_rate: float
    power_w: float  # that the precoders send


class SceneJudge:
    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.job = simulator, simulator.job
        assert self.job.design.scene and simulator.words.scene
        self.scene, self.solution = self.job.design.scene, simulator.words.scene
        board, band = self.job.board, self.job.band
        self.float_rate = self._rate(
            ideal_matrix(networks_of(board, band), simulator.goal),
            surfaces_of(board, band).reflection(self.solution.float_states),
            self.solution.float_precoder,
        )

    def rates(self, hardware: SimulatedBoard, spreads: Mapping[str, Spread] | None = None) -> Rates:
        analog = analog_matrix(hardware.output(spreads).at(self.job.band.frequencies)[0])
        precoder = self.solution.precoder
        return Rates(
            self._rate(analog, self.simulator.reflection(hardware, spreads), precoder),
            self.float_rate,
            float(power_of(analog @ precoder).sum()),
        )

    def over_power(self, rates: Rates) -> Iterator[str]:
        if rates.power_w > self.scene.power * (1 + 1e-6):
            yield f"the precoders send {rates.power_w:.4g} W of {self.scene.power:.4g} W allowed"

    def over_budget(self, rates: Rates) -> Iterator[str]:
        rate, reference, budget = rates.rate, rates.float_rate, self.job.max_rate_loss
        if rate < reference * (1 - budget - _ROUNDING):
            yield (
                f"the rate of {rate:.4g} bit/s/Hz is {1 - rate / reference:.1%} below floating "
                f"point's {reference:.4g}, and max_rate_loss is {budget * 100:g}%"
            )

    def _rate(self, analog: Complexes, reflection: Complexes, precoder: Complexes) -> float:
        channel = self.simulator.channel.effective(analog, reflection)
        return radiation.sum_rate(channel, precoder, self.scene.noise)
