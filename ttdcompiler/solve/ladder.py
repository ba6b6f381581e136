"""A device's states in order, for finding the nearest one and its neighbours."""

from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Floats, Ints


class Ladder:
    """Each table's usable states, sorted along a line (delays) or a circle (phases, in turns)."""

    def __init__(self, values: Floats, usable: Bools, *, circular: bool) -> None:
        self.circular = circular
        self.count = usable.sum(axis=1)
        order = np.argsort(np.where(usable, values, np.inf), axis=1, kind="stable")
        # Tables with fewer states repeat their last, so that all rows are equally long.
        ranks = np.minimum(np.arange(values.shape[1]), self.count[:, None] - 1)
        self.codes = np.take_along_axis(order, ranks, axis=1)
        self.rank_of = np.argsort(order, axis=1)
        self.values = rungs = np.take_along_axis(values, self.codes, axis=1)
        self._answers = self.codes
        if circular:
            rungs = np.hstack([rungs[:, -1:] - 1, rungs, rungs[:, :1] + 1])
            self._answers = np.hstack([self.codes[:, -1:], self.codes, self.codes[:, :1]])
        # One sorted list serves all tables: table t is scaled into [2t, 2t + 1].
        self._low, self._span = rungs.min(), float(np.ptp(rungs)) or 1.0
        edges = ((rungs[:, 1:] + rungs[:, :-1]) / 2 - self._low) / self._span
        edges = np.hstack([edges, np.full((len(edges), 1), 1.5)])
        self._edges = (edges + 2 * np.arange(len(edges))[:, None]).ravel()

    @cached_property
    def step(self) -> float:
        """The typical distance between neighbouring states."""
        return float(np.mean(np.ptp(self.values, axis=1) / np.maximum(self.count - 1, 1)))

    @cached_property
    def range(self) -> float:
        return float(np.ptp(self.values, axis=1).max())

    def nearest(self, targets: Floats, table_of: Ints) -> Ints:
        if self.circular:
            targets = targets - np.floor(targets)
        # The nudge settles ties alike for mirrored beams, whatever their rounding noise.
        keys = np.clip((targets - self._low) / self._span, 0, 1) + (2 * table_of - 1e-10)
        return np.asarray(self._answers.ravel()[np.searchsorted(self._edges, keys)])

    def around(self, codes: Ints, table_of: Ints, size: int, stride: int) -> Ints:
        """`size` neighbours of each code, itself among them, on a new last axis."""
        count = self.count[table_of][:, None]
        rank = self.rank_of[table_of, codes][..., None]
        if self.circular:
            ranks = (rank + stride * (np.arange(size) - size // 2)) % count
        else:
            # At either end of the range the window slides inward.
            below = np.maximum(size // 2, size - 1 - (count - 1 - rank) // stride)
            below = np.minimum(below, rank // stride)
            ranks = np.minimum(rank + stride * (np.arange(size) - below), count - 1)
        return np.asarray(self.codes[table_of[:, None], ranks])
