"""One layer of devices, each a table of states.

A state's response is at_carrier * exp(-j 2 pi (f - carrier) delay) * ripple(f). Only a measured
state has ripple, so a stage can answer at any frequency without a table over the whole band.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.solve.ladder import Ladder
from ttdcompiler.solve.phasors import turn

Kind = Literal["delay", "phase", "gain"]


@dataclass(frozen=True, eq=False)
class Curves:
    """Ripples that were measured at the same frequencies. Their logarithms run straight between."""

    frequencies: Floats
    logarithm: Complexes  # [curve, frequency]

    @cached_property
    def steps(self) -> Floats:
        """[interval] the most that any curve changes from one point to the next, as if in turns."""
        return np.asarray(np.abs(np.diff(self.logarithm)).max(axis=0) / (2 * np.pi))

    def at(self, curves: Ints, frequencies: Floats) -> Complexes:
        """[curve, frequency]"""
        points = self.frequencies
        right = np.searchsorted(points, frequencies).clip(1, len(points) - 1)
        share = ((frequencies - points[right - 1]) / np.diff(points)[right - 1]).clip(0, 1)
        low, high = (self.logarithm[np.ix_(curves, side)] for side in (right - 1, right))
        return np.asarray(np.exp(low * (1 - share) + high * share))


@dataclass(frozen=True, eq=False)
class Ripple:
    sweeps: tuple[Curves, ...]
    curve_of: Ints  # [table, state], counted through all sweeps; -1 for a state without ripple

    def largest_step(self, low: float, high: float) -> float:
        """Of `Curves.steps` between two frequencies."""
        largest = 0.0
        for sweep in self.sweeps:
            within = (sweep.frequencies[1:] > low) & (sweep.frequencies[:-1] < high)
            largest = sweep.steps.max(where=within, initial=largest)
        return largest

    def at(self, curves: Ints, frequencies: Floats) -> Complexes:
        """[frequency, *curves.shape]"""
        distinct, which = np.unique(curves, return_inverse=True)
        values, first = np.ones((len(frequencies), len(distinct)), complex), 0
        for sweep in self.sweeps:
            own = (distinct >= first) & (distinct < first + len(sweep.logarithm))
            values[:, own] = sweep.at(distinct[own] - first, frequencies).T
            first += len(sweep.logarithm)
        return values[:, which.reshape(curves.shape)]


@dataclass(frozen=True, eq=False)
class Stage:
    """Devices that behave alike share a table. A state's index is its code."""

    kind: Kind
    table_of: Ints  # [device]
    at_carrier: Complexes  # [table, state]
    delay: Floats  # [table, state]
    usable: Bools  # [table, state]
    carrier: float
    frequencies: Floats  # of `response` and `responses`
    ripple: Ripple | None = None

    @property
    def is_delay(self) -> bool:
        return self.kind == "delay"

    @property
    def devices(self) -> int:
        return len(self.table_of)

    @property
    def states(self) -> int:
        return int(self.at_carrier.shape[1])

    @cached_property
    def lag(self) -> Floats:
        """[table, state] phase lag at the carrier, in turns."""
        return np.asarray((-np.angle(self.at_carrier) / (2 * np.pi) + 1e-12) % 1 - 1e-12)

    @cached_property
    def ladder(self) -> Ladder:
        """The states in order of delay, of lag, or of amplitude."""
        if self.kind == "phase":
            return Ladder(self.lag, self.usable, circular=True)
        values = self.delay if self.is_delay else np.abs(self.at_carrier)
        return Ladder(values, self.usable, circular=False)

    @cached_property
    def response(self) -> Complexes:
        """[table, state, frequency]"""
        return np.ascontiguousarray(self._by_frequency.T).reshape(*self.at_carrier.shape, -1)

    @cached_property
    def _by_frequency(self) -> Complexes:
        return self._respond(np.arange(self.at_carrier.size), self.frequencies)

    def nearest(self, targets: Floats) -> Ints:
        return self.ladder.nearest(targets, self.table_of)

    def pick(self, values: Floats, codes: Ints) -> Floats:
        """Look up a [table, state] array for each device's code."""
        return np.asarray(values.ravel().take(codes + self.table_of * self.states))

    def responses(self, codes: Ints) -> Complexes:
        """[frequency, ..., device], from a table of all states. For a search."""
        return np.asarray(self._by_frequency.take(codes + self.table_of * self.states, axis=1))

    def responses_at(self, codes: Ints, frequencies: Floats) -> Complexes:
        """[frequency, ..., device], of these codes alone."""
        return self._respond(codes + self.table_of * self.states, frequencies)

    def held_at(self, codes: Ints) -> "Stage":
        """The stage with each device's `codes[device]` as its only state."""

        def chosen(values: Floats) -> Floats:
            return self.pick(values, codes)[:, None]

        return replace(
            self,
            table_of=np.arange(self.devices),
            at_carrier=chosen(self.at_carrier),
            delay=chosen(self.delay),
            usable=np.ones((self.devices, 1), bool),
            ripple=self.ripple and replace(self.ripple, curve_of=chosen(self.ripple.curve_of)),
        )

    def _respond(self, rows: Ints, frequencies: Floats) -> Complexes:
        response = turn(np.multiply.outer(self.carrier - frequencies, self.delay.ravel()[rows]))
        response *= self.at_carrier.ravel()[rows]
        if self.ripple:
            response *= self.ripple.at(self.ripple.curve_of.ravel()[rows], frequencies)
        return response
