"""How well one hypothesis can explain the readings at one probe and one frequency.

Much is unknown on a sound board too: each element's feed, a path that goes round the board, the
true length of each delay cell, and the noise. All of these are fitted, and the result is a
*surprise*: minus the logarithm of the readings' probability, in nats, with the unknowns integrated
out by Laplace's method. A hypothesis thus gains nothing by having more to adjust.

The noise is Student's t, so that wild readings count for little. Each block of beams has a scale of
its own, so that a block which no hypothesis explains yet does not spoil the others.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, power_of
from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.faults import Hypothesis
from ttdcompiler.bench.diagnose.survey import Survey
from ttdcompiler.solve.tree import gather, spread

_TAILS = 6.0  # Student's degrees of freedom: fewer forgives outliers, and blunts the evidence
_NORMAL_SCALE = 0.87  # the t scale that normal noise of deviation 1 comes out as
_KNEE = 1.5  # of the mean power: above it noise grows with the reading, and below it is a floor
_LEAST_NOISE = 0.01  # of a typical field: no model of a real board is trusted more closely
_CELL_ERROR = 0.03  # of a delay cell's length, at first
_CELL_ERRORS = (0.002, 0.06)  # and the range in which the fit may put it
_LEAST_CELL_RAD = 0.7  # a shorter cell's error is lost in the noise
_MOST_CELLS = 512  # in a layer; beyond it only the longest are fitted
_LEAST_DIRECT = 1e-4  # the variance of the direct path, against one element's power
_MOST_ROUNDS = 25
_SETTLED = 0.15  # nats gained in a round


class Cells(NamedTuple):
    """The delay cells of one layer whose lengths are fitted."""

    depth: int
    bits: Ints  # [cell]
    turns: Floats  # [beam, device, cell] radians that each adds to its device's rest


@dataclass(frozen=True, eq=False)
class Fit:
    surprise: float
    feeds: Complexes  # [element]
    variances: Floats  # [element] of the feeds
    direct: complex
    stretch: dict[int, Floats]  # by depth, [device, cell]: each cell's error as a share of it
    field: Complexes  # [beam]
    weights: Floats  # [beam] the inverse of the noise's variance; less for a wild reading
    misfit: dict[int, float]  # by block: the scatter of one part, as a share of a typical field


def delay_cells(chain: Chain, survey: Survey, faults: Hypothesis, tone: int) -> list[Cells]:
    found = []
    for tier in chain.tiers:
        radians = -2 * np.pi * chain.tones[tone] * np.array(tier.group.cell_delays)
        longest = np.argsort(radians)[: _MOST_CELLS // tier.devices]
        if len(bits := longest[radians[longest] < -_LEAST_CELL_RAD]):
            states = tier.states(survey.codes[tier.depth], faults)[..., None] >> bits & 1
            resting = chain.resting_states(tier, faults)[..., None] >> bits & 1
            found.append(Cells(tier.depth, bits, (states - resting) * radians[bits]))
    return found


def stretched(terms: Complexes, cells: list[Cells], stretch: dict[int, Floats]) -> Complexes:
    for depth, _, turns in cells:
        late = np.einsum("bdc,dc->bd", turns, stretch[depth])
        terms = terms * spread(np.exp(1j * late), terms.shape[1])
    return terms


def direction(survey: Survey, field: Complexes) -> Complexes:
    """[beam] turns a change of the field, so that its real part is what an amplitude shows."""
    if survey.is_complex:
        return np.ones(len(field), complex)
    return np.asarray(field.conj() / np.maximum(np.abs(field), 1e-300))


def misses(survey: Survey, tone: int, field: Complexes) -> Complexes:
    return np.asarray(survey.values[tone] - (field if survey.is_complex else np.abs(field)))


class _Noise:
    def __init__(self, survey: Survey, tone: int, elements: int) -> None:
        self.parts, self.elements = 2 if survey.is_complex else 1, elements
        self.depths, self.block = np.unique(survey.block, return_inverse=True)
        self.shape = (_KNEE + power_of(survey.values[tone]) / elements) / (_KNEE + 1)
        self.scales = np.full(len(self.depths), np.nan)
        self.leverage = np.zeros(len(self.block))

    def follow(self, squares: Floats) -> Floats:
        """Set the scales from the squared misses, and give each reading's weight."""
        squares = squares / self.shape
        if np.isnan(self.scales).any():
            self.scales = np.array([np.median(squares[rows]) for rows in self._rows()])
        free = np.maximum(self._sums(self.parts - self.leverage), 2.0)
        for _ in range(4):
            self.scales = np.maximum(self.scales, _LEAST_NOISE**2 * self.elements)
            trust = (_TAILS + self.parts) / (_TAILS + squares / self.scales[self.block])
            used, self.scales = self.scales, self._sums(trust * squares) / free
        self.scales = used
        return np.asarray(trust / (used[self.block] * self.shape))

    def surprise(self, squares: Floats) -> float:
        variances = self.scales[self.block] * self.shape
        tails = (_TAILS + self.parts) * np.log1p(squares / variances / _TAILS)
        return float((tails + self.parts * np.log(variances)).sum() / 2)

    def misfit(self) -> dict[int, float]:
        shares = np.sqrt(self.scales / self.elements) / _NORMAL_SCALE
        return dict(zip(self.depths.tolist(), shares.tolist(), strict=True))

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self.block, values)

    def _rows(self) -> list[Ints]:
        return [np.flatnonzero(self.block == block) for block in range(len(self.depths))]


