"""What the joint optimizer raises: a score made of the users' rates (eqs. 38, 39).

`received[..., subcarrier, user, stream]` is what each user hears of each stream, divided by the
noise's amplitude. Stream k is meant for user k, and is interference to the others.
"""

from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats

LEAST_RATE = 1e-15  # so that one user whom nothing reaches does not zero every fair score


@dataclass(frozen=True, eq=False)
class Objective:
    """The weighted sum of the rates or, if `fair`, their weighted geometric mean.

    The geometric mean peaks where the sum of the logarithms does, which is proportional fairness.
    Unlike that sum it is in bit/s/Hz, so a loss can be told in percent.
    """

    weights: Floats = field(default_factory=lambda: np.ones(1))  # [user], with a mean of 1
    fair: bool = False

    def score(self, received: Complexes) -> Floats:
        return self.of_rates(user_rates(received))

    def of_rates(self, rates: Floats) -> Floats:
        if self.fair:
            return np.asarray(np.exp((self.weights * np.log(rates + LEAST_RATE)).mean(axis=-1)))
        return np.asarray((self.weights * rates).sum(axis=-1))

    def priorities(self, received: Complexes) -> Floats:
        """[user]: what a little more rate for each user is worth, up to a common factor."""
        if self.fair:
            return np.asarray(self.weights / (user_rates(received) + LEAST_RATE))
        return self.weights

    def slope(self, received: Complexes) -> Complexes:
        """A small change of `received` raises the score in proportion to Re sum(slope * change)."""
        wanted, rest = wanted_and_rest(received)
        heard = wanted + rest
        own = np.eye(received.shape[-1], dtype=bool)
        worth = (self.priorities(received) / heard)[..., None]
        slope = received.conj()
        slope *= np.where(own, worth, -worth * (wanted / rest)[..., None])
        return slope


SUM_RATE = Objective()


def user_rates(received: Complexes) -> Floats:
    """[..., user] in bit/s/Hz, averaged over the subcarriers."""
    wanted, rest = wanted_and_rest(received)
    return np.asarray(np.log1p(wanted / rest).sum(axis=-2) / (np.log(2) * received.shape[-3]))


def wanted_and_rest(received: Complexes) -> tuple[Floats, Floats]:
    """[..., subcarrier, user]: the power of each user's own stream, and of all else it hears."""
    power = np.square(received.real)
    power += np.square(received.imag)
    # Masked and not subtracted, which would lose the noise beside a strong signal.
    others = 1 - np.eye(power.shape[-1])
    return np.einsum("...kk->...k", power), np.einsum("...kj,kj->...k", power, others) + 1
