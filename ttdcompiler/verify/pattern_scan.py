"""The peaks of a pattern, over all directions in front of the array.

Places are direction cosines along the axes that the array spans. In those, a beam is equally wide
wherever it points.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, decibels, power_of
from ttdcompiler.solve.pattern import angles_of, far_field
from ttdcompiler.solve.phasors import evenly_spaced

RIVAL = 0.5  # another lobe within 3 dB of the beam


_WIDTH = 0.886 / np.sqrt(12)  # of a beam at half power, in wavelengths over the RMS aperture


_SAMPLES_A_LOBE = {1: 8, 2: 4}  # by the number of axes


_FEWEST_SAMPLES = 129


_MOST_PLACES = 1 << 21


_MOST_TABLED = 1 << 22  # phasors in a matrix that serves many beams


_MOST_WORK = 1 << 28  # elements x places of one beam, where there is no fast way


def spanned_axes(positions: Floats) -> Floats:
    """[axis, xyz] across broadside, along which the elements lie apart: none, one or two."""
    across = positions[:, :2] - positions[:, :2].mean(axis=0)
    extents, axes = np.linalg.eigh(across.T @ across)
    spanned = extents > 1e-12 * extents.max() + 1e-30
    if spanned.all():
        return np.eye(3)[:2]
    return np.pad(axes.T[spanned] * np.sign(axes.T[spanned].sum() or 1), ((0, 0), (0, 1)))


@dataclass(frozen=True)
class Peaks:
    """Of the lobes within 3 dB of the highest, the one nearest the target counts as the beam."""

    power: float
    at: tuple[float, float]  # angle and elevation
    off_target: float  # in beam widths
    rival_at: tuple[float, float] | None
    rival_db: float


class Scan:
    """The pattern of one chain's elements on an even grid of places."""

    def __init__(self, positions: Floats, top_frequency: float) -> None:
        self.positions, self.axes = positions, spanned_axes(positions)
        self.along = positions @ self.axes.T  # [element, axis]
        depth = float(np.ptp(positions[:, 2]))
        lobes = 2 * (np.ptp(self.along, axis=0) + depth) * top_frequency / SPEED_OF_LIGHT
        self.counts = [
            max(_FEWEST_SAMPLES, int(_SAMPLES_A_LOBE[len(lobes)] * count) | 1) for count in lobes
        ]
        places = int(np.prod(self.counts, dtype=float))
        self._lattice = [np.unique_inverse(own) for own in self.along.T]
        sizes = [len(lattice.values) for lattice in self._lattice]
        self._separable = (
            not depth
            and np.prod(sizes) <= 4 * len(positions)
            and max(np.multiply(sizes, self.counts), default=0) <= _MOST_TABLED
        )
        quick = self._separable or evenly_spaced(positions)
        self.cost = places if quick else places * len(positions) // 4 + 1
        self.feasible = places <= _MOST_PLACES and (quick or places * len(positions) <= _MOST_WORK)

    def peaks(
        self, weights: Complexes, frequency: float, targets: Floats
    ) -> Iterator[Peaks | None]:
        """For each row of weights[row, element] and targets[row, xyz]."""
        if not self.counts:
            yield from [None] * len(weights)
            return
        grid = np.stack(
            np.meshgrid(*(np.linspace(-1, 1, n) for n in self.counts), indexing="ij"), -1
        )
        visible = (grid**2).sum(axis=-1) <= 1
        power = power_of(self._field(weights, frequency, grid)) * visible
        for own, strengths, target in zip(power, np.abs(weights), targets, strict=True):
            yield self._of(own, strengths, frequency, target) if own.any() else None

    def _field(self, weights: Complexes, frequency: float, grid: Floats) -> Complexes:
        """[row, *places]"""
        if not self._separable:
            towards = self._towards(grid).reshape(-1, 3)
            field = far_field(weights, self.positions, np.full(len(weights), frequency), towards)
            return field.reshape(len(weights), *self.counts)
        field = np.zeros((len(weights), *(len(one.values) for one in self._lattice)), np.complex64)
        rows = np.arange(len(weights))[:, None]
        np.add.at(field, (rows, *(one.inverse_indices for one in self._lattice)), weights)
        for lattice, count in zip(self._lattice, self.counts, strict=True):
            turns = np.outer(lattice.values * frequency / SPEED_OF_LIGHT, np.linspace(-1, 1, count))
            field = np.tensordot(field, _quick_phasors(turns), (1, 0))
        return field

    def _of(self, power: Floats, strengths: Floats, frequency: float, target: Floats) -> Peaks:
        places, heights = _summits(power, RIVAL**2 * power.max())
        shares = strengths / strengths.sum()
        aperture = np.sqrt(shares @ (self.along - shares @ self.along) ** 2)
        per_width = aperture * frequency / (_WIDTH * SPEED_OF_LIGHT)
        off_target = np.linalg.norm((places - self.axes @ target) * per_width, axis=1)
        beam = np.where(heights >= RIVAL * heights.max(), off_target, np.inf).argmin()
        apart = np.linalg.norm((places - places[beam]) * per_width, axis=1) > 1
        rival = (heights * apart).argmax()
        has_rival = apart[rival] and heights[rival] >= RIVAL * heights[beam]
        return Peaks(
            float(heights[beam]),
            self._angles(places[beam], target),
            float(off_target[beam]),
            self._angles(places[rival], target) if has_rival else None,
            float(decibels(heights[rival] / heights[beam])),
        )

    def _towards(self, places: Floats) -> Floats:
        ahead = np.sqrt(np.maximum(0, 1 - (places**2).sum(axis=-1, keepdims=True)))
        return np.asarray(places @ self.axes + ahead * np.array([0, 0, 1]))

    def _angles(self, place: Floats, target: Floats) -> tuple[float, float]:
        """What the array cannot tell apart is taken from the target, as far as that is in view."""
        blind = (target - self.axes.T @ (self.axes @ target)) * [1, 1, 0]
        across = place @ self.axes + blind
        if across @ across > 1:
            across = place @ self.axes
        across[2] = np.sqrt(max(0, 1 - across @ across))
        angle, elevation = angles_of(across)
        return float(angle), float(elevation)


def _quick_phasors(turns: Floats) -> Complexes:
    """exp(j 2 pi turns) in single precision, which is ample for finding lobes."""
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.asarray(np.cos(radians) + 1j * np.sin(radians))


def _summits(power: Floats, floor: float) -> tuple[Floats, Floats]:
    """The places[summit, axis] and heights of the maxima above `floor`, refined by parabolas."""
    indices = np.argwhere(power >= floor)
    heights, last = power[tuple(indices.T)], np.array(power.shape) - 1
    summit, places, rise = (
        np.ones(len(indices), bool),
        indices.astype(float),
        np.zeros(len(indices)),
    )
    for axis, step in enumerate(np.eye(power.ndim, dtype=int)):
        before, after = (power[tuple((indices + side * step).clip(0, last).T)] for side in (-1, 1))
        summit &= (heights >= before) & (heights >= after)
        bend = before - 2 * heights + after
        inside = (bend < 0) & (before * after > 0) & (indices[:, axis] % last[axis] > 0)
        shift = np.where(inside, (before - after) / (2 * np.where(inside, bend, 1)), 0)
        places[:, axis] += shift
        rise += (after - before) * shift / 4
    return 2 * places[summit] / last - 1, (heights + rise)[summit]
