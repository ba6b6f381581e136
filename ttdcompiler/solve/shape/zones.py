"""A mask's zones as patches of directions, sampled for the search.

One row of elements can shape only the cut in angle, and one column only the cut in elevation.
Any other array is held to the mask in every direction in front of it: over each zone's area, along
its edge, and along the horizon, since the highest point may lie on a rim.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Floats
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.pattern import directions, from_sines

_PER_LOBE_ON_A_CURVE = 12  # samples; more find each top more exactly, and make a scan slower
_PER_LOBE_IN_AN_AREA = 8
_FEWEST = 13  # across a null, where the pattern ripples faster than its lobes
FLAT = 1e-6  # wavelengths


@dataclass(frozen=True, eq=False)
class Patch:
    limit: float  # an amplitude, against the beam's own
    axes: tuple[Floats, ...]  # evenly spaced samples of one or two parameters
    towards: Callable[..., Floats]  # from the parameters to [..., xyz]
    holds: Callable[[Floats], Bools] | None = None  # of directions; None where all belong
    of_sines: bool = False  # the two parameters are the direction's x and y

    @cached_property
    def directions(self) -> Floats:
        """[*axes, xyz]"""
        return self.towards(*np.meshgrid(*self.axes, indexing="ij"))

    @cached_property
    def inside(self) -> Bools:
        everywhere = np.ones(self.directions.shape[:-1], bool)
        return self.holds(self.directions) if self.holds else everywhere


@dataclass(frozen=True)
class _Cone:
    """The directions within `radius` degrees of a centre, or those beyond."""

    angle: float
    elevation: float
    radius: float
    beyond: bool
    limit: float


def patches_of(goal: Goal, beam: int, chain: int, extent: Floats) -> list[Patch]:
    """`extent[xyz]` is the array's size in the shortest wavelengths."""
    assert goal.shape and goal.shape.mask
    mask, cones = goal.shape.mask, []
    if mask.sidelobes_db is not None:
        target = goal.angle_deg[beam, chain], goal.elevation_deg[beam, chain]
        limit = 10 ** (mask.sidelobes_db / 20)
        cones.append(_Cone(*target, mask.mainlobe_deg[beam, chain] / 2, True, limit))
    for null in mask.nulls:
        limit = 10 ** (null.depth_db / 20)
        cones.append(_Cone(null.angle_deg, null.elevation_deg, null.width_deg / 2, False, limit))
    cover = _on_a_line if extent[:2].min() < FLAT else _on_a_plane
    return [patch for cone in cones for patch in cover(cone, extent) if patch.inside.any()]


def _samples(first: float, last: float, per_unit: float) -> Floats:
    count = max(_FEWEST, math.ceil((last - first) * per_unit) + 1)
    return np.linspace(first, last, count if last - first > 1e-12 else 1)


def _on_a_line(cone: _Cone, extent: Floats) -> Iterator[Patch]:
    is_row, is_straight = extent[1] < FLAT, extent[2] < FLAT
    centre = cone.angle if is_row else cone.elevation
    before, after = centre - cone.radius, centre + cone.radius
    spans = (
        [(-90.0, before), (after, 90.0)] if cone.beyond else [(max(before, -90), min(after, 90))]
    )

    def towards(place: Floats) -> Floats:
        # A straight line's lobes are evenly spaced in the sine.
        degrees = np.degrees(np.arcsin(place.clip(-1, 1)) if is_straight else place)
        if is_row:
            return directions(degrees, cone.elevation)
        return directions(np.array(cone.angle), degrees)

    for span in spans:
        if span[0] <= span[1]:
            first, last = np.sin(np.radians(span)) if is_straight else np.radians(span)
            per_unit = _PER_LOBE_ON_A_CURVE * float(np.linalg.norm(extent))
            yield Patch(cone.limit, (_samples(first, last, per_unit),), towards)


def _on_a_plane(cone: _Cone, extent: Floats) -> Iterator[Patch]:
    centre = directions(np.array(cone.angle), cone.elevation)
    sideways = directions(np.array(cone.angle + 90))
    upward, radius = np.cross(centre, sideways), math.radians(cone.radius)
    size = float(np.linalg.norm(extent))

    def holds(towards: Floats) -> Bools:
        nearer = towards @ centre - math.cos(radius)
        real = (towards[..., 2] >= -1e-12) & ((towards**2).sum(axis=-1) <= 1 + 1e-12)
        return np.asarray(real & (nearer <= 1e-12 if cone.beyond else nearer >= -1e-12))

    def around(turned: Floats, apart: Floats | float = radius) -> Floats:
        outward = np.cos(turned)[..., None] * sideways + np.sin(turned)[..., None] * upward
        return np.asarray(np.cos(apart)[..., None] * centre + np.sin(apart)[..., None] * outward)

    def circle(share: float) -> Floats:
        return _samples(0, 2 * math.pi, _PER_LOBE_ON_A_CURVE * max(0.5, size * share))

    if not radius and not cone.beyond:
        yield Patch(cone.limit, (np.zeros(1),), around)
        return
    yield Patch(cone.limit, (circle(math.sin(radius)),), around, holds)
    yield Patch(cone.limit, (circle(1),), _on_horizon, holds)
    if extent[2] >= FLAT:
        to_far_horizon = math.acos(centre[2]) + math.pi / 2
        first, last = (radius, max(radius, to_far_horizon)) if cone.beyond else (0, radius)
        per_unit = _PER_LOBE_IN_AN_AREA * size
        axes = _samples(0, 2 * math.pi, per_unit * min(1, last)), _samples(first, last, per_unit)
        yield Patch(cone.limit, axes, around, holds)
        return
    reach = 2.0 if cone.beyond else radius
    across, up = (
        _samples(max(middle - reach, -1), min(middle + reach, 1), _PER_LOBE_IN_AN_AREA * lobes)
        for middle, lobes in zip(centre[:2], extent[:2], strict=True)
    )
    yield Patch(cone.limit, (across, up), from_sines, holds, of_sines=True)


def _on_horizon(turned: Floats) -> Floats:
    return np.stack([np.cos(turned), np.sin(turned), 0 * turned], axis=-1)
