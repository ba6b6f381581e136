"""Where each beam should go, and the delay that each element needs for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats
from ttdcompiler.solve.pattern import directions
from ttdcompiler.spec.designs.design import Source
from ttdcompiler.spec.hardware.geometry import element_positions
from ttdcompiler.spec.job import Job


@dataclass(frozen=True, eq=False)
class Targets:
    positions: Floats  # [element, xyz]
    angle_deg: Floats  # [beam, chain]
    elevation_deg: Floats  # [beam, chain]
    focus: Floats | None  # [beam, xyz]
    source: Source | None  # what lights a lone surface

    def advance(self, beams: slice, chain: int) -> Floats:
        """[beam, element] seconds by which each element's wave is early at the target."""
        if self.focus is None:
            towards = directions(self.angle_deg[beams, chain], self.elevation_deg[beams, chain])
            nearer = towards @ self.positions.T
        else:
            nearer = self._nearer_to(self.focus[beams])
        return np.asarray(nearer / SPEED_OF_LIGHT + self.arrival())

    def like_previous(self, chain: int) -> bool:
        """Whether a chain aims where the one before it does, in every beam."""
        return chain in self._repeats

    @cached_property
    def _repeats(self) -> set[int]:
        same = (np.diff(self.angle_deg) == 0) & (np.diff(self.elevation_deg) == 0)
        return set((np.flatnonzero(same.all(axis=0)) + 1).tolist())

    def arrival(self) -> Floats:
        """[element] seconds by which the source's wave reaches each element early."""
        if not self.source:
            return np.zeros(len(self.positions))
        if self.source.position:
            return np.asarray(self._nearer_to(np.array([self.source.position]))[0] / SPEED_OF_LIGHT)
        towards = directions(np.array(self.source.angle), self.source.elevation)
        return np.asarray(self.positions @ towards / SPEED_OF_LIGHT)

    def _nearer_to(self, points: Floats) -> Floats:
        """|p| - |p - r|, in a form that keeps its digits for a distant point."""
        reach = np.linalg.norm(points, axis=1, keepdims=True)
        distance = np.linalg.norm(points[:, None] - self.positions, axis=2)
        squares = 2 * points @ self.positions.T - (self.positions**2).sum(axis=1)
        return np.asarray(squares / np.maximum(reach + distance, 1e-300))


def targets_of(job: Job) -> Targets:
    """For a scene, the job must hold the directions of its chains (see `aim_chains`)."""
    beam, chains, focus = job.design.beam, job.board.rf_chains, None
    if beam.focus:
        focus = np.array(beam.focus)
        angle, elevation = (part[:, None] for part in angles_of(focus))
    elif beam.chain_angles:
        angle = np.array(beam.chain_angles)
        elevation = np.array(beam.chain_elevations or 0 * angle)
    else:
        angles, elevations = beam.angle or (), beam.elevation or (0.0,)
        angle = np.tile(angles, len(elevations))[:, None]
        elevation = np.repeat(elevations, len(angles))[:, None]
    return Targets(
        element_positions(job.board, job.band.carrier),
        np.broadcast_to(angle, (len(angle), chains)),
        np.broadcast_to(elevation, (len(angle), chains)),
        focus,
        job.design.source,
    )


def angles_of(vectors: Floats) -> tuple[Floats, Floats]:
    """Angle and elevation in degrees: the inverse of `directions`."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z)))
