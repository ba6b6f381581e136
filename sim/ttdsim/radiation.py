"""How much nearer each element is to a point, or to a direction."""

import numpy as np

from ttdsim.response import Array

SPEED_OF_LIGHT = 299_792_458.0


def plane_wave(positions: Array, angle_deg: Array | float, elevation_deg: Array | float) -> Array:
    """[..., element] metres by which each element is nearer to a distant point."""
    angle, elevation = np.radians(angle_deg)[..., None], np.radians(elevation_deg)[..., None]
    x, y, z = np.moveaxis(positions, -1, 0)
    level = x * np.sin(angle) + z * np.cos(angle)
    return np.asarray(level * np.cos(elevation) + y * np.sin(elevation))


def spherical_wave(positions: Array, point: Array) -> Array:
    """[..., element] metres by which each element is nearer to `point` than the origin is."""
    point = point[..., None, :]
    both = np.linalg.norm(point, axis=-1) + np.linalg.norm(point - positions, axis=-1)
    return np.asarray((positions * (2 * point - positions)).sum(axis=-1) / (both + 1e-300))
