"""One pass of the search: the best codes of the whole tree against a fixed reference field.

Gain is the square of a sum over antennas, so no antenna's best code can be told alone. But the
field's projection on a fixed reference is a plain sum, in which each antenna's part depends only
on the devices along its own path from the RF chain. So, for every choice of states along a path,
the antenna's last shifter takes its best state. Each device above then keeps the state that is
worth most to the antennas behind it, for every choice above it, and so on up to the chain. That
is dynamic programming, and it finds the exact maximum among the candidate states.

With the present field as the reference, a larger projection means a larger gain. The reference
is also tried at several common phases, since the shifters' grid favours some of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, power_of
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, spread

_FEWEST_BINS, _MOST_BINS = 256, 4096  # of phase in `LastPhases`; fewer are quicker to fill
_HEIGHTS = 2 * _MOST_BINS  # steps in the table of `bins_of`, each under a third of a bin
_TABLE_BITS = 25  # log2 of states x bins, which bounds the time to fill that table


class Window(NamedTuple):
    size: int  # how many neighbouring states a device may try
    stride: int


def layers_above_shifters(network: Network) -> tuple[tuple[Stage, ...], Stage | None]:
    """The upper layers, and the last one if it is of phase shifters."""
    if network.stages[-1].is_delay:
        return network.stages, None
    return network.stages[:-1], network.stages[-1]


def shared_dispersion(shifters: Stage | None) -> Complexes:
    """[antenna, frequency]: the change over frequency that a shifter's states share."""
    if not shifters:
        return np.ones((1, 1))
    carrier = shifters.at_carrier * shifters.usable
    shared = np.einsum("ts,tsm->tm", carrier.conj(), shifters.response)
    shared /= np.maximum(power_of(carrier).sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(shared[shifters.table_of])


def fittest(gain: Floats, beams: int, keep: int) -> Ints:
    """The best `keep` rows of each beam, where gain[row] lists one beam's rows after another's."""
    gain = gain.reshape(beams, -1).round(12)
    ranked = np.argsort(-gain, axis=1, kind="stable")[:, :keep]
    return np.asarray((ranked + gain.shape[1] * np.arange(beams)[:, None]).ravel())


class LastPhases:
    """What the best state of each last-layer phase shifter makes of a signal at any phase.

    A table lookup then stands in for a search over its states. Where TTDs drive the antennas
    directly, a shifter with one state stands in for the layer.
    """

    def __init__(self, network: Network) -> None:
        stage = layers_above_shifters(network)[1]
        states = stage.at_carrier * stage.usable if stage else np.ones((1, 1), complex)
        usable = stage.usable if stage else np.ones((1, 1), bool)
        affordable = 2 ** (_TABLE_BITS - math.ceil(math.log2(states.size)))
        self.bins = int(np.clip(affordable, _FEWEST_BINS, _MOST_BINS))
        phases = np.exp(2j * np.pi * ((np.arange(self.bins) + 0.5) / self.bins - 0.5))
        codes = np.empty((len(states), self.bins), np.intp)
        for part in batches(self.bins, states.size, 1 << 20):
            score = (states[:, None, :] * phases[part, None]).real
            codes[:, part] = np.where(usable[:, None, :], score, -np.inf).argmax(axis=2)
        projection = (np.take_along_axis(states, codes, axis=1) * phases).real
        # Two turns and a spare bin, so that a common phase is only an offset into the table.
        self.codes = np.hstack([codes, codes, codes[:, :1]]).ravel()
        self.projection = np.hstack([projection] * 2 + [projection[:, :1]]).astype("f4").ravel()
        self.first_bin = (stage.table_of if stage else np.zeros(1, np.intp)) * (2 * self.bins + 1)
        height = np.arange(_HEIGHTS + 1) * (2 / _HEIGHTS) - 1
        across = 1 - np.abs(height)
        angles = np.arctan2(height, np.stack([across, -across])).ravel()
        self._bin_at = ((angles / (2 * np.pi) + 0.5) * self.bins).astype(np.intp)

    def bins_of(self, real: Floats, imag: Floats) -> Ints:
        """The bin of each signal's phase. arctan2 would take most of the whole search's time.

        A phase is fixed by the side of the diamond |x| + |y| = 1 that it meets, and by the height
        at which it meets it. So a division and a table give it.
        """
        place = imag / (np.abs(real) + np.abs(imag) + np.float32(1e-30))
        place *= np.float32(_HEIGHTS / 2)
        place += np.float32(_HEIGHTS / 2 + 0.5) + np.float32(_HEIGHTS + 1) * (real < 0)
        return np.asarray(self._bin_at.take(place.astype(np.intp)))


class TreeSearch:
    def __init__(self, network: Network, phases: LastPhases) -> None:
        self.upper, self.leaf = layers_above_shifters(network)
        self.groups = self.upper[-1].devices if self.upper else 1
        self.phases, self._dispersion = phases, shared_dispersion(self.leaf)
        self.tables = [stage.response.astype(np.complex64) for stage in self.upper]

    def signals(self, steering: Complexes) -> Complexes:
        """`Network.steering` as [beam, antenna, frequency], in the form that `run` takes."""
        return (steering.transpose(1, 2, 0) * self._dispersion).astype(np.complex64, order="C")

    def run(
        self,
        codes: Codes,
        signals: Complexes,
        reference: Complexes,
        windows: list[Window],
        common_phases: Floats,
    ) -> Codes:
        """The best codes within `windows` of `codes`, over the common phases (in turns)."""
        shifts = np.rint(common_phases * self.phases.bins).astype(int) % self.phases.bins
        paths = math.prod(window.size for window in windows)
        size = paths * max(signals.shape[1], self.groups * max(len(reference), len(shifts)))
        found = [
            self._run_batch(
                [chosen[part] for chosen in codes],
                signals[part] * reference.T[part, None, :].conj().astype(np.complex64),
                windows,
                shifts,
            )
            for part in batches(len(signals), size, 1 << 17)
        ]
        return [np.concatenate(pieces) for pieces in zip(*found, strict=True)]

    def _run_batch(
        self, codes: Codes, signals: Complexes, windows: list[Window], shifts: Ints
    ) -> Codes:
        beams, antennas, frequencies = signals.shape
        candidates = [
            stage.ladder.around(chosen, stage.table_of, *window)
            for stage, chosen, window in zip(self.upper, codes, windows, strict=False)
        ]
        # A path is one choice of candidate for each ancestor of an antenna.
        arriving = self._path_responses(candidates, beams, frequencies) @ signals.reshape(
            beams, self.groups, -1, frequencies
        ).swapaxes(2, 3)
        arriving = arriving.transpose(3, 2, 0, 1)  # [member, path, beam, group]
        real, imag = np.ascontiguousarray(arriving.real), np.ascontiguousarray(arriving.imag)
        strength = np.sqrt(real * real + imag * imag)
        bins = self.phases.bins_of(real, imag)
        if self.phases.first_bin.any():
            bins += self.phases.first_bin.reshape(self.groups, -1).T[:, None, None, :]

        worth = np.empty((len(shifts), *bins.shape[1:]), np.float32)
        for row, shift in zip(worth, shifts, strict=True):
            projected = self.phases.projection[shift:].take(bins, mode="clip")
            projected *= strength
            projected.sum(axis=0, out=row)

        # Upward: each device keeps its best candidate for every path above it.
        levels = []
        for depth in reversed(range(len(self.upper))):
            worth = worth.reshape(len(shifts), -1, windows[depth].size, *worth.shape[2:])
            levels.append(worth)
            worth = gather(worth.max(axis=2), self.upper[depth - 1].devices if depth else 1)
        best_shift = worth[:, 0, :, 0].argmax(axis=0)[:, None]

        # Downward: read off the choices.
        beam, path, found = np.arange(beams)[:, None], np.zeros((beams, 1), np.intp), []
        for level, options in zip(levels[::-1], candidates, strict=True):
            device = np.arange(options.shape[1])
            path = spread(path, len(device))
            choice = level[best_shift, path, :, beam, device].argmax(axis=2)
            found.append(options[beam, device, choice])
            path = path * options.shape[2] + choice
        if self.leaf:
            chosen = bins[:, path, beam, np.arange(self.groups)] + shifts[best_shift]
            found.append(self.phases.codes[chosen.transpose(1, 2, 0).reshape(beams, antennas)])
        return found

    def _path_responses(self, candidates: Codes, beams: int, frequencies: int) -> Complexes:
        """[beam, group, path, frequency]"""
        paths = np.ones((beams, 1, 1, frequencies), np.complex64)
        for stage, table, options in zip(self.upper, self.tables, candidates, strict=True):
            rows = options + (stage.table_of * stage.states)[:, None]
            own = table.reshape(-1, frequencies).take(rows, axis=0)
            parents, size = paths.shape[1], options.shape[2]
            above = np.tile(paths, size)[:, :, None]
            paths = above * own.reshape(beams, parents, -1, 1, size * frequencies)
            paths = paths.reshape(beams, stage.devices, -1, frequencies)
        return paths


def best_response(
    network: Network, depth: int, codes: Codes, steering: Complexes, reach: float
) -> Codes:
    """Give every device of one layer its best state, with the other layers fixed.

    A delay moves by at most `reach` seconds.
    """
    stage = network.stages[depth]
    rest = steering
    for below, chosen in zip(network.stages[:depth:-1], codes[:depth:-1], strict=True):
        rest = gather(rest, below.devices) * below.responses(chosen)
    rest = gather(rest, stage.devices)
    for above, chosen in zip(network.stages[:depth], codes, strict=False):
        rest = rest * spread(above.responses(chosen), stage.devices)
    field = (rest * stage.responses(codes[depth])).sum(axis=2, keepdims=True)
    # Re(a b) is the real dot product of conj(a) and b.
    wanted = (rest.conj() * field).transpose(2, 1, 0).astype(np.complex64, order="C").view("f4")
    tables = stage.response.astype(np.complex64, order="C").view("f4").swapaxes(1, 2)
    barred = np.where(stage.usable, 0, -np.inf).astype("f4")[:, None, :]
    now = stage.pick(stage.delay, codes[depth]).T
    best = np.empty(wanted.shape[:2], np.intp)
    for part in batches(stage.devices, stage.states * max(wanted.shape[1:])):
        rows = stage.table_of[part] if len(tables) > 1 else slice(None)
        worth = wanted[part] @ tables[rows] + barred[rows]
        if stage.is_delay and stage.ladder.range > reach:
            worth[np.abs(stage.delay[rows][:, None, :] - now[part, :, None]) > reach] = -np.inf
        best[part] = worth.argmax(axis=2)
    return [*codes[:depth], best.T, *codes[depth + 1 :]]
