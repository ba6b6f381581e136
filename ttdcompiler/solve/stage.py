"""One layer of devices, each a table of states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.solve.ladder import Ladder


@dataclass(frozen=True, eq=False)
class Stage:
    """One layer. Devices that behave alike share a table; a state's index is its code."""

    is_delay: bool
    table_of: Ints  # [device]
    response: Complexes  # [table, state, subcarrier]
    at_carrier: Complexes  # [table, state]
    delay: Floats  # [table, state]
    usable: Bools  # [table, state]

    @property
    def devices(self) -> int:
        return len(self.table_of)

    @property
    def states(self) -> int:
        return int(self.response.shape[1])

    @cached_property
    def lag(self) -> Floats:
        """[table, state] phase lag at the carrier, in turns."""
        return np.asarray((-np.angle(self.at_carrier) / (2 * np.pi) + 1e-12) % 1 - 1e-12)

    @cached_property
    def ladder(self) -> Ladder:
        values = self.delay if self.is_delay else self.lag
        return Ladder(values, self.usable, circular=not self.is_delay)

    @cached_property
    def _by_subcarrier(self) -> Complexes:
        return np.ascontiguousarray(self.response.reshape(-1, self.response.shape[2]).T)

    def nearest(self, targets: Floats) -> Ints:
        return self.ladder.nearest(targets, self.table_of)

    def pick(self, values: Floats, codes: Ints) -> Floats:
        """Look up a [table, state] array for each device's code."""
        return np.asarray(values.ravel().take(codes + self.table_of * self.states))

    def responses(self, codes: Ints) -> Complexes:
        """[subcarrier, beam, device]"""
        return np.asarray(self._by_subcarrier.take(codes + self.table_of * self.states, axis=1))
