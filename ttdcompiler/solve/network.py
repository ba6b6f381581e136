"""One RF chain as the solver sees it: a tree of devices, each a table of states.

`advance[beam, antenna]` is how much sooner each antenna's wave reaches the target, in seconds:
the delay that the antenna needs. `codes` holds one [beam, device] array for each stage.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, batches, power_of

Codes = list[Ints]


class Ladder:
    """Each table's usable states, sorted along a line (delays) or a circle (phases, in turns)."""

    def __init__(self, values: Floats, usable: Bools, *, circular: bool) -> None:
        self.circular = circular
        self.count = usable.sum(axis=1)
        order = np.argsort(np.where(usable, values, np.inf), axis=1, kind="stable")
        # Tables with fewer states repeat their last, so that all rows are equally long.
        ranks = np.minimum(np.arange(values.shape[1]), self.count[:, None] - 1)
        self.codes = np.take_along_axis(order, ranks, axis=1)
        self.rank_of = np.argsort(order, axis=1)
        self.values = rungs = np.take_along_axis(values, self.codes, axis=1)
        self._answers = self.codes
        if circular:
            rungs = np.hstack([rungs[:, -1:] - 1, rungs, rungs[:, :1] + 1])
            self._answers = np.hstack([self.codes[:, -1:], self.codes, self.codes[:, :1]])
        # One sorted list serves all tables: table t is scaled into [2t, 2t + 1].
        self._low, self._span = rungs.min(), float(np.ptp(rungs)) or 1.0
        edges = ((rungs[:, 1:] + rungs[:, :-1]) / 2 - self._low) / self._span
        edges = np.hstack([edges, np.full((len(edges), 1), 1.5)])
        self._edges = (edges + 2 * np.arange(len(edges))[:, None]).ravel()

    @cached_property
    def step(self) -> float:
        """The typical distance between neighbouring states."""
        return float(np.mean(np.ptp(self.values, axis=1) / np.maximum(self.count - 1, 1)))

    @cached_property
    def range(self) -> float:
        return float(np.ptp(self.values, axis=1).max())

    def nearest(self, targets: Floats, table_of: Ints) -> Ints:
        if self.circular:
            targets = targets - np.floor(targets)
        # The nudge settles ties alike for mirrored beams, whatever their rounding noise.
        keys = np.clip((targets - self._low) / self._span, 0, 1) + (2 * table_of - 1e-10)
        return np.asarray(self._answers.ravel()[np.searchsorted(self._edges, keys)])

    def around(self, codes: Ints, table_of: Ints, size: int, stride: int) -> Ints:
        """`size` neighbours of each code, itself among them, on a new last axis."""
        count = self.count[table_of][:, None]
        rank = self.rank_of[table_of, codes][..., None]
        if self.circular:
            ranks = (rank + stride * (np.arange(size) - size // 2)) % count
        else:
            # At either end of the range the window slides inward.
            below = np.maximum(size // 2, size - 1 - (count - 1 - rank) // stride)
            below = np.minimum(below, rank // stride)
            ranks = np.minimum(rank + stride * (np.arange(size) - below), count - 1)
        return np.asarray(self.codes[table_of[:, None], ranks])


@dataclass(frozen=True, eq=False)
class Stage:
    """One layer. Devices that behave alike share a table; a state's index is its code."""

    is_delay: bool
    table_of: Ints  # [device]
    response: Complexes  # [table, state, subcarrier]
    at_carrier: Complexes  # [table, state]
    delay: Floats  # [table, state]
    usable: Bools  # [table, state]

    @property
    def devices(self) -> int:
        return len(self.table_of)

    @property
    def states(self) -> int:
        return int(self.response.shape[1])

    @cached_property
    def lag(self) -> Floats:
        """[table, state] phase lag at the carrier, in turns."""
        return np.asarray((-np.angle(self.at_carrier) / (2 * np.pi) + 1e-12) % 1 - 1e-12)

    @cached_property
    def ladder(self) -> Ladder:
        values = self.delay if self.is_delay else self.lag
        return Ladder(values, self.usable, circular=not self.is_delay)

    @cached_property
    def _by_subcarrier(self) -> Complexes:
        return np.ascontiguousarray(self.response.reshape(-1, self.response.shape[2]).T)

    def nearest(self, targets: Floats) -> Ints:
        return self.ladder.nearest(targets, self.table_of)

    def pick(self, values: Floats, codes: Ints) -> Floats:
        """Look up a [table, state] array for each device's code."""
        return np.asarray(values.ravel().take(codes + self.table_of * self.states))

    def responses(self, codes: Ints) -> Complexes:
        """[subcarrier, beam, device]"""
        return np.asarray(self._by_subcarrier.take(codes + self.table_of * self.states, axis=1))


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


def phasors(frequencies: Floats, seconds: Floats) -> Complexes:
    """exp(j 2 pi f t) for evenly spaced f on a new first axis, from two exponentials."""
    result = np.empty((len(frequencies), *seconds.shape), complex)
    result[0] = turn(frequencies[0] * seconds)
    if len(frequencies) > 1:
        step = turn((frequencies[-1] - frequencies[0]) / (len(frequencies) - 1) * seconds)
        for index in range(1, len(frequencies)):
            np.multiply(result[index - 1], step, out=result[index])
    return result


_COARSE_TURNS = 4096
_COARSE_PHASORS = np.exp(2j * np.pi * np.arange(_COARSE_TURNS) / _COARSE_TURNS)


def turn(turns: Floats) -> Complexes:
    """exp(j 2 pi turns). A table and a short series are as exact as numpy's exp, and faster."""
    scaled = turns * _COARSE_TURNS
    whole = np.rint(scaled)
    rest = (scaled - whole) * (2 * np.pi / _COARSE_TURNS)
    square = rest * rest
    result = np.empty(rest.shape, complex)
    result.real = 1 - square * (1 / 2 - square * (1 / 24))
    result.imag = rest * (1 - square * (1 / 6))
    result *= _COARSE_PHASORS.take(whole.astype(np.int64) & (_COARSE_TURNS - 1))
    return result


def grouped(values: Floats, groups: int) -> Floats:
    """Split the last axis into (group, member)."""
    return values.reshape(*values.shape[:-1], groups, -1)


def gather(values: Complexes, groups: int) -> Complexes:
    """Sum the last axis within each of `groups` equal runs."""
    members = values.shape[-1] // groups
    if members == 1:
        return values
    if members > 8:
        return np.asarray(grouped(values, groups).sum(axis=-1))
    # numpy is slow to reduce a short last axis.
    total = values[..., 0::members] + values[..., 1::members]
    for member in range(2, members):
        total += values[..., member::members]
    return np.asarray(total)


def spread(values: Floats, count: int) -> Floats:
    """Repeat each entry of the last axis for all its descendants."""
    return np.repeat(values, count // values.shape[-1], axis=-1)
