"""What the beams should do. The solvers and the verifier take this one value."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, Ints
from ttdcompiler.solve.pattern import directions
from ttdcompiler.solve.shape_request import Shape

UNSERVED_DB = 10.0  # a share of the band that is this far below the beam's mean has been given up


@dataclass(frozen=True)
class Wave:
    """What lights a lone surface: a point source at `position`, or else a plane wave."""

    angle_deg: float = 0.0
    elevation_deg: float = 0.0
    position: tuple[float, float, float] | None = None

    def advance(self, positions: Floats) -> Floats:
        """[antenna] seconds by which this wave reaches each position early."""
        if self.position:
            nearer = _nearer_to(np.array([self.position]), positions)[0]
        else:
            nearer = positions @ directions(np.array(self.angle_deg), self.elevation_deg)
        return np.asarray(nearer / SPEED_OF_LIGHT)


@dataclass(frozen=True)
class Spread:
    """An angle that changes with frequency. A place in the band runs from 0 (low) to 1 (high)."""

    kind: Literal["split", "sweep"]
    angles_deg: tuple[float, ...]  # of each equal share; for a sweep, of the band's two edges

    @property
    def shares(self) -> int:
        return len(self.angles_deg) if self.kind == "split" else 1

    def share_at(self, places: Floats) -> Ints:
        """A place on the line between two shares belongs to the upper one."""
        return np.asarray((places * self.shares + 1e-9).astype(int).clip(0, self.shares - 1))

    def angle_at(self, places: Floats) -> Floats:
        if self.kind == "split":
            return np.asarray(np.take(self.angles_deg, self.share_at(places)))
        first, last = self.angles_deg
        return np.asarray(first + (last - first) * places)


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal:
    positions: Floats  # [element, xyz] of the whole array
    elements: Ints  # [chain, antenna of that chain's tree] among `positions`
    angle_deg: Floats  # [beam, chain]
    elevation_deg: Floats  # [beam, chain]
    focus: Floats | None = None  # [beam, xyz]
    source: Wave | None = None
    steady_phase: bool = False
    min_gain_db: float | None = None
    shape: Shape | None = None  # a taper, weights or a mask
    spread: Spread | None = None  # there is then one beam, and `angle_deg` is its carrier's

    def positions_of(self, chain: int) -> Floats:
        """[antenna, xyz] in the order of the chain's tree."""
        return np.asarray(self.positions[self.elements[chain]])

    def advance(self, beams: slice, chain: int) -> Floats:
        """[beam, antenna] seconds by which each antenna's wave is early at the target."""
        return self._advance(self.positions_of(chain), beams, chain)

    def from_centre(self, beams: slice, chain: int) -> Floats:
        """The same, counted from the array's centre, against which a beam's phase is told."""
        centre = self.positions.mean(axis=0, keepdims=True)
        return np.asarray(self.advance(beams, chain) - self._advance(centre, beams, chain))

    def spread_advance(self, places: Floats, chain: int) -> Floats:
        """[place in the band, antenna] for a goal with a `spread`, counted from the centre."""
        assert self.spread
        towards = directions(self.spread.angle_at(places), self.elevation_deg[0, chain])
        nearer = towards @ (self.positions_of(chain) - self.positions.mean(axis=0)).T
        return np.asarray(nearer / SPEED_OF_LIGHT + self.arrival(chain))

    def arrival(self, chain: int = 0) -> Floats:
        """[antenna] seconds by which the source's wave reaches each element early."""
        return self._arrival(self.positions_of(chain))

    def like_previous(self, chain: int) -> bool:
        """Whether a chain asks the same of the same antennas as the one before it."""
        return chain in self._repeats

    @cached_property
    def _repeats(self) -> set[int]:
        same = (np.diff(self.angle_deg) == 0) & (np.diff(self.elevation_deg) == 0)
        same = same.all(axis=0) & (self.elements[1:] == self.elements[:-1]).all(axis=1)
        return set((np.flatnonzero(same) + 1).tolist())

    def _advance(self, positions: Floats, beams: slice, chain: int) -> Floats:
        if self.focus is None:
            towards = directions(self.angle_deg[beams, chain], self.elevation_deg[beams, chain])
            nearer = towards @ positions.T
        else:
            nearer = _nearer_to(self.focus[beams], positions)
        return np.asarray(nearer / SPEED_OF_LIGHT + self._arrival(positions))

    def _arrival(self, positions: Floats) -> Floats:
        return self.source.advance(positions) if self.source else np.zeros(len(positions))


def _nearer_to(points: Floats, positions: Floats) -> Floats:
    """|p| - |p - r|, in a form that keeps its digits for a distant point."""
    reach = np.linalg.norm(points, axis=1, keepdims=True)
    distance = np.linalg.norm(points[:, None] - positions, axis=2)
    squares = 2 * points @ positions.T - (positions**2).sum(axis=1)
    return np.asarray(squares / np.maximum(reach + distance, 1e-300))
