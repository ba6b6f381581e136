"""The highest point of a simulated pattern in a zone, over all its directions and frequencies.

A zone is covered by charts: boxes of one or two parameters that map to directions. On a plane
array these are its area, its edge and the horizon, since a maximum may lie on a rim. Each chart
is sampled several times to a lobe. A parabola through the samples tells how high each cell may
reach, and cells are climbed, highest first, until none is left that could beat the best so far.

Nothing here is shared with the mask's search, so that its slips cannot cancel out.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ttdsim.radiation import SPEED_OF_LIGHT
from ttdsim.response import Response

from ttdcompiler.base.arrays import Bools, Complexes, Floats, batches, power_of

_PER_LOBE = 8  # samples; fewer are quicker, but miss the narrow lobes beside a main lobe
_FEWEST = 17  # samples across a zone or the band: a deep null ripples faster than the lobes do
_WORTH_A_LOOK = 0.5  # of the highest sample's power
_DOUBT = 1.005  # by which a parabola may fall short of its cell's power
_HALVINGS = 7
_CLIMBED_AT_ONCE = 16
_MOST_SAMPLES = 1 << 21


class Peak(NamedTuple):
    power: float  # |field / N|^2
    towards: Floats
    frequency: float


@dataclass(frozen=True, eq=False)
class Chart:
    axes: tuple[Floats, ...]  # evenly spaced samples of each parameter
    towards: Callable[..., Floats]  # from the parameters to [..., xyz]
    inside: Callable[[Floats], Bools] | None = None  # of directions; None where all are
    of_sines: bool = False  # the parameters are the x and y of the direction


@dataclass(frozen=True, eq=False)
class Pattern:
    """One chain's far field. `response[element]` includes the wave that lights a surface."""

    response: Response
    positions: Floats
    low: float
    high: float

    @cached_property
    def extent(self) -> Floats:
        """[xyz] in the shortest wavelengths."""
        return np.asarray(np.ptp(self.positions, axis=0) * self.high / SPEED_OF_LIGHT)

    def samples(self, first: float, last: float, wavelengths: float | None = None) -> Floats:
        """Radians or sines, close enough together for an aperture of this size."""
        if wavelengths is None:
            wavelengths = float(np.linalg.norm(self.extent))
        count = max(_FEWEST, math.ceil(_PER_LOBE * (last - first) * wavelengths) + 1)
        return np.linspace(first, last, count if last > first else 1)

    @cached_property
    def frequencies(self) -> Floats:
        """From edge to edge, with every point at which a measured curve bends."""
        if self.high == self.low:
            return np.array([self.low])
        sweeps = {id(curve.sweep): curve.sweep for curve in self.response.curves}.values()
        bends = np.unique(np.concatenate([[self.low, self.high], *(s.frequencies for s in sweeps)]))
        bends = bends[(bends >= self.low) & (bends <= self.high)]
        seconds = np.full(len(bends) - 1, np.linalg.norm(self.extent) / self.high)
        seconds += np.ptp(self.response.delay)
        for sweep in sweeps:
            interval = np.searchsorted(sweep.frequencies, bends[:-1], side="right") - 1
            seconds += 2 * sweep.steepness[interval.clip(0, len(sweep.steepness) - 1)]
        density = np.maximum(_PER_LOBE * seconds, (_FEWEST - 1) / (self.high - self.low))
        counts = np.ceil(density * np.diff(bends) - 1e-9).clip(1).astype(int)
        pieces = zip(bends[:-1], bends[1:], counts, strict=True)
        return np.concatenate([*(np.linspace(*p, endpoint=False) for p in pieces), [self.high]])

    def over(self, towards: Floats, frequencies: Floats) -> Floats:
        """[frequency, direction] power."""
        weights = self._weights(frequencies)
        power = np.empty((len(frequencies), len(towards)), np.float32)
        for part in batches(len(towards), len(self.positions), 1 << 15):
            seconds = towards[part] @ self.positions.T / SPEED_OF_LIGHT
            for rows in batches(len(frequencies), seconds.size, 1 << 15):
                phasors = _phasors(frequencies[rows, None, None] * seconds)
                power[rows, part] = power_of(phasors @ weights[rows, :, None])[..., 0]
        return power

    def over_sines(self, across: Floats, up: Floats, frequencies: Floats) -> Floats:
        """[frequency, across, up] power of a flat array, whose sum splits into x and y."""
        xs, column = np.unique(self.positions[:, 0], return_inverse=True)
        ys, row = np.unique(self.positions[:, 1], return_inverse=True)
        power = np.empty((len(frequencies), len(across), len(up)), np.float32)
        for index, weights in enumerate(self._weights(frequencies)):
            waves = frequencies[index] / SPEED_OF_LIGHT
            columns = np.zeros((len(xs), len(up)), np.complex64)
            np.add.at(columns, column, weights[:, None] * _phasors(waves * np.outer(ys, up))[row])
            power[index] = power_of(_phasors(waves * np.outer(across, xs)) @ columns)
        return power

    def at(self, towards: Floats, frequencies: Floats) -> Floats:
        """[point] power, each in its own direction and at its own frequency."""
        distinct, which = np.unique(frequencies, return_inverse=True)
        turns = (towards * frequencies[:, None] / SPEED_OF_LIGHT) @ self.positions.T
        return power_of((_phasors(turns) * self._weights(distinct)[which]).sum(axis=1))

    def _weights(self, frequencies: Floats) -> Complexes:
        """[frequency, element], divided by their count."""
        return (self.response.at(frequencies).T / len(self.positions)).astype(np.complex64)


