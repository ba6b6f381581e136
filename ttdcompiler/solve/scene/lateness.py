"""Each element's path delay, estimated from a channel that is known only on its subcarriers.

A delay shows as a phase that falls from one subcarrier to the next, and so is known only up to a
multiple of 1 / spacing. Across a large panel the delays can differ by more than that, but between
neighbouring elements they do not. So the delays are added up from neighbour to neighbour, along
the rows and the columns. What each element has beyond that smooth part is then read directly.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.solve.phasors import phasors

_POWER_ITERATIONS = 4  # for G's strongest mode; each one shrinks the next mode by its power ratio


def lateness_from_tones(
    to_panel: Complexes, to_users: Complexes, frequencies: Floats, grid: tuple[int, int]
) -> Floats:
    """[user, element] seconds, for G[subcarrier, element, antenna], f[subcarrier, user, element]
    and a panel of (rows, columns). One subcarrier shows no delay, and gives zeros."""
    lateness = np.zeros(to_users.shape[1:])
    if not np.ptp(frequencies):
        return lateness
    arrival, spacing = _strongest_arrival(to_panel), frequencies[1] - frequencies[0]
    for user in range(len(lateness)):
        cascade = (to_users[:, user] * arrival).reshape(-1, *grid)
        smooth = _along_rows(cascade, spacing) + _along_rows(cascade.swapaxes(1, 2), spacing).T
        rest = cascade * phasors(frequencies, smooth)
        fall = rest[:-1] * rest[1:].conj()
        # Each subcarrier has a phase of its own, common to all elements.
        fall *= fall.sum(axis=(1, 2), keepdims=True).conj()
        lateness[user] = (smooth + np.angle(fall.sum(axis=0)) / (2 * np.pi * spacing)).ravel()
    return lateness


def _along_rows(cascade: Complexes, spacing: float) -> Floats:
    """[1, column] delays, from cascade[subcarrier, row, column]."""
    against_neighbour = cascade[:, :, 1:] * cascade[:, :, :-1].conj()
    fall = (against_neighbour[:-1] * against_neighbour[1:].conj()).sum(axis=(0, 1))
    return np.append(0, np.cumsum(np.angle(fall) / (2 * np.pi * spacing)))[None]


def _strongest_arrival(to_panel: Complexes) -> Complexes:
    """[subcarrier, element]: how G's strongest mode lights the panel."""
    arrival = to_panel[:, :, np.abs(to_panel).sum(axis=(0, 1)).argmax(), None]
    for _ in range(_POWER_ITERATIONS):
        arrival = to_panel @ (arrival.conj().swapaxes(1, 2) @ to_panel).conj().swapaxes(1, 2)
        arrival /= np.abs(arrival).max() or 1.0
    return arrival[:, :, 0]
