"""Fields and rates, by direct sums."""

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


def sum_rate(channel: Array, precoder: Array, noise: float) -> float:
    """bit/s/Hz for channel[frequency, user, chain] and precoder[frequency, chain, user]."""
    power = np.abs(channel @ precoder) ** 2
    own = np.eye(power.shape[1], dtype=bool)
    sinr = power[:, own] / (np.where(own, 0, power).sum(axis=2) + noise)
    return float(np.log1p(sinr).sum(axis=1).mean() / np.log(2))