def highest(pattern: Pattern, charts: list[Chart]) -> Peak | None:
    """None if the zone holds no direction."""
    best = None
    for chart in charts:
        for frequencies in _slabs(pattern.frequencies, chart):
            best = _climb_cells(pattern, chart, frequencies, best)
    return best


def _slabs(frequencies: Floats, chart: Chart) -> Iterator[Floats]:
    """Overlapping runs of the band, to bound the memory."""
    size = max(3, _MOST_SAMPLES // math.prod(map(len, chart.axes)))
    for first in range(0, max(1, len(frequencies) - 1), size - 1):
        yield frequencies[max(0, min(first, len(frequencies) - 3)) : first + size]


def _climb_cells(
    pattern: Pattern, chart: Chart, frequencies: Floats, best: Peak | None
) -> Peak | None:
    towards = chart.towards(*np.meshgrid(*chart.axes, indexing="ij"))
    inside = chart.inside(towards) if chart.inside else np.ones(towards.shape[:-1], bool)
    if not inside.any():
        return best
    if chart.of_sines:
        power = pattern.over_sines(chart.axes[0], chart.axes[1], frequencies)
    else:
        power = pattern.over(towards.reshape(-1, 3), frequencies).reshape(-1, *inside.shape)
    floor = _WORTH_A_LOOK * max(float(power[:, inside].max()), best.power if best else 0.0)
    cells = np.argwhere(power >= floor)
    reach, summit = _reach(power, cells)
    # A lobe whose nearest sample is just outside the zone may still have its top inside.
    wanted = inside[tuple(cells[:, 1:].T)] | summit
    order = np.argsort(-reach[wanted], kind="stable")
    cells, reach = cells[wanted][order], reach[wanted][order]
    for part in batches(len(cells), 1, _CLIMBED_AT_ONCE):
        if best and reach[part.start] * _DOUBT <= best.power:
            break
        peak = _climb(pattern, chart, frequencies, cells[part].astype(float))
        if peak and (not best or peak.power > best.power):
            best = peak
        # On a level ridge every cell is in doubt, though none could change the figure.
        if best and reach[part.start] <= best.power * _DOUBT and part.stop >= 4 * _CLIMBED_AT_ONCE:
            break
    return best


def _reach(power: Floats, cells: Floats) -> tuple[Floats, Bools]:
    """How high each cell may reach, and whether it tops its neighbours in direction."""
    own = power[tuple(cells.T)].astype(float)
    reach, summit = own.copy(), np.ones(len(cells), bool)
    for axis, length in enumerate(power.shape):
        if length < 3:
            continue
        middle = cells.copy()
        middle[:, axis] = cells[:, axis].clip(1, length - 2)
        step = np.eye(power.ndim, dtype=int)[axis]
        before, centre, after = (power[tuple((middle + k * step).T)] for k in (-1, 0, 1))
        bend = before + after - 2.0 * centre
        slope = (after - before) / 2 + bend * (cells[:, axis] - middle[:, axis])
        top = slope / np.maximum(-bend, 1e-30)
        shift = (cells[:, axis] + top.clip(-0.5, 0.5)).clip(0, length - 1) - cells[:, axis]
        reach += slope * shift + bend * shift**2 / 2
        if axis:
            summit &= np.abs(top) <= 0.5
    return reach, summit


def _climb(pattern: Pattern, chart: Chart, frequencies: Floats, places: Floats) -> Peak | None:
    """From each of `places[start, axis]`, in steps that halve. Places count in samples."""
    axes = (frequencies, *chart.axes)
    moves = np.array(list(itertools.product(*([0, -1, 1][: len(axis)] for axis in axes))))
    last, starts = np.array([len(axis) - 1 for axis in axes]), np.arange(len(places))
    for halving in range(1, _HALVINGS + 1):
        tried = (places[:, None] + moves / 2**halving).clip(0, last).reshape(-1, len(axes))
        frequency, *parameters = (
            np.interp(place, np.arange(len(axis)), axis)
            for place, axis in zip(tried.T, axes, strict=True)
        )
        towards = chart.towards(*parameters)
        power = pattern.at(towards, frequency)
        if chart.inside:
            power[~chart.inside(towards)] = -1
        chosen = power.reshape(len(places), -1).argmax(axis=1) + starts * len(moves)
        places = tried[chosen]
    top = chosen[power[chosen].argmax()]
    return Peak(float(power[top]), towards[top], float(frequency[top])) if power[top] >= 0 else None


def _phasors(turns: Floats) -> Complexes:
    """In single precision, which is good to about -140 dB once the whole turns are gone."""
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    phasors = np.empty(radians.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors
