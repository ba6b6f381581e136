"""Where a beam's pattern really peaks, and whether another lobe is as strong.

The verdict looks only at the target, so it cannot see a grating lobe or a mirror beam. Here the
simulated pattern is scanned over all directions in front of the array. Places are direction
cosines along the axes that the array spans; one beam width is the same everywhere in those.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, batches, decibels, power_of
from ttdcompiler.solve.pattern import angles_of, directions, far_field
from ttdcompiler.solve.phasors import evenly_spaced, turn
from ttdcompiler.verify.one_beam import radiated
from ttdcompiler.verify.simulation import Simulator

_RIVAL = 0.5  # another lobe within 3 dB of the beam
_STRAY = 0.25  # beam widths
_WIDTH = 0.886 / np.sqrt(12)  # of a beam at half power, in wavelengths over the RMS aperture
_SAMPLES_A_LOBE = {1: 8, 2: 4}  # by the number of axes
_FEWEST_SAMPLES = 129
_MOST_PLACES = 1 << 21
_MOST_TABLED = 1 << 22  # phasors in a matrix that serves many beams
_MOST_WORK = 1 << 28  # elements x places of one beam, where there is no fast way
_PLACES_IN_ALL = 1 << 23  # a larger codebook is examined at evenly spread beams


@dataclass(frozen=True)
class Lobe:
    beam: int
    chain: int
    frequency: float
    angle_deg: float
    elevation_deg: float
    size: float  # a rival's level against the beam in dB; a stray peak's distance in beam widths


@dataclass(frozen=True)
class Survey:
    examined: int  # beams; none where the pattern is too fine to scan
    rivals: list[Lobe]
    strays: list[Lobe]  # peaks at the carrier that are over a quarter of a width off target

    def add(self, beam: int, chain: int, frequency: float, peaks: "_Peaks | None") -> None:
        if peaks and peaks.off_target > _STRAY:
            self.strays.append(Lobe(beam, chain, frequency, *peaks.at, peaks.off_target))
        if peaks and peaks.rival_at:
            self.rivals.append(Lobe(beam, chain, frequency, *peaks.rival_at, peaks.rival_db))


def spanned_axes(positions: Floats) -> Floats:
    """[axis, xyz] across broadside, along which the elements lie apart: none, one or two."""
    across = positions[:, :2] - positions[:, :2].mean(axis=0)
    extents, axes = np.linalg.eigh(across.T @ across)
    spanned = extents > 1e-12 * extents.max() + 1e-30
    if spanned.all():
        return np.eye(3)[:2]
    return np.pad(axes.T[spanned] * np.sign(axes.T[spanned].sum() or 1), ((0, 0), (0, 1)))


def survey(simulator: Simulator) -> Survey:
    """At the carrier, and for rivals at the top of the band too, where grating lobes come first."""
    goal, band = simulator.goal, simulator.job.band
    scans = [_Scan(positions, band.high) for positions in simulator.positions]
    if not all(scan.feasible for scan in scans):
        return Survey(0, [], [])
    if goal.spread:
        return _survey_spread(simulator, scans)
    distinct = [chain for chain in range(len(scans)) if not goal.like_previous(chain)]
    cost = sum(scans[chain].cost for chain in distinct)
    count = min(simulator.words.beams, max(3, _PLACES_IN_ALL // cost))
    in_order = np.lexsort([goal.elevation_deg[:, 0], goal.angle_deg[:, 0]])
    chosen = in_order[np.linspace(0, len(in_order) - 1, count).round().astype(int)]
    found = Survey(count, [], [])
    for part in batches(count, max(simulator.job.board.devices, cost // 16), 1 << 16):
        beams = chosen[part]
        weights = _far_field_weights(simulator, beams).at(np.array([band.carrier, band.high]))
        for chain, scan in enumerate(scans):
            if chain not in distinct and (weights[:, chain] == weights[:, chain - 1]).all():
                continue
            targets = directions(goal.angle_deg[beams, chain], goal.elevation_deg[beams, chain])
            middle = scan.peaks(weights[:, chain, :, 0], band.carrier, targets)
            top = scan.peaks(weights[:, chain, :, 1], band.high, targets)
            for beam, own, high in zip(beams.tolist(), middle, top, strict=True):
                found.add(beam, chain, band.carrier, own)
                only_at_top = own and not own.rival_at and high and high.power > _RIVAL * own.power
                if only_at_top and high and high.rival_at:
                    found.rivals.append(Lobe(beam, chain, band.high, *high.rival_at, high.rival_db))
    return found


def _survey_spread(simulator: Simulator, scans: "list[_Scan]") -> Survey:
    """In the middle of each share of the band, against that frequency's own angle.

    At a share's edges the next share's beam shows too, so there only the grating lobes of a
    perfect beam are looked for.
    """
    goal, band, found = simulator.goal, simulator.job.band, Survey(1, [], [])
    assert goal.spread
    places = (np.arange(goal.spread.shares) + 0.5) / goal.spread.shares
    frequencies, angles = band.low + band.bandwidth * places, goal.spread.angle_at(places)
    weights = _far_field_weights(simulator, np.arange(1)).at(frequencies)
    for chain, scan in enumerate(scans):
        for share, frequency in enumerate(frequencies.tolist()):
            target = directions(angles[share : share + 1], goal.elevation_deg[0, chain])
            (peaks,) = scan.peaks(weights[:, chain, :, share], frequency, target)
            found.add(0, chain, frequency, peaks)
        for place in (places[:, None] + np.array([-0.4999, 0.4999]) / len(places)).ravel():
            frequency = band.low + band.bandwidth * place
            target = directions(goal.spread.angle_at(place[None]), goal.elevation_deg[0, chain])
            perfect = turn(-frequency / SPEED_OF_LIGHT * target @ scan.positions.T)
            (peaks,) = scan.peaks(perfect, frequency, target)
            found.add(0, chain, frequency, peaks)
    return found


def _far_field_weights(simulator: Simulator, beams: Floats) -> Response:
    """A focused beam is seen as if through a lens that moves its focus far away."""
    leaving, goal = radiated(simulator, simulator.load(beams).output()), simulator.goal
    if goal.focus is None:
        return leaving
    towards = directions(goal.angle_deg[beams], goal.elevation_deg[beams])
    plane = np.einsum("bcx,cnx->bcn", towards, simulator.positions) + simulator.lit()
    curvature = (simulator.shares(beams)[0].nearer - plane) / SPEED_OF_LIGHT
    return Response(leaving.flat, leaving.delay - curvature, leaving.curves)


@dataclass(frozen=True)
class _Peaks:
    """Of the lobes within 3 dB of the highest, the one nearest the target counts as the beam."""

    power: float
    at: tuple[float, float]  # angle and elevation
    off_target: float  # in beam widths
    rival_at: tuple[float, float] | None
    rival_db: float


class _Scan:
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
    ) -> Iterator[_Peaks | None]:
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
            field = np.tensordot(field, turn(turns).astype(np.complex64), (1, 0))
        return field

    def _of(self, power: Floats, strengths: Floats, frequency: float, target: Floats) -> _Peaks:
        places, heights = _summits(power, _RIVAL**2 * power.max())
        shares = strengths / strengths.sum()
        aperture = np.sqrt(shares @ (self.along - shares @ self.along) ** 2)
        per_width = aperture * frequency / (_WIDTH * SPEED_OF_LIGHT)
        off_target = np.linalg.norm((places - self.axes @ target) * per_width, axis=1)
        beam = np.where(heights >= _RIVAL * heights.max(), off_target, np.inf).argmin()
        apart = np.linalg.norm((places - places[beam]) * per_width, axis=1) > 1
        rival = (heights * apart).argmax()
        has_rival = apart[rival] and heights[rival] >= _RIVAL * heights[beam]
        return _Peaks(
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
