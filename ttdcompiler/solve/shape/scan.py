"""One beam's mask as the search sees it, and the scan that finds where weights press on it.

The search works with *aligned* weights[frequency, antenna]: what each antenna adds to the field at
the target, so that a perfect beam's are all 1. A mask has far too many points to carry along, so
the search keeps a few hundred, and a scan of the whole pattern supplies the tops of its lobes.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Bools, Complexes, Floats, Ints, power_of
from ttdcompiler.solve.band import Terms
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.phasors import phasors, turn
from ttdcompiler.solve.shape.fields import field_over
from ttdcompiler.solve.shape.zones import Patch, patches_of

_PER_TURN = 6  # frequencies for each turn by which the antennas' waves drift apart over the band
_FEWEST_FREQUENCIES = 13
_MOST_BENDS = 201  # of measured curves, which are added to the frequencies
_MOST_SAMPLES = 1 << 23  # that those may add to a scan
_PARTS_OF_BAND = 3  # a lobe gives a scan at most one point in each
_MOST_IN_ROWS = 1 << 20  # tops x antennas of one scan
_CELLS_PER_LOBE = 2
_CELLS_IN_A_NULL = 4
_SCATTER = np.array([1 << 14, 1 << 31, 1 << 48])  # folds a cell's x, y and z into one number
_SILENCE = 1e-30


@dataclass(frozen=True, eq=False)
class Points:
    """Places in the mask. Each is a direction at one of the problem's frequencies."""

    key: Ints  # the same for the same sample of a patch
    cell: Ints  # the same for points that say much the same
    node: Ints  # the frequency's index
    limit: Floats
    rows: Complexes  # [point, antenna]: aligned weights times these add up to field / N / limit

    def __len__(self) -> int:
        return len(self.key)

    def only(self, which: Ints | Bools) -> "Points":
        return Points(*(getattr(self, field.name)[which] for field in fields(self)))

    def loosened(self, factor: float) -> "Points":
        return replace(self, limit=self.limit * factor, rows=self.rows / factor)

    def joined(self, other: "Points") -> "Points":
        names = (field.name for field in fields(self))
        return Points(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def field(self, aligned: Complexes) -> Complexes:
        """[point], in units of its limit."""
        return np.asarray(np.einsum("pn,pn->p", self.rows, aligned[self.node]))


class Scan(NamedTuple):
    tops: Points
    levels: Floats  # [top] amplitudes in units of the limit, highest first
    worst: float  # the highest level anywhere; above 1 the mask is broken
    gain: float


class _Tops(NamedTuple):
    key: Ints
    node: Ints
    patch: Ints
    at_end: Bools  # of a line's zone, where the main lobe's flank is steep
    towards: Floats
    power: Floats  # estimated, in units of the limit


class MaskProblem:
    def __init__(
        self, network: Network, goal: Goal, beam: int, chain: int, terms: Terms | None = None
    ) -> None:
        """`terms` are those of real codes, whose delays and ripple may need more frequencies."""
        assert goal.shape
        band = (network.carrier - network.bandwidth / 2, network.carrier + network.bandwidth / 2)
        spread = float(terms.spread[0]) if terms else 0.0
        sweeps = [sweep for ripple, _ in terms.ripples for sweep in ripple.sweeps] if terms else []
        bends = np.unique(np.concatenate([[], *(sweep.frequencies for sweep in sweeps)]))
        self.most_tops = min(3 * network.antennas + 32, _MOST_IN_ROWS // network.antennas)
        self.positions = goal.positions_of(chain)
        advance = goal.from_centre(slice(beam, beam + 1), chain)[0]
        sizes = np.ptp(self.positions, axis=0) / SPEED_OF_LIGHT
        self._lobes_per_hertz, self._band = sizes, band
        late = advance - goal.arrival(chain)
        drift = (np.linalg.norm(sizes) + np.ptp(late) + spread) * (band[1] - band[0])
        self.patches = patches_of(goal, beam, chain, sizes * band[1])
        affordable = _MOST_SAMPLES // max(1, sum(patch.inside.size for patch in self.patches))
        most_bends = min(_MOST_BENDS, affordable + 1)
        self.frequencies, self.shares = _frequencies(band, float(drift), bends, most_bends)
        self.middle = int(np.abs(self.frequencies - network.carrier).argmin())  # the carrier's node
        self.aligning = phasors(self.frequencies, advance) * goal.shape.phasors[chain].conj()
        self._radiating = phasors(self.frequencies, -late) * goal.shape.phasors[chain] / len(late)
        self._fields = [field_over(p, self.positions, self.frequencies) for p in self.patches]
        self._limits = np.array([patch.limit for patch in self.patches])
        spans = [np.ptp(p.directions[p.inside], axis=0) @ sizes * band[1] for p in self.patches]
        self._cells_per_lobe = (_CELLS_IN_A_NULL / np.maximum(spans, 0.01)).clip(_CELLS_PER_LOBE)

    @property
    def deepest(self) -> float:
        return float(self._limits.min())

    def loosen(self, factor: float) -> None:
        """Raise every limit, for a mask that cannot be kept."""
        self._limits = self._limits * factor

    def gain(self, aligned: Complexes) -> float:
        return max(float(self.shares @ power_of(aligned.mean(axis=1))), _SILENCE)

    def scan(self, aligned: Complexes, above: float) -> Scan:
        """The highest tops that reach `above` times their limit."""
        gain, weights = self.gain(aligned), aligned * self._radiating
        found, first_key = list[_Tops](), 0
        for patch, limit, field in zip(self.patches, self._limits, self._fields, strict=True):
            power = power_of(field(weights / (limit * math.sqrt(gain))))
            found.append(_tops(patch, power, above**2, len(found), first_key))
            first_key += power.size
        tops = _Tops(*map(np.concatenate, zip(*found, strict=True)))
        cells, order = self._cells(tops), np.argsort(-tops.power, kind="stable")
        chosen = order[np.sort(np.unique(cells[order], return_index=True)[1])[: self.most_tops]]
        node, limit = tops.node[chosen], self._limits[tops.patch[chosen]]
        waves = self.frequencies[node, None] / SPEED_OF_LIGHT * tops.towards[chosen]
        rows = turn(waves @ self.positions.T) * self._radiating[node] / limit[:, None]
        points = Points(tops.key[chosen], cells[chosen], node, limit, rows)
        levels = np.abs(points.field(aligned)) / math.sqrt(gain)
        levels = np.maximum(levels, np.sqrt(tops.power[chosen]))
        order = np.argsort(-levels, kind="stable")
        return Scan(points.only(order), levels[order], float(levels.max(initial=0.0)), gain)

    def _cells(self, tops: _Tops) -> Ints:
        """A lobe is a ridge across the band. Its tops in one part of the band share a cell."""
        frequency, (low, high) = self.frequencies[tops.node], self._band
        lobes = tops.towards * frequency[:, None] * self._lobes_per_hertz
        place = np.rint(lobes * self._cells_per_lobe[tops.patch, None]).astype(np.int64)
        part = np.rint((_PARTS_OF_BAND - 1) * (frequency - low) / max(high - low, 1))
        return np.asarray(
            place @ _SCATTER
            + (2 * tops.patch + tops.at_end) * _PARTS_OF_BAND
            + part.astype(np.int64)
        )


def _frequencies(
    band: tuple[float, float], drift: float, bends: Floats, most_bends: int
) -> tuple[Floats, Floats]:
    """Nodes from edge to edge, and their shares in a mean by Simpson's rule."""
    if band[0] == band[1]:
        return np.array(band[:1]), np.ones(1)
    count = max(_FEWEST_FREQUENCIES, math.ceil(_PER_TURN * drift)) | 1
    nodes, shares = np.linspace(*band, count), 2.0 + 2 * (np.arange(count) % 2)
    shares[[0, -1]] = 1
    inner = bends[(bends > band[0]) & (bends < band[1])]
    if len(inner):
        inner = inner[:: math.ceil(len(inner) / most_bends)]
        # An even node that nearly meets a bend adds nothing.
        apart = np.abs(nodes[:, None] - inner).min(axis=1) > (nodes[1] - nodes[0]) / 4
        nodes = np.unique(np.concatenate([band, [sum(band) / 2], nodes[apart], inner]))
        shares = np.convolve(np.diff(nodes), [1, 1])
    return nodes, shares / shares.sum()


def _tops(patch: Patch, power: Floats, above: float, number: int, first_key: int) -> _Tops:
    """The samples of `power[frequency, *axes]` that top their neighbours in direction.

    Each is moved to the vertex of a parabola through those neighbours.
    """
    fenced = np.full((len(power), *(length + 2 for length in power.shape[1:])), -1, np.float32)
    inner = [slice(None), *[slice(1, -1)] * len(patch.axes)]
    fenced[tuple(inner)] = power if patch.holds is None else np.where(patch.inside, power, -1)
    own = fenced[tuple(inner)]
    is_top = own >= min(above, own.max())
    for axis in range(1, power.ndim):
        is_top &= own > fenced[(*inner[:axis], slice(0, -2), *inner[axis + 1 :])]
        is_top &= own >= fenced[(*inner[:axis], slice(2, None), *inner[axis + 1 :])]
    flat = np.flatnonzero(is_top)
    place = np.unravel_index(flat, power.shape)
    vertices = [_vertex(power, flat, place[axis], axis) for axis in range(power.ndim)]
    parameters = [
        samples[index] + shift * np.ptp(samples[:2])
        for samples, index, (shift, _) in zip(patch.axes, place[1:], vertices[1:], strict=True)
    ]
    towards, rise = patch.towards(*parameters), np.sum([up for _, up in vertices[1:]], axis=0)
    if patch.holds:
        left = ~patch.holds(towards)  # the rim is a patch of its own
        towards[left], rise[left] = patch.directions[tuple(p[left] for p in place[1:])], 0
    # Along a ridge the rise in frequency is the rise in direction over again.
    estimate = power.ravel()[flat] + np.maximum(rise, vertices[0][1])
    at_end = (place[1] == 0) | (place[1] == power.shape[1] - 1)
    return _Tops(first_key + flat, place[0], np.full(len(flat), number), at_end, towards, estimate)


def _vertex(power: Floats, flat: Ints, index: Ints, axis: int) -> tuple[Floats, Floats]:
    """How far along one axis each sample's top lies, in samples, and how much higher it is."""
    length, stride = power.shape[axis], math.prod(power.shape[axis + 1 :])
    if length < 3:
        return np.zeros(len(flat)), np.zeros(len(flat))
    inward = index.clip(1, length - 2) - index
    before, centre, after = (power.ravel()[flat + (inward + k) * stride] for k in (-1, 0, 1))
    bend = before + after - 2 * centre
    slope = (after - before) / 2 - bend * inward
    shift = slope / np.maximum(-bend, _SILENCE)
    shift = np.where((np.abs(shift) <= 0.6) & (shift * inward >= 0), shift, 0)
    return shift, slope * shift / 2
