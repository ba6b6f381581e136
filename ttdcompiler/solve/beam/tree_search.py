"""One pass of the search: the best codes of the whole tree against a fixed reference field.

Gain is a square of a sum, but its projection on a reference is a plain sum over antennas. That
sum separates over the tree, so dynamic programming finds its exact maximum among the candidate
states. With the present field as the reference, a larger projection means a larger gain.
"""

import math
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, batches, power_of
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, spread

Window = tuple[int, int]  # how many neighbouring states a device may try, and their stride


class LastPhases:
    """What the best state of each last-layer phase shifter makes of a signal at any phase.

    A table lookup then stands in for a search over its states. Where TTDs drive the antennas
    directly, a shifter with one state stands in for the layer.
    """

    def __init__(self, stage: Stage | None) -> None:
        states = stage.at_carrier * stage.usable if stage else np.ones((1, 1), complex)
        usable = stage.usable if stage else np.ones((1, 1), bool)
        self.bins = int(np.clip(2 ** (25 - math.ceil(math.log2(states.size))), 256, 4096))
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


class TreeSearch:
    def __init__(self, network: Network) -> None:
        self.network = network
        leaf = network.stages[-1]
        self.leaf = None if leaf.is_delay else leaf
        self.upper = network.stages[:-1] if self.leaf else network.stages
        self.groups = self.upper[-1].devices if self.upper else 1
        self.phases = LastPhases(self.leaf)
        self.tables = [stage.response.astype(np.complex64) for stage in self.upper]

    @cached_property
    def _leaf_dispersion(self) -> Complexes:
        """[antenna, subcarrier]: the change over frequency that a shifter's states share."""
        if not self.leaf:
            return np.ones((1, 1))
        carrier = self.leaf.at_carrier * self.leaf.usable
        shared = np.einsum("ts,tsm->tm", carrier.conj(), self.leaf.response)
        shared /= np.maximum(power_of(carrier).sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(shared[self.leaf.table_of])

    def signals(self, steering: Complexes) -> Complexes:
        """`Network.steering` as [beam, antenna, subcarrier], in the form that `run` takes."""
        return (steering.transpose(1, 2, 0) * self._leaf_dispersion).astype(np.complex64, order="C")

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
        paths = math.prod(size for size, _ in windows)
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
        beams, antennas, subcarriers = signals.shape
        candidates = [
            stage.ladder.around(chosen, stage.table_of, *window)
            for stage, chosen, window in zip(self.upper, codes, windows, strict=False)
        ]
        # A path is one choice of candidate for each ancestor of an antenna.
        arriving = self._path_responses(candidates, beams, subcarriers) @ signals.reshape(
            beams, self.groups, -1, subcarriers
        ).swapaxes(2, 3)
        arriving = arriving.transpose(3, 2, 0, 1)  # [member, path, beam, group]
        real, imag = np.ascontiguousarray(arriving.real), np.ascontiguousarray(arriving.imag)
        strength = np.sqrt(real * real + imag * imag)
        scale = np.float32(self.phases.bins / (2 * np.pi))
        bins = (np.arctan2(imag, real) * scale + np.float32(self.phases.bins / 2)).astype(np.intp)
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
            worth = worth.reshape(len(shifts), -1, windows[depth][0], *worth.shape[2:])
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

    def _path_responses(self, candidates: Codes, beams: int, subcarriers: int) -> Complexes:
        """[beam, group, path, subcarrier]"""
        paths = np.ones((beams, 1, 1, subcarriers), np.complex64)
        for stage, table, options in zip(self.upper, self.tables, candidates, strict=True):
            rows = options + (stage.table_of * stage.states)[:, None]
            own = table.reshape(-1, subcarriers).take(rows, axis=0)
            parents, size = paths.shape[1], options.shape[2]
            above = np.tile(paths, size)[:, :, None]
            paths = above * own.reshape(beams, parents, -1, 1, size * subcarriers)
            paths = paths.reshape(beams, stage.devices, -1, subcarriers)
        return paths


def best_response(network: Network, depth: int, codes: Codes, steering: Complexes) -> Codes:
    """Give every device of one layer its best state out of all, with the other layers fixed."""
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
    best = np.empty(wanted.shape[:2], np.intp)
    for part in batches(stage.devices, stage.states * max(wanted.shape[1:])):
        rows = stage.table_of[part] if len(tables) > 1 else slice(None)
        best[part] = (wanted[part] @ tables[rows] + barred[rows]).argmax(axis=2)
    return [*codes[:depth], best.T, *codes[depth + 1 :]]
