"""S21 as a function of frequency, so that a board can be asked about any part of the band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_MOST_AT_ONCE = 1 << 20  # complex numbers


@dataclass(frozen=True, eq=False)
class Sweep:
    """Measured curves. Between the points, loss in dB and unwrapped phase are straight lines."""

    frequencies: Array  # one point stands for every frequency
    logarithm: Array  # [row, point] ln S21, apart from `delays`
    delays: Array  # [row] seconds

    @cached_property
    def _trend(self) -> Array:
        """[row] the delay that the phase shows from the first point to the last."""
        turned = (self.logarithm[:, -1] - self.logarithm[:, 0]).imag / (2 * np.pi)
        return np.asarray(-turned / (np.ptp(self.frequencies) or 1.0))

    @cached_property
    def rest(self) -> Array:
        """[row, point] the logarithm without that trend."""
        return np.asarray(self.logarithm + 2j * np.pi * np.outer(self._trend, self.frequencies))

    @cached_property
    def steepness(self) -> Array:
        """[interval] the delay that would change S21 as fast as `rest` does."""
        return np.asarray(
            np.abs(np.diff(self.rest)).max(axis=0) / (2 * np.pi * np.diff(self.frequencies))
        )

    def response(self, rows: Array) -> "Response":
        """Of devices in these rows. Row -1 is a plain wire."""
        delay = np.where(rows < 0, 0.0, (self.delays + self._trend)[rows])
        if len(self.frequencies) == 1:
            return Response(np.where(rows < 0, 1, np.exp(self.logarithm[rows, 0])), delay)
        return Response(np.ones(rows.shape, complex), delay, (Curve(self, rows),))


@dataclass(frozen=True, eq=False)
class Curve:
    """What a sweep holds beyond a plain delay, for devices in these rows."""

    sweep: Sweep
    rows: Array

    def apply(self, s21: Array, frequencies: Array) -> None:
        points, rest = self.sweep.frequencies, self.sweep.rest
        place = np.interp(frequencies, points, np.arange(len(points)))
        left = np.minimum(place.astype(int), len(points) - 2)
        measured = self.rows >= 0
        distinct, which = np.unique(self.rows[measured], return_inverse=True)
        low, high = rest[np.ix_(distinct, left)], rest[np.ix_(distinct, left + 1)]
        s21[measured] *= np.exp(low + (high - low) * (place - left))[which]


@dataclass(frozen=True, eq=False)
class Response:
    """S21 = flat exp(-j 2 pi f delay), times the curves, for an array of devices or antennas."""

    flat: Array
    delay: Array
    curves: tuple[Curve, ...] = ()

    def __mul__(self, other: "Response") -> "Response":
        """The two in series. They have one shape."""
        return Response(
            self.flat * other.flat, self.delay + other.delay, self.curves + other.curves
        )

    def arranged(self, arrange: Callable[[Array], Array]) -> "Response":
        """With every array reshaped, repeated or sliced alike."""
        curves = tuple(Curve(curve.sweep, arrange(curve.rows)) for curve in self.curves)
        return Response(arrange(self.flat), arrange(self.delay), curves)

    def at(self, frequencies: Array) -> Array:
        """S21[..., frequency]"""
        s21 = np.empty((*self.flat.shape, len(frequencies)), complex)
        step = max(1, _MOST_AT_ONCE // self.flat.size)
        for first in range(0, len(frequencies), step):
            some, part = frequencies[first : first + step], s21[..., first : first + step]
            np.exp(-2j * np.pi * self.delay[..., None] * some, out=part)
            part *= self.flat[..., None]
            for curve in self.curves:
                curve.apply(part, some)
        return s21
