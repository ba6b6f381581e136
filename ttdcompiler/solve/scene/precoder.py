"""The rate (eqs. 38, 39) and the weighted-MMSE digital precoder (eqs. 55-67).

Channels here are divided by the noise's amplitude, and the power limit is 1.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, power_of


def sum_rate(received: Complexes) -> Floats:
    """bit/s/Hz from received[..., subcarrier, user, stream], averaged over subcarriers."""
    power = power_of(received)
    wanted, rest = _wanted_and_rest(power)
    nats = np.log1p(wanted / rest).sum(axis=(-1, -2))
    return np.asarray(nats / (np.log(2) * received.shape[-3]))


def _wanted_and_rest(power: Floats) -> tuple[Floats, Floats]:
    # Masked and not subtracted, which would lose the noise beside a strong signal.
    others = 1 - np.eye(power.shape[-1])
    return np.einsum("...kk->...k", power), np.einsum("...kj,kj->...k", power, others) + 1


def matched(channel: Complexes) -> Complexes:
    """[subcarrier, chain, user] for channel[subcarrier, user, chain], at full power."""
    return _at_full_power(channel.conj().swapaxes(1, 2))


def regularized_inverse(channel: Complexes) -> Complexes:
    """The start that suits a strong channel, where matched beams only interfere."""
    subcarriers, users, _ = channel.shape
    left, strengths, right = np.linalg.svd(channel, full_matrices=False)
    scaled = left * (strengths / (strengths**2 + users * subcarriers))[:, None, :]
    return _at_full_power((scaled @ right).conj().swapaxes(1, 2))


def _at_full_power(precoder: Complexes) -> Complexes:
    return np.asarray(precoder / (np.linalg.norm(precoder) or 1.0))


def wmmse_step(channel: Complexes, precoder: Complexes) -> Complexes:
    """Receivers (eq. 65), weights (eq. 66), then the minimum of eq. 67 in closed form."""
    received = channel @ precoder
    wanted, rest = _wanted_and_rest(power_of(received))
    receiver = np.einsum("mkk->mk", received).conj() / (wanted + rest)
    weight = 1 + wanted / rest
    pull = channel.conj().swapaxes(1, 2) * (weight * receiver.conj())[:, None, :]
    curvature, basis = np.linalg.eigh(pull @ (receiver[:, :, None] * channel))
    pull = basis.conj().swapaxes(1, 2) @ pull
    live = curvature > 1e-14 * curvature.max()
    if not live.any():
        return precoder
    multiplier = _power_multiplier(curvature[live], power_of(pull).sum(axis=2)[live])
    scale = np.divide(1, curvature + multiplier, out=np.zeros_like(curvature), where=live)
    return _at_full_power(basis @ (pull * scale[:, :, None]))


def _power_multiplier(curvature: Floats, pull: Floats) -> float:
    """The least mu >= 0 with sum(pull / (curvature + mu)^2) <= 1.

    Newton's method on 1 / sqrt(power), which is concave and so is approached from below.
    """
    multiplier = max(0.0, float((np.sqrt(pull) - curvature).max()))
    for _ in range(50):
        inverse = 1 / (curvature + multiplier)
        terms = pull * inverse * inverse
        power = terms.sum()
        if power <= 1 + 1e-10:
            break
        multiplier += power * (np.sqrt(power) - 1) / (terms @ inverse)
    return multiplier


def wmmse(
    channel: Complexes, precoder: Complexes, steps: int, tolerance: float
) -> tuple[Complexes, list[float]]:
    """The improved precoder, and the rate before the first step and after each one."""
    rates = [float(sum_rate(channel @ precoder))]
    for _ in range(steps):
        proposal = wmmse_step(channel, precoder)
        rate = float(sum_rate(channel @ proposal))
        if not rate > rates[-1]:  # converged, and left with rounding noise
            break
        precoder = proposal
        rates.append(rate)
        if rate - rates[-2] < tolerance * rate:
            break
    return precoder, rates
