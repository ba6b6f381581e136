"""A mask's zones, as the charts on which the verifier looks for their highest points.

One row of elements can shape only the cut in angle, and one column only the cut in elevation.
Any other array is held to the mask in every direction in front of it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import Bools, Floats
from ttdcompiler.solve.goal import Goal
from ttdcompiler.verify.shape_peaks import Chart, Pattern

Cut = Literal["angle", "elevation"]
_QUARTER = math.pi / 2
_FLAT = 1e-6  # wavelengths


@dataclass(frozen=True)
class Zone:
    """The directions within `radius` of a centre, or for sidelobes those beyond. In radians."""

    null: int | None  # its number; None for the sidelobes
    limit_db: float
    angle: float
    elevation: float
    radius: float

    def holds(self, towards: Floats) -> Bools:
        chord = np.linalg.norm(towards - unit(self.angle, self.elevation), axis=-1)
        beyond = chord - 2 * math.sin(self.radius / 2)
        in_front = (towards[..., 2] >= -1e-12) & (np.linalg.norm(towards, axis=-1) <= 1 + 1e-12)
        return np.asarray(in_front & (beyond >= -1e-9 if self.null is None else beyond <= 1e-9))

    def spans(self, cut: Cut) -> list[tuple[float, float]]:
        """What the zone covers of a line's cut."""
        centre = self.angle if cut == "angle" else self.elevation
        before, after = centre - self.radius, centre + self.radius
        if self.null is not None:
            return [(max(before, -_QUARTER), min(after, _QUARTER))]
        return [span for span in ((-_QUARTER, before), (after, _QUARTER)) if span[0] <= span[1]]


def zones_of(goal: Goal, beam: int, chain: int) -> Iterator[Zone]:
    mask = goal.shape.mask if goal.shape else None
    if not mask:
        return
    if mask.sidelobes_db is not None:
        target = goal.angle_deg[beam, chain], goal.elevation_deg[beam, chain]
        radius = mask.mainlobe_deg[beam, chain] / 2
        yield Zone(None, mask.sidelobes_db, *np.radians([*target, radius]))
    for number, null in enumerate(mask.nulls):
        place = np.radians([null.angle_deg, null.elevation_deg, null.width_deg / 2])
        yield Zone(number, null.depth_db, *place)


def unit(angle: Floats | float, elevation: Floats | float) -> Floats:
    """[..., xyz] from radians."""
    angle, elevation = np.broadcast_arrays(angle, elevation)
    level = np.cos(elevation)
    return np.stack([np.sin(angle) * level, np.sin(elevation), np.cos(angle) * level], axis=-1)


def cut_of(pattern: Pattern) -> Cut | None:
    """The one cut that a line of elements can shape."""
    if pattern.extent[1] < _FLAT:
        return "angle"
    return "elevation" if pattern.extent[0] < _FLAT else None


def charts_of(zone: Zone, pattern: Pattern) -> list[Chart]:
    if cut := cut_of(pattern):
        along = partial(unit, elevation=zone.elevation)
        if cut == "elevation":
            along = partial(unit, zone.angle)
        return [Chart((pattern.samples(*span),), along) for span in zone.spans(cut)]
    size = float(np.linalg.norm(pattern.extent))
    if zone.radius == 0 and zone.null is not None:
        return [Chart((np.zeros(1),), partial(_on_edge, zone))]
    around_edge = pattern.samples(0, 2 * math.pi, max(1.0, size * math.sin(zone.radius)))
    return [
        Chart((around_edge,), partial(_on_edge, zone), zone.holds),
        _area(zone, pattern),
        Chart((pattern.samples(0, 2 * math.pi),), _on_horizon, zone.holds),
    ]


def _area(zone: Zone, pattern: Pattern) -> Chart:
    if pattern.extent[2] >= _FLAT:
        if zone.null is not None:
            axes = (pattern.samples(0, 2 * math.pi), pattern.samples(0, zone.radius))
            return Chart(axes, partial(_on_edge, zone), zone.holds)
        return Chart((pattern.samples(-_QUARTER, _QUARTER),) * 2, unit, zone.holds)
    reach = 2.0 if zone.null is None else zone.radius
    across, up = (
        pattern.samples(max(centre - reach, -1), min(centre + reach, 1), extent)
        for centre, extent in zip(
            unit(zone.angle, zone.elevation)[:2], pattern.extent, strict=False
        )
    )
    return Chart((across, up), _from_sines, zone.holds, of_sines=True)


def _from_sines(x: Floats, y: Floats) -> Floats:
    return np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))], axis=-1)


def _on_horizon(around: Floats) -> Floats:
    return np.stack([np.cos(around), np.sin(around), 0 * around], axis=-1)


def _on_edge(zone: Zone, around: Floats, radius: Floats | None = None) -> Floats:
    """Directions at the zone's radius from its centre, or at another."""
    apart = np.asarray(zone.radius if radius is None else radius)[..., None]
    sideways = unit(zone.angle + _QUARTER, 0.0)
    upward = unit(zone.angle, zone.elevation + _QUARTER)
    outward = np.cos(around)[..., None] * sideways + np.sin(around)[..., None] * upward
    return np.asarray(np.cos(apart) * unit(zone.angle, zone.elevation) + np.sin(apart) * outward)
