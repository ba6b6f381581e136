"""The field at a target over a continuous band: its mean power, and its lowest.

Samples can hide anything that happens between them: on M even samples, a delay error of
M / bandwidth is invisible. So the samples are chosen from the board as it is set. The field is a
sum of terms exp(j 2 pi f t), and the spread of the delays t bounds how fast it can change. The
band is cut into pieces, at every measured point and wherever the terms have drifted a few turns
apart. On each piece a polynomial through Gauss-Legendre nodes then follows the field to
`_ACCURACY`. The nodes' weights give the mean, and the polynomial gives the lowest point.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ttdsim.radiation import SPEED_OF_LIGHT
from ttdsim.response import Array, Response

_ACCURACY = 1e-5  # against a perfect beam's field; the mean power's error is about its square
_TURNS_IN_A_PIECE = 4.0
_POINTS_A_TURN = 128  # of the polyline on which the lowest point is found
_MOST_AT_ONCE = 1 << 20  # complex numbers


@dataclass(frozen=True)
class Share:
    """A stretch of the band, and how much nearer each element is to the target there.

    `nearer` is [..., element] in metres. Where the target moves, `farther_on` gives
    what each frequency adds to that, as [..., element, frequency].
    """

    low: float
    high: float
    nearer: Array
    farther_on: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class BandPower:
    """Powers are [...], of the field divided by the element count."""

    mean: Array
    lowest: Array
    weakest_share: Array  # the lowest of the shares' own means
    delivered: Array  # [..., element] mean of |S21|^2


class TooRoughError(Exception):
    """The terms drift apart by more `turns` over the band than the caller allows."""

    def __init__(self, turns: float) -> None:
        self.turns = turns


def band_power(
    response: Response, shares: Sequence[Share], most_turns: float = math.inf
) -> BandPower:
    """For a response of [..., element], over equally wide shares of the band."""
    powers = [_share_power(response, share, most_turns) for share in shares]
    return BandPower(
        np.mean([power.mean for power in powers], axis=0),
        np.min([power.lowest for power in powers], axis=0),
        np.min([power.mean for power in powers], axis=0),
        np.mean([power.delivered for power in powers], axis=0),
    )


def field_at(response: Response, share: Share, frequencies: Array) -> Array:
    """[..., frequency] at the target, divided by the element count."""
    late = Response(response.flat, response.delay - share.nearer / SPEED_OF_LIGHT, response.curves)
    step = max(1, _MOST_AT_ONCE // late.flat.size)
    parts = (frequencies[first : first + step] for first in range(0, len(frequencies), step))
    return np.concatenate([_terms(late, share, part).mean(axis=-2) for part in parts], axis=-1)


def _terms(late: Response, share: Share, frequencies: Array) -> Array:
    """[..., element, frequency]"""
    terms = late.at(frequencies)
    if share.farther_on:
        terms *= np.exp(2j * np.pi / SPEED_OF_LIGHT * share.farther_on(frequencies) * frequencies)
    return terms


def _share_power(response: Response, share: Share, most_turns: float) -> BandPower:
    if share.low == share.high:
        only = np.array([share.low])
        power = np.abs(field_at(response, share, only)[..., 0]) ** 2
        return BandPower(power, power, power, np.abs(response.at(only)[..., 0]) ** 2)
    late, spread = _centred(response, share)
    if (turns := spread * (share.high - share.low)) > most_turns:
        raise TooRoughError(turns)
    mean, lowest = np.zeros(late.flat.shape[:-1]), np.full(late.flat.shape[:-1], np.inf)
    delivered = np.zeros(late.flat.shape) if late.curves else np.abs(late.flat) ** 2
    for pieces in _pieces(late, share, spread):
        terms = _terms(late, share, pieces.frequencies.ravel())
        weights = pieces.weights.ravel() / (share.high - share.low)
        field = terms.mean(axis=-2)
        mean += np.abs(field) ** 2 @ weights
        if late.curves:
            delivered += np.abs(terms) ** 2 @ weights
        outline = field.reshape(*mean.shape, *pieces.weights.shape) @ pieces.to_outline
        lowest = np.minimum(lowest, _nearest_to_zero(outline).min(axis=-1))
    return BandPower(mean, lowest, mean, delivered)


def _centred(response: Response, share: Share) -> tuple[Response, float]:
    """The terms without their common delay, which no power shows; and their spread in seconds."""
    delay = response.delay - share.nearer / SPEED_OF_LIGHT
    earliest = latest = delay
    if share.farther_on:  # a target that moves with frequency acts as more delay
        points = np.linspace(share.low, share.high, 17)
        moved = np.diff(share.farther_on(points) * points) / np.diff(points) / SPEED_OF_LIGHT
        slack = np.ptp(moved, axis=-1) / 2  # a chirp is harder to follow than a steady tone
        earliest, latest = delay - moved.max(axis=-1) - slack, delay - moved.min(axis=-1) + slack
    live = response.flat != 0
    live |= ~live.any(axis=-1, keepdims=True)
    first = np.where(live, earliest, np.inf).min(axis=-1, keepdims=True)
    last = np.where(live, latest, -np.inf).max(axis=-1, keepdims=True)
    late = Response(response.flat, delay - (first + last) / 2, response.curves)
    return late, float((last - first).max())


@dataclass(frozen=True)
class _Pieces:
    frequencies: Array  # [piece, node]
    weights: Array  # [piece, node] in Hz
    to_outline: Array  # [node, point] from the nodes' values to even points, ends included


def _pieces(late: Response, share: Share, spread: float) -> Iterator[_Pieces]:
    """The whole share, in lots that fit in memory."""
    edges, steepness = _measured_intervals(late, share)
    turns = (spread + 2 * steepness) * np.diff(edges)
    cuts = np.maximum(1, np.ceil(turns / _TURNS_IN_A_PIECE)).astype(int)
    widths = np.repeat(np.diff(edges) / cuts, cuts)
    centres = share.low + np.cumsum(widths) - widths / 2
    most = float((turns / cuts).max())
    nodes, weights, to_outline = _rule(_nodes_for(most), 2 + math.ceil(_POINTS_A_TURN * most))
    outlines = late.flat[..., 0].size * to_outline.shape[1]
    lot = max(1, _MOST_AT_ONCE // (late.flat.size * len(nodes) + outlines))
    for first in range(0, len(widths), lot):
        half, middle = widths[first : first + lot, None] / 2, centres[first : first + lot, None]
        yield _Pieces(middle + half * nodes, half * weights, to_outline)


def _measured_intervals(late: Response, share: Share) -> tuple[Array, Array]:
    """Edges at every measured point, and between them the most that the curves add to a delay."""
    points = np.concatenate([[share.low, share.high], *(c.sweep.frequencies for c in late.curves)])
    edges = np.unique(points.clip(share.low, share.high), return_counts=True)[0]
    middles, steepest = (edges[1:] + edges[:-1]) / 2, np.zeros(len(edges) - 1)
    in_series = np.zeros(late.flat.shape, int)
    for curve in late.curves:
        own = np.searchsorted(curve.sweep.frequencies[1:-1], middles)
        steepest = np.maximum(steepest, curve.sweep.steepness[own])
        in_series += curve.rows >= 0
    return edges, steepest * in_series.max()


def _nodes_for(turns: float) -> int:
    """A polynomial through n nodes misses by about 2 (pi turns / 4)^n / n!."""
    count = 2
    while 2 * (np.pi * turns / 4) ** count / math.factorial(count) > _ACCURACY:
        count += 1
    return count


@cache
def _rule(count: int, points: int) -> tuple[Array, Array, Array]:
    nodes, weights = legendre.leggauss(count)
    even = legendre.legvander(np.linspace(-1, 1, points), count - 1)
    return nodes, weights, np.linalg.solve(legendre.legvander(nodes, count - 1).T, even.T)


def _nearest_to_zero(outline: Array) -> Array:
    """The least |z|^2 on a polyline in the complex plane. A null seldom falls on a corner."""
    start, step = outline[..., :-1], np.diff(outline)
    along = -(start * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-300)
    return np.asarray((np.abs(start + along.clip(0, 1) * step) ** 2).min(axis=-1))
