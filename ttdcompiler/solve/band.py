"""Means over the continuous band.

A beam's field is a sum of terms exp(-j 2 pi f t), one for each antenna, where t is how late that
antenna's wave is. The spread of those delays times the bandwidth is the number of turns by which
the terms drift apart from edge to edge. It says how many Gauss-Legendre nodes a mean needs. A
fixed number of samples will not do: a search finds the delays that fall between them.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.stage import Ripple

EXACT = 1e-9  # the error of a mean, against a perfect beam's gain
MOST_TURNS = 100_000  # a perfect beam of the largest array with no delays at all has 16,384
_TURNS_IN_A_PIECE = 8.0  # more saves nodes, but makes each rule slower to find
_MOST_NODES_IN_A_PIECE = 64


@dataclass(frozen=True, eq=False)
class Grid:
    offsets: Floats  # from the carrier, rising
    shares: Floats  # of the band; they add up to 1


@dataclass(frozen=True, eq=False)
class Terms:
    """What each antenna adds to the field at the target. Arrays are [beam, antenna]."""

    at_carrier: Complexes
    late: Floats  # seconds
    ripples: tuple[tuple[Ripple, Ints], ...] = ()  # each with its antennas' curves

    @property
    def spread(self) -> Floats:
        """[beam] seconds from the earliest antenna that is heard to the latest."""
        heard = self.at_carrier != 0
        if heard.all():
            return np.asarray(np.ptp(self.late, axis=1))
        latest = self.late.max(axis=1, where=heard, initial=-np.inf)
        return np.asarray((latest - self.late.min(axis=1, where=heard, initial=np.inf)).clip(0))

    def rows(self, beams: Ints | slice) -> "Terms":
        ripples = tuple((ripple, curves[beams]) for ripple, curves in self.ripples)
        return Terms(self.at_carrier[beams], self.late[beams], ripples)


def too_rough(turns: float) -> InputError:
    return InputError(
        f"band: the antennas' waves drift {turns:.3g} turns apart over the band, and the limit is "
        f"{MOST_TURNS:,}; check the units of the bandwidth, the spacing and the delay steps"
    )


@cache
def turns_resolved(error: float) -> Floats:
    """[nodes] the drift that so many nodes average to within `error`.

    The error of n nodes is below 2 (pi turns / 2)^(2 n) / (2 n)!.
    """
    doubled = 2 * np.arange(1, _MOST_NODES_IN_A_PIECE + 1)
    factorials = np.array([math.lgamma(count + 1) for count in doubled])
    return np.append(0.0, 2 / np.pi * np.exp((math.log(error / 2) + factorials) / doubled))


def gauss_grid(edges: Floats, cuts: int, nodes: int) -> Grid:
    """`nodes` nodes on each of `cuts` equal pieces between one edge and the next."""
    points, weights = _rule(nodes)
    widths = np.repeat(np.diff(edges) / cuts, cuts)[:, None]
    centres = edges[0] + np.cumsum(widths)[:, None] - widths / 2
    shares = (widths * weights).ravel()
    return Grid((centres + widths / 2 * points).ravel(), shares / shares.sum())


@cache
def _rule(nodes: int) -> tuple[Floats, Floats]:
    # numpy's, since importing scipy.special would take as long as the rest of a compile.
    return np.polynomial.legendre.leggauss(nodes)


def mean_gain(terms: Terms, carrier: float, bandwidth: float) -> Floats:
    """[beam] the mean of |field / N|^2 over the band. A beam's figure does not depend on others."""
    if not bandwidth:
        return power_of(terms.at_carrier.mean(axis=1))
    spread, half = terms.spread, bandwidth / 2
    if spread.max() * bandwidth > MOST_TURNS:
        raise too_rough(spread.max() * bandwidth)
    measured = [sweep.frequencies for ripple, _ in terms.ripples for sweep in ripple.sweeps]
    points = np.concatenate([[-half, half], *(f - carrier for f in measured)])
    edges = np.unique(points.clip(-half, half), return_counts=True)[0]  # else it imports numpy.ma
    turns = spread * np.diff(edges).max()
    turns += 2 * sum(
        ripple.largest_step(carrier - half, carrier + half) for ripple, _ in terms.ripples
    )
    cuts = np.ceil(turns / _TURNS_IN_A_PIECE).clip(1).astype(int)
    nodes = np.searchsorted(turns_resolved(EXACT), turns / cuts).clip(1)
    nodes += nodes % 2
    gain = np.empty(len(spread))
    for rule in set(zip(cuts.tolist(), nodes.tolist(), strict=True)):
        grid, beams = (
            gauss_grid(edges, *rule),
            np.flatnonzero((cuts == rule[0]) & (nodes == rule[1])),
        )
        for part in batches(len(beams), terms.late.shape[1] * len(grid.offsets), 1 << 15):
            own = terms.rows(beams[part])
            gain[beams[part]] = _measured(own, grid, carrier) if measured else _nominal(own, grid)
    return np.asarray(gain / terms.late.shape[1] ** 2)


def _nominal(terms: Terms, grid: Grid) -> Floats:
    """The nodes come in pairs about the carrier, and a pair's phasors are conjugates."""
    upper = slice(len(grid.offsets) // 2, None)
    offsets, shares = grid.offsets[upper], grid.shares[upper]
    both = np.stack([terms.at_carrier, terms.at_carrier.conj()], axis=2)
    gain = np.zeros(len(both))
    for part in batches(len(offsets), terms.late.size):
        fields = turn(offsets[part, None] * terms.late[:, None, :]) @ both
        gain += power_of(fields).sum(axis=2) @ shares[part]
    return gain


def _measured(terms: Terms, grid: Grid, carrier: float) -> Floats:
    gain = np.zeros(len(terms.late))
    for part in batches(len(grid.offsets), terms.late.size):
        each = turn(np.multiply.outer(-grid.offsets[part], terms.late)) * terms.at_carrier
        for ripple, curves in terms.ripples:
            each *= ripple.at(curves, carrier + grid.offsets[part])
        gain += grid.shares[part] @ power_of(each.sum(axis=2))
    return gain


def gain_ceiling(terms: Terms, bandwidth: float) -> Floats:
    """[beam] a quick bound on `mean_gain`, ripple aside, for words whose delays lie far apart.

    Only terms within 1 / bandwidth of one another can add up over the band (Selberg's majorant
    costs a factor of 2), and those share a bin of that width or lie in one of its neighbours.
    """
    beams, antennas = terms.late.shape
    bins = ((terms.late - terms.late.min(axis=1, keepdims=True)) * bandwidth).astype(np.int64)
    # Bins that are folded together only raise the bound.
    bins = bins % antennas + antennas * np.arange(beams)[:, None]
    strengths = np.bincount(bins.ravel(), np.abs(terms.at_carrier).ravel(), beams * antennas)
    return np.asarray(6 * (strengths.reshape(beams, -1) ** 2).sum(axis=1) / antennas**2)
