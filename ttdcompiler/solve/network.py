"""One RF chain as the solver sees it: a tree of devices, each a table of states.

`advance[beam, antenna]` is how much sooner each antenna's wave reaches the target, in seconds:
the delay that the antenna needs. `codes` holds one [beam, device] array for each stage.
"""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, power_of
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, spread

Codes = list[Ints]


@dataclass(frozen=True, eq=False)
class Paths:
    """The fixed response between the last layer and each antenna."""

    response: Complexes  # [antenna, subcarrier]
    at_carrier: Complexes
    delay: Floats


@dataclass(frozen=True, eq=False)
class Network:
    stages: tuple[Stage, ...]  # from the RF chain to the antennas
    frequencies: Floats  # evenly spaced
    carrier: float
    paths: Paths | None = None

    @property
    def antennas(self) -> int:
        return self.stages[-1].devices

    @property
    def delay_groups(self) -> int:
        """How many groups of antennas the TTDs can delay apart."""
        return max((stage.devices for stage in self.stages if stage.is_delay), default=1)

    def steering(self, advance: Floats) -> Complexes:
        """[subcarrier, beam, antenna]: what one unit from the last layer adds to the field."""
        steering = phasors(self.frequencies, advance)
        if self.paths:
            steering *= self.paths.response.T[:, None, :]
        return steering

    def weights(self, codes: Codes) -> Complexes:
        """[subcarrier, beam, antenna] (eqs. 47-54)."""
        weights = np.ones((len(self.frequencies), len(codes[0]), 1), complex)
        for stage, chosen in zip(self.stages, codes, strict=True):
            weights = spread(weights, stage.devices) * stage.responses(chosen)
        return weights * self.paths.response.T[:, None, :] if self.paths else weights

    def field(self, codes: Codes, steering: Complexes) -> Complexes:
        """[subcarrier, beam], divided by the number of antennas."""
        total = steering
        for stage, chosen in zip(self.stages[::-1], codes[::-1], strict=True):
            responses = stage.responses(chosen)
            responses *= gather(total, stage.devices)
            total = responses
        return gather(total, 1)[..., 0] / self.antennas

    def gain(self, codes: Codes, advance: Floats) -> Floats:
        """[beam] mean over subcarriers of |field / N|^2."""
        gain = np.empty(len(advance))
        for part in batches(len(advance), self.antennas * len(self.frequencies), 1 << 15):
            field = self.field([chosen[part] for chosen in codes], self.steering(advance[part]))
            gain[part] = power_of(field).mean(axis=0)
        return gain
