"""From values found at a few frequencies to smooth curves: a delay, times a short polynomial.

A delay or a ripple is kept only as far as the readings show it. Over a narrow band a slope is
mostly noise, and would send the compiler after delays that are not there.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ttdcompiler.base.arrays import Complexes, Floats, power_of

_MOST_ORDER = 8
_PRICE_OF_A_TERM = 4.0  # the chi-square that it must save; a term that fits noise saves 2
_LONGEST_DELAY = 64  # in turns of phase across the band
_TRIALS_IN_A_TURN = 8
_HEARD = 25.0  # the least signal to noise, over all frequencies, for an item to have a delay


@dataclass(frozen=True, eq=False)
class Curves:
    carrier: float
    reach: float  # Hz from the carrier to the farthest frequency
    delay: Floats  # [item] seconds
    coefficients: Complexes  # [order, item] of Legendre polynomials

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def at(self, frequencies: Floats) -> Complexes:
        """[frequency, item]"""
        offsets = frequencies - self.carrier
        ripple = legvander(offsets / self.reach, self.order) @ self.coefficients
        return np.asarray(ripple * _turned(offsets, self.delay))


@dataclass(frozen=True, eq=False)
class Samples:
    """Complex values with their errors, at a few frequencies."""

    frequencies: Floats
    carrier: float
    values: Complexes  # [frequency, item]
    variance: Floats  # [frequency, item] of both parts together

    def over(self, common: Complexes) -> "Samples":
        """Divided by common[frequency]."""
        variance = self.variance / power_of(common)[:, None]
        return Samples(self.frequencies, self.carrier, self.values / common[:, None], variance)


def smooth(
    samples: Samples, most_order: int = _MOST_ORDER, expected: Floats | float = 0.0
) -> Curves:
    """`expected[item]` is the delay to assume where the readings show none."""
    offsets = samples.frequencies - samples.carrier
    weights = 1 / np.maximum(np.median(samples.variance, axis=1), 1e-300)
    weights /= weights.sum()
    delay = expected + _delays(samples.values / _turned(offsets, expected), samples, weights)
    level, reach = samples.values / _turned(offsets, delay), float(np.abs(offsets).max()) or 1.0
    costs, fits, root = [], [], np.sqrt(weights)[:, None]
    for order in range(min(most_order, len(offsets) // 3) + 1):
        basis = legvander(offsets / reach, order)
        coefficients = np.linalg.lstsq(basis * root, level * root, rcond=None)[0]
        misses = 2 * power_of(level - basis @ coefficients) / np.maximum(samples.variance, 1e-300)
        costs.append(misses.sum() + _PRICE_OF_A_TERM * coefficients.size)
        fits.append(coefficients)
    return Curves(samples.carrier, reach, delay, fits[int(np.argmin(costs))])


def common_factor(samples: Samples) -> Complexes:
    """[frequency]: what all items share, such as the cables to the instrument and the probe."""
    strongest = samples.values[:, np.abs(samples.values).min(axis=0).argmax()]
    rough = smooth(samples.over(np.where(strongest == 0, 1, strongest)), most_order=0)
    shapes = rough.at(samples.frequencies)
    power = power_of(shapes[0]) + 1e-300
    shapes /= _turned(samples.frequencies - samples.carrier, power @ rough.delay / power.sum())
    common = (samples.values * shapes.conj()).sum(axis=1) / power.sum()
    return np.where(common == 0, 1, common)


def _turned(offsets: Floats, delay: Floats | float) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi * offsets[:, None] * delay))


def _delays(values: Complexes, samples: Samples, weights: Floats) -> Floats:
    """[item]: the peak of each delay profile, refined by a line through the phase."""
    frequencies = samples.frequencies
    if not (span := np.ptp(frequencies)):
        return np.zeros(values.shape[1])
    offsets = frequencies - weights @ frequencies
    longest = min(_LONGEST_DELAY / span, 0.5 / np.diff(np.unique(frequencies)).min())
    trials = np.arange(-longest, longest, 1 / (_TRIALS_IN_A_TURN * span))
    delay = trials[np.abs((_turned(offsets, trials).conj().T * weights) @ values).argmax(axis=0)]
    level = values / _turned(offsets, delay)
    mean, leverage = weights @ level, weights * offsets / (weights @ offsets**2)
    delay -= leverage @ np.angle(level * mean.conj()) / (2 * np.pi)

    heard = power_of(mean) > _HEARD * (weights**2 @ samples.variance)
    if not heard.any():
        return np.zeros(len(delay))
    error = (
        leverage**2 @ samples.variance[:, heard] / (2 * power_of(mean[heard])) / (2 * np.pi) ** 2
    )
    # The delays' true spread is what their errors do not account for, with some to spare.
    spread = max(np.mean(delay[heard] ** 2) - 2 * error.mean(), 0.0)
    delay[heard] *= spread / (spread + error + 1e-300)
    return np.where(heard, delay, 0.0)
