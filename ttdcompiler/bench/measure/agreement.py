"""Whether readings agree with a prediction. Arrays in, arrays out.

Everything is compared as field, not in dB, where a null would magnify the least error. Beams that
were read more than once show the noise: a part that grows with the field, and a floor. One gain
is then fitted to all the beams, and a beam agrees if what is left over is within the noise and
the tolerance. Many small errors that each pass may still fail together.

A power reading gives the field's size. A complex one gives its phase too, and there the common
gain is complex and has a value at each frequency, since cables and the probe have their own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, power_of

# How often noise alone may carry one reading past its limit, and all the beams past theirs. A
# beam that fails is read again, so false alarms are much rarer than the first.
_BEAM_RISK = 5e-4
_JOINT_RISK = 1e-3
_LEAST_MARGIN = 2.0  # in noises. A long sweep would allow nearly 1, but the noise is an estimate
_TAILS = 6.0  # of the Student's t by which the noise is fitted: fewer shrugs off more outliers
_HIGHEST_STEADY_FLOOR = 1e-3  # of a perfect beam's power; higher could hide a filled null
_REWEIGHTINGS = 6


@dataclass(frozen=True, eq=False)
class Agreement:
    """Arrays are [beam, ...], and fields are in the root of the readings' unit of power."""

    measured: Floats  # root mean square over frequency
    expected: Floats
    error: Floats
    allowed: Floats
    perfect: float  # the field that a perfect beam would give
    direct: float
    excess: float  # all the errors together, as a share of what they may be
    noise_db: float

    @property
    def fails(self) -> Bools:
        return np.asarray(self.error > self.allowed)

    @property
    def holds(self) -> bool:
        return not self.fails.any() and self.excess <= 1


def judge(
    predicted: Complexes,
    which: Ints,
    values: Floats | Complexes,
    tolerance_db: float,
    *,
    direct_path: bool,
) -> Agreement:
    """values[reading, frequency] are of the beams which[reading] of predicted[beam, frequency]."""
    is_complex = np.iscomplexobj(values)
    fields = values if is_complex else np.sqrt(values)
    groups = np.split(fields[np.argsort(which, kind="stable")], np.bincount(which).cumsum()[:-1])
    means = np.array([_middle(group) for group in groups])
    measured, parts = _size(means), 2 * values.shape[1] if is_complex else 1
    relative, floor, freedom = _fit_noise(groups, measured, parts)
    noise = np.hypot(relative * measured, floor)
    margin = max(_LEAST_MARGIN, np.sqrt(special.chdtri(parts, _BEAM_RISK) / parts))
    share = 10 ** (tolerance_db / 20) - 1

    perfect = float(measured @ _size(predicted) / power_of(_size(predicted)).sum())
    allowed = np.hypot(margin * noise, share * perfect)
    if is_complex:
        expected, perfect, direct = _fit_sweeps(predicted, means, allowed, direct_path)
    else:
        expected, perfect, direct = _fit_powers(
            predicted[:, 0] * perfect, measured, allowed, perfect, floor, direct_path
        )
    error, allowed = _size(means - expected), np.hypot(margin * noise, share * perfect)

    variance = noise**2 / np.bincount(which) + (share * perfect / 2) ** 2
    limit = special.fdtri(parts * len(error), freedom, 1 - _JOINT_RISK)
    excess = np.sqrt(np.mean(error**2 / variance) / max(limit, _LEAST_MARGIN**2))
    noise_db = 20 * np.log10(1 + relative / np.sqrt(2 if is_complex else 1))
    return Agreement(
        measured, _size(expected), error, allowed, perfect, direct, float(excess), float(noise_db)
    )


def _size(field: Floats | Complexes) -> Floats:
    return np.asarray(np.sqrt(power_of(field).mean(axis=-1)))


def _middle(group: Floats | Complexes) -> Floats | Complexes:
    """The median, which one or two outliers among five readings do not move."""
    middle = np.median(group.real, axis=0)
    return np.asarray(
        middle + 1j * np.median(group.imag, axis=0) if np.iscomplexobj(group) else middle
    )


def _fit_noise(
    groups: list[Floats | Complexes], measured: Floats, parts: int
) -> tuple[float, float, float]:
    """The noise as a share of the field, its floor, and the degrees of freedom behind each."""
    squares = np.concatenate([_size(np.diff(group, axis=0)) ** 2 / 2 for group in groups])
    fields = np.repeat(measured, [len(group) - 1 for group in groups])
    relative = np.geomspace(1e-3, 1, 49)[:, None, None]
    floor = measured.max() * np.geomspace(1e-4, 1, 49)[:, None]
    variance = (relative * fields) ** 2 + floor**2
    surprise = parts * np.log(variance)
    surprise += (_TAILS + parts) * np.log1p(parts * squares / variance / _TAILS)
    total = surprise.sum(axis=2)
    row, column = np.unravel_index(total.argmin(), total.shape)
    return relative[row].item(), floor[column].item(), parts * len(squares) / 2


def _fit_sweeps(
    predicted: Complexes, sweeps: Complexes, allowed: Floats, direct_path: bool
) -> tuple[Complexes, float, float]:
    """The expected sweeps, a perfect beam's field and the direct path's."""
    columns = [predicted, np.ones_like(predicted)] if direct_path else [predicted]
    basis, weight = np.array(columns).T, 1 / allowed  # [frequency, beam, column]
    for _ in range(_REWEIGHTINGS):
        gains = np.linalg.pinv(basis * weight[:, None]) @ (sweeps.T * weight)[..., None]
        expected = (basis @ gains)[..., 0].T
        weight = 1 / np.sqrt(allowed * np.maximum(allowed, _size(sweeps - expected)))
    perfect, *direct = _size(gains[..., 0].T).tolist()
    return expected, perfect, sum(direct)


def _fit_powers(
    predicted: Complexes,
    measured: Floats,
    allowed: Floats,
    perfect: float,
    noise_floor: float,
    direct_path: bool,
) -> tuple[Floats, float, float]:
    """As `_fit_sweeps`. A power meter adds its floor to every reading, so that is fitted too."""
    most_floor = max(_HIGHEST_STEADY_FLOOR, 4 * (noise_floor / perfect) ** 2)

    def expected(unknowns: Floats) -> Floats:
        gain, floor, *direct = unknowns
        field = gain * predicted + perfect * complex(*direct)
        return np.asarray(np.sqrt(power_of(field) + floor * most_floor * perfect**2))

    def misfit(unknowns: Floats) -> Floats:
        return np.asarray((expected(unknowns) - measured) / allowed)

    starts, low, high = [[1.0, 0.01]], [0.0, 0.0], [np.inf, 1.0]
    if direct_path:
        level = np.median(measured) / perfect
        starts = [[1.0, 0.01, x * level, y * level] for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        low, high = [*low, -np.inf, -np.inf], [*high, np.inf, np.inf]
    fits = (
        optimize.least_squares(misfit, start, bounds=(low, high), loss="soft_l1")
        for start in starts
    )
    best = min(fits, key=lambda fit: fit.cost).x
    gain, _, *direct = best
    return expected(best)[:, None], gain * perfect, abs(complex(*direct)) * perfect
