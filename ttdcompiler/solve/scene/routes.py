"""The channel as the precoder sees it, behind one analog matrix F.

The power limit is on F d, and F is often nearly singular. So the chains are exchanged for an
orthonormal basis of F's columns, called directions. There the limit is a plain norm, and a
singular F only has fewer directions. The scale is such that both power limit and noise are 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.solve.scene.channel import Channel

_RANK_CUTOFF = 1e-6  # weaker directions of F would need a digital gain of over 120 dB
# Past so many numbers, the arrays over the elements are kept in single precision. That halves
# their memory and time, and blurs the search by a part in a million. The verdict is not touched.
_MOST_IN_DOUBLE = 1 << 16


@dataclass(frozen=True, eq=False)
class Routes:
    to_users: Complexes  # [subcarrier, user, element]
    incident: Complexes  # [subcarrier, element, direction]
    direct: Complexes  # [subcarrier, user, direction]; zero without a direct path
    to_chains: Complexes  # [subcarrier, chain, direction] in sqrt(W)

    def effective(self, reflection: Complexes) -> Complexes:
        """[subcarrier, user, direction], for reflection[subcarrier, element]."""
        reflected = self.to_users * self._narrow(reflection)[:, None, :]
        return np.asarray(reflected @ self.incident + self.direct)

    def streams(self, precoder: Complexes) -> Complexes:
        """[subcarrier, element, stream]: what arrives at each element."""
        return np.asarray(self.incident @ self._narrow(precoder))

    def slope(self, precoder: Complexes, received_slope: Complexes) -> Complexes:
        """[subcarrier, element]: the slope of the score in each element's reflection."""
        by_direction = received_slope @ precoder.swapaxes(1, 2)
        by_direction /= np.abs(by_direction).max() or 1.0  # only the ratios matter
        by_user = self._narrow(by_direction) @ self.incident.swapaxes(1, 2)
        by_user *= self.to_users
        return np.asarray(by_user.sum(axis=1))

    def _narrow(self, values: Complexes) -> Complexes:
        return values.astype(self.incident.dtype, copy=False)


def routes_of(pieces: Iterable[Channel], analog: Complexes, power: float, noise: float) -> Routes:
    """`pieces` hold the channel for successive runs of subcarriers, so that all of G is never in
    memory. `analog` is F[subcarrier, antenna, chain]; `power` and `noise` are in W."""
    routes, first, scale = None, 0, np.sqrt(power / noise)
    for channel in pieces:
        routes = routes or _empty(channel, analog)
        tones = slice(first, first + len(channel.to_users))
        basis, strengths, mixing = np.linalg.svd(analog[tones], full_matrices=False)
        kept = strengths > _RANK_CUTOFF * strengths.max()
        inverse = np.divide(np.sqrt(power), strengths, out=np.zeros_like(strengths), where=kept)
        basis *= scale * kept[:, None, :]
        routes.to_chains[tones] = mixing.conj().swapaxes(1, 2) * inverse[:, None, :]
        routes.to_users[tones] = channel.to_users
        routes.incident[tones] = channel.at_elements(basis)
        if channel.direct is not None:
            routes.direct[tones] = channel.direct @ basis
        first = tones.stop
    assert routes and first == len(analog)
    return routes


def _empty(channel: Channel, analog: Complexes) -> Routes:
    subcarriers, antennas, chains = analog.shape
    _, users, elements = channel.to_users.shape
    directions = min(antennas, chains)
    large = subcarriers * elements * max(users, directions) > _MOST_IN_DOUBLE
    precision = np.complex64 if large else np.complex128
    return Routes(
        to_users=np.empty((subcarriers, users, elements), precision),
        incident=np.empty((subcarriers, elements, directions), precision),
        direct=np.zeros((subcarriers, users, directions), complex),
        to_chains=np.empty((subcarriers, chains, directions), complex),
    )
