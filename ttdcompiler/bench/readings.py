"""Readings, and all that has been read at one probe."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, decibels, power_of
from ttdcompiler.bench.drift import Drift, track_drift
from ttdcompiler.bench.rig import Reading
from ttdcompiler.image.setting import Setting

_CANDIDATES = 8  # the reference is the strongest of so many first beams
_CANDIDATES_IN_FILES = 3
_FEWEST_REPEATS = 3  # readings of the reference by the end of a probe's first batch
_WILD_IN_STEPS = 6.0  # of the median distance from the median: lower drops good readings


def level_db(values: Floats | Complexes) -> Floats:
    """The mean power of values[..., frequency]: dBm, or dB of S21."""
    return decibels((power_of(values) if np.iscomplexobj(values) else values).mean(axis=-1))


def mean_of(readings: list[Reading]) -> Reading:
    """The mean of readings of one beam. Of three or more, those far from the rest are left out."""
    values = np.array(readings)
    if len(values) > 2:
        levels = level_db(values)
        distances = np.abs(levels - np.median(levels))
        values = values[distances <= max(1.0, _WILD_IN_STEPS * np.median(distances))]
    return np.asarray(values.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each beam that was asked for, with the bench's drift taken out."""

    values: Floats | Complexes  # [beam, frequency] power in mW, or complex S21
    order: Ints  # [beam] how many readings came before it
    noise_db: float  # the standard deviation of a strong reading's power; weak ones have more
    freedom: int  # the degrees of freedom behind `noise_db`; 0 where it is not known yet

    @property
    def level_db(self) -> Floats:
        """[beam] the mean power over the frequencies."""
        return level_db(self.values)


@dataclass
class Series:
    """Raw readings, each with its place in the run."""

    order: list[int] = field(default_factory=list)
    values: list[Reading] = field(default_factory=list)

    def add(self, order: int, value: Reading) -> None:
        self.order.append(order)
        self.values.append(value)

    def levels_db(self) -> Floats:
        return level_db(np.array(self.values))


class Step(NamedTuple):
    """One reading of a batch."""

    beam: int | None  # None for the reference
    again: bool = False  # of a beam that may yet become the reference


class ProbeLog:
    """The readings at one probe, and when its reference beam is due."""

    def __init__(self) -> None:
        self.asked, self.repeats = Series(), Series()
        self._reference: Setting | None = None
        self._candidates: dict[bytes, tuple[Setting, Series]] = {}
        self._since_repeat = 0
        self._drift: Drift | None = None

    @property
    def reference(self) -> Setting:
        assert self._reference
        return self._reference

    def plan(self, beams: int, every: int, live: bool) -> list[list[Step]]:
        """The rounds in which a batch is read. The reference is chosen after the first."""
        steps, since = list[Step](), self._since_repeat
        for beam in range(beams):
            if since >= every:
                steps.append(Step(None))
                since = 0
            steps.append(Step(beam))
            since += 1
        owed = _FEWEST_REPEATS - max(1, len(self.repeats.order)) - steps.count(Step(None))
        steps += [Step(None)] * max(owed, 1 if 2 * since >= every else 0)
        if self.repeats.order:
            return [steps]
        if live:
            head = min(beams, every, _CANDIDATES)
            return [steps[:head], steps[head:]]
        # Files cannot wait for a choice, so a few beams are all repeated.
        trials = [Step(beam, again=True) for beam in range(min(beams, _CANDIDATES_IN_FILES))]
        return [[part for step in steps for part in (trials if step.beam is None else [step])]]

    def add(self, step: Step, beam: Setting, order: int, value: Reading) -> None:
        if step.beam is None:
            self.repeats.add(order, value)
            self._drift = None
        elif not step.again:
            self.asked.add(order, value)
        if not self.repeats.order:
            _, series = self._candidates.setdefault(beam.wire.tobytes(), (beam, Series()))
            series.add(order, value)
        self._since_repeat = 0 if step.beam is None or step.again else self._since_repeat + 1

    def choose_reference(self) -> None:
        """The strongest beam so far; or of those that were repeated, if any were."""
        if self.repeats.order:
            return

        def merit(candidate: tuple[Setting, Series]) -> tuple[bool, float]:
            _, series = candidate
            return len(series.order) >= _FEWEST_REPEATS, series.levels_db().mean()

        self._reference, self.repeats = max(self._candidates.values(), key=merit)
        self._drift = None

    def witnesses(self) -> list[tuple[Setting, float]]:
        """The two strongest of the first beams but the reference, each with its level in dB."""
        others = [
            (beam, float(series.levels_db()[0]))
            for beam, series in self._candidates.values()
            if beam is not self._reference
        ]
        return sorted(others, key=lambda other: other[1])[-2:]

    def drop_repeats(self, places: list[int]) -> None:
        for place in sorted(places, reverse=True):
            del self.repeats.order[place], self.repeats.values[place]
        self._drift = None

    def drift(self) -> Drift:
        if not self._drift:
            self._drift = track_drift(np.array(self.repeats.order), np.array(self.repeats.values))
        return self._drift

    def corrected(self, first: int = 0) -> Readings:
        order, values = np.array(self.asked.order[first:]), np.array(self.asked.values[first:])
        drift = self.drift()
        gain = drift.gain(order)[:, None]
        values = values / (gain if np.iscomplexobj(values) else power_of(gain))
        return Readings(values, order, drift.noise_db, drift.freedom)
