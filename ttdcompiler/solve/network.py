"""One RF chain as the solver sees it: a tree of devices, each a table of states.

`advance[beam, antenna]` is how much sooner each antenna's wave reaches the target, in seconds:
the delay that the antenna needs. `codes` holds one [beam, device] array for each stage.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, batches
from ttdcompiler.solve.band import Terms, mean_gain
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, spread

Codes = list[Ints]


def with_held(codes: Codes, held: Mapping[int, Ints], beams: int) -> Codes:
    """The codes of every stage, from those of `Network.holding(held)`."""
    whole = list(codes)
    for depth in sorted(held):
        whole.insert(depth, np.tile(held[depth], (beams, 1)))
    return whole


@dataclass(frozen=True, eq=False)
class Network:
    stages: tuple[Stage, ...]  # from the RF chain to the antennas
    frequencies: Floats  # the subcarriers, unless `at` gave others
    carrier: float
    bandwidth: float
    fixed: tuple[Stage, ...] = ()  # of one state each: cables, and stages whose codes are settled

    @cached_property
    def antennas(self) -> int:
        return max(stage.devices for stage in (*self.stages, *self.fixed))

    @property
    def delay_groups(self) -> int:
        """How many groups of antennas the TTDs can delay apart."""
        return max((stage.devices for stage in self.stages if stage.is_delay), default=1)

    @cached_property
    def dead(self) -> Bools:
        """[antenna]: no code gets a signal through."""
        dead = np.zeros(self.antennas, bool)
        for stage in (*self.stages, *self.fixed):
            silent = ~(stage.usable & (stage.at_carrier != 0)).any(axis=1)
            dead |= spread(silent[stage.table_of], self.antennas)
        return dead

    def at(self, frequencies: Floats) -> "Network":
        """The same hardware, with its tables at other frequencies."""
        return replace(
            self,
            stages=tuple(replace(stage, frequencies=frequencies) for stage in self.stages),
            frequencies=frequencies,
        )

    def holding(self, codes: Mapping[int, Ints]) -> "Network":
        """Without the stages at these depths, which are fixed at their `codes[depth][device]`."""
        free = (stage for depth, stage in enumerate(self.stages) if depth not in codes)
        held = (self.stages[depth].held_at(chosen) for depth, chosen in codes.items())
        return replace(self, stages=tuple(free), fixed=(*self.fixed, *held))

    def in_series(self, codes: Codes) -> Iterator[tuple[Stage, Ints]]:
        """Every stage with its codes, the fixed ones too."""
        yield from zip(self.stages, codes, strict=True)
        yield from ((stage, np.zeros((1, stage.devices), np.intp)) for stage in self.fixed)

    @cached_property
    def fixed_delay(self) -> Floats:
        """[antenna]"""
        delays = (spread(stage.delay[stage.table_of, 0], self.antennas) for stage in self.fixed)
        return sum(delays, np.zeros(self.antennas))

    def fixed_response(self, frequencies: Floats) -> Complexes:
        """[frequency, antenna]"""
        response = np.ones((len(frequencies), self.antennas), complex)
        for stage in self.fixed:
            own = stage.responses_at(np.zeros(stage.devices, np.intp), frequencies)
            response *= spread(own, self.antennas)
        return response

    def steering(self, radiated: Complexes) -> Complexes:
        """What one unit from each device of the last stage adds to the field.

        `radiated` is the same for one unit from each antenna, as [frequency, beam, antenna].
        """
        if self.fixed:
            radiated = radiated * self.fixed_response(self.frequencies)[:, None, :]
        return gather(radiated, self.stages[-1].devices)

    def weights(self, codes: Codes, frequencies: Floats | None = None) -> Complexes:
        """[frequency, beam, antenna] (eqs. 47-54)."""
        frequencies = self.frequencies if frequencies is None else frequencies
        weights = np.ones((len(frequencies), len(codes[0]), self.antennas), complex)
        for part in batches(len(frequencies), weights[0].size, 1 << 20):
            for stage, chosen in self.in_series(codes):
                weights[part] *= spread(
                    stage.responses_at(chosen, frequencies[part]), self.antennas
                )
        return weights

    def field(self, codes: Codes, steering: Complexes) -> Complexes:
        """[frequency, beam], divided by the number of antennas."""
        total = steering
        for stage, chosen in zip(self.stages[::-1], codes[::-1], strict=True):
            responses = stage.responses(chosen)
            responses *= gather(total, stage.devices)
            total = responses
        return gather(total, 1)[..., 0] / self.antennas

    def terms(self, codes: Codes, advance: Floats) -> Terms:
        """What each antenna adds to the field at the target."""
        at_carrier, late, ripples = turn(self.carrier * advance), -advance, []
        for stage, chosen in self.in_series(codes):
            at_carrier *= spread(stage.pick(stage.at_carrier, chosen), self.antennas)
            if stage.delay.any():
                late = late + spread(stage.pick(stage.delay, chosen), self.antennas)
            if stage.ripple:
                curves = spread(stage.pick(stage.ripple.curve_of, chosen), self.antennas)
                ripples.append((stage.ripple, np.broadcast_to(curves, advance.shape)))
        return Terms(at_carrier, late, tuple(ripples))

    def gain_of(self, terms: Terms) -> Floats:
        return mean_gain(terms, self.carrier, self.bandwidth)

    def gain(self, codes: Codes, advance: Floats) -> Floats:
        """[beam] the mean of |field / N|^2 over the whole band."""
        gain = np.empty(len(advance))
        for part in batches(len(advance), self.antennas, 1 << 14):
            gain[part] = self.gain_of(self.terms([chosen[part] for chosen in codes], advance[part]))
        return gain
