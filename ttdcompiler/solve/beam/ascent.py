"""Improving one device at a time, against the field of all the others.

The tree search holds every device against the whole field, its own share included. That is quick,
and costs nothing while the beam is good. In a poor beam the field is weak at many frequencies, so
a device's own share is much of it, and pulls the device toward the state that it already has.
Here that share is taken out first. Each device then tries all its states, each with the best
codes for the shifters behind it, and moves only if the gain rises.

Arrays are [frequency, row, antenna or device], where a row is one solution under way.
"""

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, power_of
from ttdcompiler.solve.beam.tree_search import LastPhases, layers_above_shifters, shared_dispersion
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, spread

_WORTH_A_ROUND = 1 + 1e-4  # a row whose gain rose by less has settled
_WORTH_A_MOVE = 1 + 1e-9  # more than rounding


class Ascent:
    def __init__(self, network: Network, phases: LastPhases, reach: float) -> None:
        """A delay moves by at most `reach` seconds at a time."""
        self._network, self._phases, self._reach = network, phases, reach
        self._shifters = layers_above_shifters(network)[1]
        self._dispersion = shared_dispersion(self._shifters).T[:, None, :]

    def gain(self, codes: Codes, steering: Complexes) -> Floats:
        return _total_power(self._network.field(codes, steering))

    def climb(self, start: Codes, steering: Complexes, rounds: int) -> Codes:
        """Go through all devices until a row has settled, but at most `rounds` times."""
        codes = [chosen.copy() for chosen in start]
        rising, gain = np.arange(steering.shape[1]), self.gain(start, steering)
        for _ in range(rounds):
            moving, own_steering = [chosen[rising] for chosen in codes], steering[:, rising]
            for depth in range(len(codes)):
                self._move_layer(depth, moving, own_steering)
            for chosen, moved in zip(codes, moving, strict=True):
                chosen[rising] = moved
            risen = self.gain(moving, own_steering)
            unsettled = risen > gain * _WORTH_A_ROUND
            rising, gain = rising[unsettled], risen[unsettled]
            if not len(rising):
                break
        return codes

    def _move_layer(self, depth: int, codes: Codes, steering: Complexes) -> None:
        """Changes `codes`: this layer's, and those of the shifters behind it."""
        stage = self._network.stages[depth]
        shifters = None if stage is self._shifters else self._shifters
        unmoved = steering
        for other, chosen in zip(self._network.stages, codes, strict=True):
            if other is not stage and other is not shifters:
                unmoved = unmoved * spread(other.responses(chosen), steering.shape[2])
        shifted = unmoved * shifters.responses(codes[-1]) if shifters else unmoved
        passing = gather(shifted, stage.devices)  # each device's share, but for its own response
        shares = passing * stage.responses(codes[depth])
        field, members = shares.sum(axis=2), steering.shape[2] // stage.devices
        for device, table in enumerate(stage.table_of):
            rest, own = field - shares[..., device], passing[..., device]
            states, behind = stage.response[table], slice(device * members, (device + 1) * members)
            # |rest + share|^2 is |rest|^2 + 2 Re(conj(rest) share) + |share|^2.
            if shifters:
                overlap, bins = self._best_overlap(unmoved, behind, rest, states)
            else:
                overlap = ((own * rest.conj()).T @ states.T).real
            worth = 2 * overlap + power_of(own).T @ power_of(states).T
            allowed = self._allowed(stage, table, codes[depth][:, device])
            state = np.where(allowed, worth, -np.inf).argmax(axis=1)
            if shifters:
                turned = self._phases.codes[bins[np.arange(len(state)), :, state]]
                responses = shifters.response[shifters.table_of[behind], turned]
                own = (unmoved[..., behind] * responses.transpose(2, 0, 1)).sum(axis=2)
            moved = rest + own * states[state].T
            better = _total_power(moved) > _total_power(field) * _WORTH_A_MOVE
            field[:, better], codes[depth][better, device] = moved[:, better], state[better]
            if shifters:
                codes[-1][better, behind] = turned[better]

    def _best_overlap(
        self, unmoved: Complexes, behind: slice, rest: Complexes, states: Complexes
    ) -> tuple[Floats, Ints]:
        """Re(conj(rest) share)[row, state], with the shifters `behind` the device at their best.

        The second array is their bins in `LastPhases`, as [row, shifter, state].
        """
        frequencies, rows = rest.shape
        wanted = unmoved[..., behind] * self._dispersion[..., behind] * rest.conj()[..., None]
        signals = wanted.reshape(frequencies, -1).T @ states.T
        signals = signals.astype(np.complex64).reshape(rows, -1, len(states))
        bins = self._phases.bins_of(signals.real, signals.imag)
        bins += self._phases.first_bin[behind, None]
        return (self._phases.projection.take(bins) * np.abs(signals)).sum(axis=1), bins

    def _allowed(self, stage: Stage, table: int, now: Ints) -> Bools:
        """[row, state] for a device that has the codes now[row]."""
        delays = stage.delay[table]
        return np.asarray(stage.usable[table] & (np.abs(delays - delays[now, None]) <= self._reach))


def _total_power(field: Complexes) -> Floats:
    return np.asarray(power_of(field).sum(axis=0))
