"""Where the RF chains point, when the panels and the users themselves compete for them.

The choice comes before the analog words, so it rests on a rough model at one frequency: each panel
is focused on one user, and the capacity of the chosen beams is shared among the users in
proportion to what each would get alone. Each chain in turn takes the direction that scores best.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints, power_of
from ttdcompiler.solve.scene.channel import Channel
from ttdcompiler.solve.scene.objective import LEAST_RATE, Objective

# The share of a beam's power that rounded words blur. A beam that differs from the chosen ones by
# less than this adds little, though floating point could still subtract them.
_BLUR = 0.02


def choose_directions(
    channel: Channel, beams: Complexes, antennas: Ints, snr: float, objective: Objective
) -> list[int]:
    """For each chain, its direction among beams[antenna, direction].

    `channel` is at one frequency and has a direct path. The first directions are those of the
    panels. `antennas[chain]` are the ones that a chain feeds, and `snr` is a stream's power over
    the noise.
    """
    heard = np.sqrt(snr) * _with_focused_panels(channel, beams)
    basis, chosen = np.zeros((len(beams), 0), complex), list[int]()
    for own in antennas:
        fresh = np.zeros_like(beams)
        fresh[own] = beams[own] / np.sqrt(len(own))
        fresh -= basis @ (basis.conj().T @ fresh)
        fresh /= np.sqrt(power_of(fresh).sum(axis=0) + _BLUR)
        settled, added = heard @ basis, (heard @ fresh).T
        covariance = settled @ settled.conj().T + added[:, :, None] * added[:, None, :].conj()
        capacity = np.log1p(np.linalg.eigvalsh(covariance).clip(0)).sum(axis=1, keepdims=True)
        alone = np.log1p(np.einsum("dkk->dk", covariance).real)
        rates = capacity * alone / (alone.sum(axis=1, keepdims=True) + LEAST_RATE)
        chosen.append(int(objective.of_rates(rates).argmax()))
        basis = np.column_stack([basis, fresh[:, chosen[-1]]])
    return chosen


def _with_focused_panels(channel: Channel, beams: Complexes) -> Complexes:
    """[user, antenna]. The panels go first to the users whose direct path is weakest."""
    assert channel.direct is not None
    total, first = channel.direct[0].copy(), 0
    neediest = np.argsort(power_of(total).sum(axis=1), kind="stable")
    for panel, hop in enumerate(channel.to_panels):
        incident = hop.times(beams[None, :, panel, None])[0, :, 0]
        to_users = channel.to_users[0, :, first : first + len(incident)]
        focus = np.exp(-1j * np.angle(to_users[neediest[panel % len(neediest)]] * incident))
        through = (to_users * focus) @ hop.arrival[0]
        total += through if hop.departure is None else through @ hop.departure[0]
        first += len(incident)
    return np.asarray(total)
