"""The half of each feed that a direct path hides from a power meter.

An element of two states adds or takes away one fixed phasor. Beside a strong steady field D, the
power follows the part of that phasor which lies along D. The part across D shows only as the
square of its sum Q, in a term Q^2 / 2D that may lie far under the noise. A fit then fills that
half with noise, and a compiler would steer by it.

To find a vector from noisy squares of its projections is a known problem, with a threshold: with
r readings for each element and a signal to noise ratio s, the best estimate has a squared
correlation of about 1 - 2 / (r s) with the truth, and none below r s = 2. So the fitted half is
scaled down to what it can know.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import decibels, power_of
from ttdcompiler.bench.align.model import Model
from ttdcompiler.bench.align.refine import Fit

_OUTWEIGHS = 2.0  # the steady field's power over a random beam's, from which a half is hidden
_LUCK = 0.48  # the standard deviation of |cos| over its mean, for a random phase


class HiddenLoss(NamedTuple):
    """What the fit's errors should cost. Its covariance, taken amid that noise, cannot say."""

    at_probe_db: float
    elsewhere_db: float


def trim_hidden_half(model: Model, fit: Fit) -> tuple[Fit, HiddenLoss | None]:
    """For a surface of two states, read by power at one place."""
    unknowns, (readings, elements) = fit.unknowns, model.terms.shape
    mean_terms = model.terms.mean(axis=0)
    steady = mean_terms @ unknowns.feeds + unknowns.direct[0]
    # What each element adds or takes away, turned so that the steady field is real.
    swing = np.sqrt(((model.terms - mean_terms) ** 2).mean(axis=0)) * np.exp(-1j * np.angle(steady))
    along = float(np.sum((swing * unknowns.feeds).real ** 2))
    if power_of(steady) <= _OUTWEIGHS * 2 * along:
        return fit, None

    # Feeds have no favoured phase, so they are as strong across the steady field as along it.
    signal, noise = along**2 / (2 * power_of(steady)), fit.noise.variance(power_of(steady))
    spare_readings = max(readings / elements - 1, 0.1)  # for each element
    ratio = spare_readings * signal / noise
    known = 1 - 2 / ratio if ratio > 2 else 0.0
    upright = np.exp(1j * np.angle(swing))
    own = unknowns.own_feeds * upright
    scale = min(1.0, np.sqrt(known * np.sum(own.real**2) / (np.sum(own.imag**2) + 1e-300)))
    trimmed = (own.real + 1j * scale * own.imag) / upright
    direct = unknowns.direct + mean_terms @ (unknowns.own_feeds - trimmed)
    unknowns = unknowns._replace(own_feeds=trimmed, direct=direct)

    lacking = (1 - known) * np.mean(own.real**2) / (power_of(unknowns.feeds).mean() + 1e-300)
    blurred = noise / spare_readings / (2 * along + 1e-300)
    # The best codes also pick the luckiest common phase, for which they need both halves.
    luck = 2 * _LUCK * np.sqrt(min(lacking, 1) / elements)
    beam = np.abs((swing * unknowns.feeds).real).sum()
    at_probe = decibels(1 + (blurred + luck) * beam / (beam + abs(steady)))
    loss = HiddenLoss(float(at_probe), float(decibels(1 + blurred + lacking)))
    return replace(fit, unknowns=unknowns), loss
