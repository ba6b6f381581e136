"""The channel from the antennas to the users (eqs. 1-6). All panels' elements share one axis."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints


@dataclass(frozen=True, eq=False)
class Hop:
    """One panel's G. A few paths give it low rank, so it is kept as two thin factors."""

    arrival: Complexes  # [subcarrier, element, path]
    departure: Complexes | None  # [subcarrier, path, antenna]; None where `arrival` is all of G

    def times(self, analog: Complexes) -> Complexes:
        return self.arrival @ (analog if self.departure is None else self.departure @ analog)

    def dense(self) -> Complexes:
        return self.arrival if self.departure is None else self.arrival @ self.departure


@dataclass(frozen=True, eq=False)
class Channel:
    to_panels: tuple[Hop, ...]
    to_users: Complexes  # f as [subcarrier, user, element]
    direct: Complexes | None = None  # [subcarrier, user, antenna], past the panels

    def at_elements(self, analog: Complexes) -> Complexes:
        """G F as [subcarrier, element, chain], for F[subcarrier, antenna, chain]."""
        return np.concatenate([hop.times(analog) for hop in self.to_panels], axis=1)

    def effective(self, analog: Complexes, reflection: Complexes) -> Complexes:
        """h F as [subcarrier, user, chain], for reflection[subcarrier, element]."""
        effective = (self.to_users * reflection[:, None, :]) @ self.at_elements(analog)
        if self.direct is not None:
            effective += self.direct @ analog
        return np.asarray(effective)


@dataclass(frozen=True, eq=False)
class SceneSolution:
    """The digital side of a scene, and the floating-point reference that it is held against."""

    precoder: Complexes  # [subcarrier, chain, user] in sqrt(W)
    history: tuple[float, ...]  # the best score so far, after each step of the optimizer
    float_states: Ints  # as `Surfaces` orders them
    float_precoder: Complexes
