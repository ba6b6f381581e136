"""The digital precoder, by weighted MMSE (eqs. 55-67).

The precoder says how much of each user's stream each RF chain sends on each subcarrier. The rate
is a hard function of it, because one user's signal is another's interference. But a user's rate is
also -log of the mean squared error that its best receiver makes, and that error is quadratic in
the precoder. So one step does this:

1. Give each user the best receiver for what it hears now.
2. Weigh each user's error by the inverse of its present size, and by the user's priority.
3. Find the precoder with the least weighted error. That is a least-squares problem, with one
   multiplier that holds the power at its limit.

The weighted error bounds the weighted sum of rates and touches it at the present precoder, so a
step never lowers that sum, and the steps end at a local optimum.

Two things go beyond the paper. Under a fair objective the priorities change with the rates, so a
step can overshoot; several lengths of it are tried. And in a strong channel a step turns the beams
well but hardly moves power between them, so the power can be shared out in a step of its own.

Channels are [subcarrier, user, chain] and are divided by the noise's amplitude. Precoders are
[subcarrier, chain, user], and the power limit is 1.
"""

from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, batches, power_of
from ttdcompiler.solve.scene.objective import SUM_RATE, Objective, wanted_and_rest
from ttdcompiler.solve.scene.pace import Beat, no_beat

_WEAKEST_MODE = 1e-7  # of the strongest amplitude; a weaker one would only amplify rounding noise
_POWER_TOLERANCE = 1e-10
_NEWTON_STEPS = 50  # a safeguard: a handful are needed
_TINY = 1e-30
# The multiples of a step that are tried. Each costs one evaluation of the rates.
_LENGTHS = np.array([0, 1 / 32, 1 / 8, 1 / 2, 1, 2.5])
_MOST_POWER_CUT = 0.05  # of a stream in one step; one that is cut to nothing never comes back


class Precoding(NamedTuple):
    precoder: Complexes
    scores: list[float]  # before the first step, and after each one


def matched(channel: Complexes) -> Complexes:
    """The start that suits a weak channel: each stream is sent straight at its user."""
    return _at_full_power(_adjoint(channel))


def regularized_inverse(channel: Complexes) -> Complexes:
    """The start that suits a strong channel, where matched beams only interfere."""
    subcarriers, users, _ = channel.shape
    left, strengths, right = np.linalg.svd(channel, full_matrices=False)
    scaled = left * (strengths / (strengths**2 + users * subcarriers))[:, None, :]
    return _at_full_power(_adjoint(scaled @ right))


def wmmse(
    channel: Complexes,
    precoder: Complexes,
    steps: int,
    tolerance: float,
    objective: Objective = SUM_RATE,
    beat: Beat = no_beat,
    *,
    hasten: bool = False,
) -> Precoding:
    """Improve a precoder until a step gains less than the fraction `tolerance`.

    With `hasten`, each step also shares the power out anew. Without, the steps are the paper's.
    """
    beat()
    received = channel @ precoder
    scores = [float(objective.score(received))]
    for _ in range(steps):
        beat()
        proposal = least_error(channel, received, objective)
        if objective.fair:
            proposal = _best_along(channel, precoder, proposal, objective, beat)
        if hasten:
            shared = _power_by_merit(channel, proposal, objective)
            proposal = _best_along(channel, proposal, shared, objective, beat)
        received = channel @ proposal
        score = float(objective.score(received))
        if not score > scores[-1]:  # converged, and left with rounding noise
            break
        precoder = proposal
        scores.append(score)
        if score - scores[-2] < tolerance * score:
            break
    return Precoding(precoder, scores)


def least_error(channel: Complexes, received: Complexes, objective: Objective) -> Complexes:
    """One step: receivers (eq. 65), weights (eq. 66), then the minimum of eq. 67.

    `received` may have come through another channel. The result then gives the users as nearly the
    same signals as this channel allows.
    """
    wanted, rest = wanted_and_rest(received)
    receiver = np.einsum("mkk->mk", received).conj() / (wanted + rest)
    root_weight = np.sqrt(objective.priorities(received) * (1 + wanted / rest))
    weighted = (root_weight * receiver)[:, :, None] * channel
    left, strengths, right = np.linalg.svd(weighted, full_matrices=False)
    live = strengths > _WEAKEST_MODE * strengths.max()
    if not live.any():
        return matched(channel)
    pull = _adjoint(left) * strengths[:, :, None] * root_weight[:, None, :]
    curvature = strengths**2
    multiplier = _power_multiplier(curvature[live], power_of(pull).sum(axis=2)[live])
    scale = np.divide(1, curvature + multiplier, out=np.zeros_like(curvature), where=live)
    return _at_full_power(_adjoint(right) @ (pull * scale[:, :, None]))


def refitted(
    channel: Complexes, precoder: Complexes, received: Complexes, objective: Objective, beat: Beat
) -> Complexes:
    """A start for a channel that has changed since `precoder` gave the users `received`.

    It is the best of three: the old precoder, one that gives the same signals as before, and that
    one with each stream's old power, so that a channel that grew gives a stronger signal.
    """
    same_signals = least_error(channel, received, objective)
    old, new = (np.linalg.norm(one, axis=1, keepdims=True) for one in (precoder, same_signals))
    same_powers = _at_full_power(same_signals * (old / new.clip(_TINY)))

    def score(candidate: Complexes) -> float:
        beat()
        return float(objective.score(channel @ candidate))

    return max(precoder, same_signals, same_powers, key=score)


def _power_multiplier(curvature: Floats, pull: Floats) -> float:
    """The least mu >= 0 with sum(pull / (curvature + mu)^2) <= 1.

    Newton's method on 1 / sqrt(power), which is concave and so is approached from below. It needs
    no bracket and about three evaluations, which is why this is not scipy's root finder.
    """
    multiplier = max(0.0, float((np.sqrt(pull) - curvature).max()))
    for _ in range(_NEWTON_STEPS):
        inverse = 1 / (curvature + multiplier)
        terms = pull * inverse * inverse
        power = terms.sum()
        if power <= 1 + _POWER_TOLERANCE:
            break
        multiplier += power * (np.sqrt(power) - 1) / (terms @ inverse)
    return multiplier


def _power_by_merit(channel: Complexes, precoder: Complexes, objective: Objective) -> Complexes:
    """The same beams, each with power in proportion to what its present power adds to the score."""
    received = channel @ precoder
    merit = (objective.slope(received) * received).real.sum(axis=1, keepdims=True).clip(0)
    power = power_of(precoder).sum(axis=1, keepdims=True)
    growth = merit / (power * merit.sum()).clip(_TINY)
    return _at_full_power(precoder * np.sqrt(growth.clip(_MOST_POWER_CUT)))


def _best_along(
    channel: Complexes, start: Complexes, end: Complexes, objective: Objective, beat: Beat
) -> Complexes:
    """The best precoder at full power on the line from `start` through `end`."""
    step, scores = end - start, np.empty(len(_LENGTHS))
    for some in batches(len(_LENGTHS), len(channel) * max(channel.shape[1:]) * channel.shape[1]):
        beat()
        trials = start + _LENGTHS[some, None, None, None] * step
        trials /= np.sqrt(power_of(trials).sum(axis=(1, 2, 3), keepdims=True)).clip(_TINY)
        scores[some] = objective.score(channel @ trials)
    return _at_full_power(start + _LENGTHS[scores.argmax()] * step)


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(1, 2)


def _at_full_power(precoder: Complexes) -> Complexes:
    return np.asarray(precoder / (np.linalg.norm(precoder) or 1.0))