def fit(survey: Survey, tone: int, terms: Complexes, cells: list[Cells], start: Complexes) -> Fit:
    """By Gauss-Newton steps from `start`, which is the feeds and then the direct path.

    The unknowns are one real vector: the real parts of these, their imaginary parts, and the
    errors of each layer's cells. Each kind has a normal prior, whose width the fit also adjusts.
    """
    elements, count = terms.shape[1], len(start)
    ends = np.cumsum([2 * count, *(turns[0].size for *_, turns in cells)])
    of_cells = [slice(*pair) for pair in pairwise(ends)]
    of_direct = [count - 1, 2 * count - 1]
    unknowns = np.concatenate([start.real, start.imag, np.zeros(ends[-1] - 2 * count)])
    widths = np.concatenate(
        [np.full(2 * count, 0.5), np.full(ends[-1] - 2 * count, _CELL_ERROR**2)]
    )
    widths[of_direct] = max(abs(start[-1]) ** 2, 0.1)
    noise, fits = _Noise(survey, tone, elements), list[Fit]()
    for _ in range(_MOST_ROUNDS):
        feeds = unknowns[:count] + 1j * unknowns[count : 2 * count]
        stretch = {
            depth: unknowns[part].reshape(turns.shape[1:])
            for (depth, _, turns), part in zip(cells, of_cells, strict=True)
        }
        columns = np.column_stack([stretched(terms, cells, stretch), np.ones(len(terms))])
        field = columns @ feeds
        miss = misses(survey, tone, field)
        weights = noise.follow(power_of(miss))
        roots = np.sqrt(weights)
        slopes = _slopes(
            survey, columns * (direction(survey, field) * roots)[:, None], feeds, cells
        )
        curvature = slopes.T @ slopes + np.diag(1 / widths)
        if not survey.is_complex:  # amplitudes leave the common phase free, so hold it
            turning = np.concatenate([-feeds.imag, feeds.real]) / np.linalg.norm(feeds)
            curvature[: 2 * count, : 2 * count] += 1e4 * np.outer(turning, turning)
        covariance = np.linalg.inv(curvature)
        variances = covariance.diagonal()
        volume = np.linalg.slogdet(curvature)[1] + np.log(widths).sum()
        surprise = noise.surprise(power_of(miss)) + ((unknowns**2 / widths).sum() + volume) / 2
        fits.append(
            Fit(
                surprise, feeds[:-1], variances[:elements] + variances[count : count + elements],
                complex(feeds[-1]), stretch, field, weights, noise.misfit(),
            )
        )  # fmt: skip
        if len(fits) > 2 and abs(fits[-2].surprise - surprise) < _SETTLED:
            break
        pull = slopes.T @ _parts(survey, miss * roots) - unknowns / widths
        unknowns = unknowns + covariance @ pull
        if len(fits) <= 3:  # it is costly, and changes little after that
            leverage = np.einsum("ru,ru->r", slopes @ covariance, slopes)
            noise.leverage = leverage.reshape(noise.parts, -1).sum(axis=0)
        widths[of_direct] = max(_width(unknowns, variances, widths, of_direct), _LEAST_DIRECT)
        for part in of_cells:
            size = math.sqrt(_width(unknowns, variances, widths, part))
            widths[part] = np.clip(size, *_CELL_ERRORS) ** 2
    return min(fits[2:], key=lambda each: each.surprise)


def _width(unknowns: Floats, variances: Floats, widths: Floats, part: slice | list[int]) -> float:
    """MacKay's rule for the prior variance that makes the readings most likely."""
    determined = (1 - variances[part] / widths[part]).sum()
    return float((unknowns[part] ** 2).sum() / max(determined, 1e-3))


def _slopes(survey: Survey, columns: Complexes, feeds: Complexes, cells: list[Cells]) -> Floats:
    """[part of a reading, unknown]"""
    shares = columns[:, :-1] * (1j * feeds[:-1])
    by_cell = (
        (gather(shares, turns.shape[1])[..., None] * turns).reshape(len(turns), -1)
        for *_, turns in cells
    )
    pieces = (columns, 1j * columns, *by_cell)
    return np.hstack([_parts(survey, piece) for piece in pieces])


def _parts(survey: Survey, values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag]) if survey.is_complex else values.real
