"""How much readings scatter, learnt from what a fit leaves over."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Floats

# Against a typical reading's amplitude. No bench is steadier than 0.01 dB, and a fit to noiseless
# readings must not take rounding for wild readings.
_LEAST_NOISE = 1e-3
_PROPORTIONAL_SHARES = (0.0, 0.3, 0.6, 0.8, 0.9, 0.97)
_WILD = 5.0  # standard deviations
_TRUSTED_SHARE = 0.8  # of the readings, the closest: they set the scale by which others are wild
_TRUSTED_MEAN_SQUARE = {
    1: 0.438,
    2: 0.598,
}  # of that share of Gaussian noise, by parts of a reading


@dataclass(frozen=True)
class Noise:
    """The variance of one part of a reading: a floor, and a share of the reading's own power."""

    floor: float
    proportional: float

    def variance(self, power: Floats) -> Floats:
        return np.asarray(self.floor + self.proportional * power)


def learn_noise(squares: Floats, power: Floats) -> Noise:
    """The likeliest noise to leave these squared misses at readings of these powers."""
    mean_power = max(float(power.mean()), 1e-300)
    shares = np.array(_PROPORTIONAL_SHARES)[:, None]
    shapes = 1 - shares + shares * power / mean_power
    scales = np.maximum((squares / shapes).mean(axis=1), _LEAST_NOISE**2)
    best = (np.log(scales) + np.log(shapes).mean(axis=1)).argmin()
    share, scale = _PROPORTIONAL_SHARES[best], float(scales[best])
    return Noise(scale * (1 - share), scale * share / mean_power)


def tame(squares: Floats, variance: Floats, parts: int) -> Bools:
    """[reading]: false for those that miss by far more than most others do."""
    scaled = squares / variance
    closest = np.sort(scaled)[: max(1, round(_TRUSTED_SHARE * len(scaled)))]
    scale = closest.mean() / _TRUSTED_MEAN_SQUARE[parts]
    return np.asarray((scaled <= _WILD**2 * scale) | (squares <= (_WILD * _LEAST_NOISE) ** 2))


def surprise(squares: Floats, variance: Floats, kept: Bools, parts: int) -> float:
    """Minus the log-likelihood. A wild reading costs as much as the worst kept one may."""
    misses = np.where(kept, squares / variance, _WILD**2)
    return float(parts * (misses + np.log(variance)).sum() / 2)
