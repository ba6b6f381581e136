"""Drift and noise, from one beam that is read again and again.

The reference beam's readings are a slow drift plus quick noise. Joining them with straight lines
would add their noise to every other reading, so the drift is taken to be a steady slope plus a
random walk, and the sizes of both are those that make the readings most likely. On a steady bench
both come out as zero, and nothing is corrected.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, power_of

DB_PER_NEPER = 20 / math.log(10)

# Variances over the whole run that are tried, as multiples of the noise's.
_SLOPES = (0.0, 4.0, 30.0, 300.0, 1e4, 1e6)
_WALKS = (0.0, 3.0, 30.0, 300.0)
_EVIDENCE = 1.5  # nats that each kind of drift must earn: fewer false corrections, later true ones
_USUAL_NOISE = 0.25 / DB_PER_NEPER  # weighs as two readings, lest three in a line pass for drift
_MOST_POINTS = 200  # more references are averaged in runs, to bound the cubic cost


@dataclass(frozen=True)
class Drift:
    """The bench's log gain at the reference readings, against the first of them."""

    order: Floats
    log_gain: Complexes  # nepers of amplitude, and j radians
    noise_db: float  # the standard deviation of one reading's power
    freedom: int  # the degrees of freedom behind `noise_db`; 0 where it is not known

    def gain(self, order: Ints) -> Complexes:
        """The factor by which the field had drifted at these readings."""
        return np.asarray(np.exp(np.interp(order, self.order, self.log_gain)))

    @property
    def span_db(self) -> float:
        return DB_PER_NEPER * float(np.ptp(self.log_gain.real))


def track_drift(order: Ints, values: Floats | Complexes) -> Drift:
    """From the reference's values[reading, frequency]: power, or complex S21."""
    if len(order) < 2:
        return Drift(np.zeros(1), np.zeros(1, complex), 0.0, 0)
    if not np.iscomplexobj(values):
        times, level, noise = _smooth(order, np.log(np.maximum(values[:, 0], 1e-300)) / 2)
        return Drift(times, level + 0j, DB_PER_NEPER * noise, max(1, len(order) - 2))
    common = _common_gains(values)
    times, level, noise = _smooth(order, np.log(np.abs(common)))
    _, phase, phase_noise = _smooth(order, np.unwrap(np.angle(common)))
    noise, freedom = math.hypot(noise, phase_noise) / math.sqrt(2), max(1, 2 * len(order) - 4)
    if values.shape[1] > 1:
        steady = values / common[:, None]
        freedom = 2 * (len(order) - 1) * (values.shape[1] - 1)
        scatter = power_of(steady - steady.mean(axis=0)).sum() / freedom
        noise = max(noise, math.sqrt(scatter / max(power_of(steady).mean(), 1e-300)))
    return Drift(times, level + 1j * phase, DB_PER_NEPER * noise, freedom)


def _common_gains(sweeps: Complexes) -> Complexes:
    """[reading] the one factor that best takes the first sweep to each."""
    gains = sweeps @ sweeps[0].conj() / max(power_of(sweeps[0]).sum(), 1e-300)
    return np.where(gains == 0, 1e-150, gains)


def _smooth(order: Ints, series: Floats) -> tuple[Floats, Floats, float]:
    """Times, the drift at each of them since the first, and the noise's standard deviation."""
    run = -(-len(series) // _MOST_POINTS)
    kept = len(series) // run * run
    times, series = (part[:kept].reshape(-1, run).mean(axis=1) for part in (order, series))
    if len(series) < 3 or np.ptp(series) < 1e-12:
        return times, np.zeros(len(times)), float(series.std(ddof=1))
    count, elapsed = len(series), (times - times[0]) / np.ptp(times)
    sizes = np.array(list(product(_SLOPES, _WALKS)))
    slope, walk = np.outer(elapsed, elapsed), np.minimum.outer(elapsed, elapsed)
    kernels = np.tensordot(sizes, np.array([slope, walk]), 1)
    covariances = kernels + np.eye(count)
    solved = np.linalg.solve(covariances, np.stack([series - series[0], np.ones(count)], axis=1))
    of_series, of_ones = solved[..., 0], solved[..., 1]
    mean = of_series.sum(axis=1) / of_ones.sum(axis=1)
    weights = of_series - mean[:, None] * of_ones
    variance = np.maximum(weights @ (series - series[0]) / (count - 1), 1e-30)
    # The restricted likelihood, which allows for the mean having been fitted.
    squares = (count - 1) * variance + 2 * _USUAL_NOISE**2
    surprise = (count + 1) * np.log(squares) + np.linalg.slogdet(covariances)[1]
    surprise = (surprise + np.log(of_ones.sum(axis=1))) / 2
    best = np.argmin(surprise + _EVIDENCE * np.count_nonzero(sizes, axis=1))
    return times, kernels[best] @ weights[best], math.sqrt(variance[best] * run)
