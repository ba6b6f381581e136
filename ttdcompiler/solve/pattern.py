"""Far-field patterns, with fast paths for evenly spaced lines of antennas."""

import math

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, batches
from ttdcompiler.solve.phasors import evenly_spaced, turn


def directions(angle_deg: Floats, elevation_deg: Floats | float = 0.0) -> Floats:
    """[..., xyz] unit vectors. The angle turns from broadside (z) to x; elevation rises to y."""
    angle, elevation = np.broadcast_arrays(np.radians(angle_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([np.sin(angle) * level, np.sin(elevation), np.cos(angle) * level], axis=-1)


def far_field(
    weights: Complexes, positions: Floats, frequencies: Floats, towards: Floats
) -> Complexes:
    """[frequency, direction] sum of weights[frequency, n] exp(+j 2 pi f r_n . u / c)."""
    waves = frequencies / SPEED_OF_LIGHT
    if len(positions) < 16 or not evenly_spaced(positions):
        return _any_geometry(weights, positions, waves, towards)
    pitch = towards @ (positions[-1] - positions[0]) / (len(positions) - 1)
    evaluate = _chirp_z if len(pitch) >= 16 and evenly_spaced(pitch) else _factored
    field = np.empty((len(waves), len(towards)), complex)
    for part in batches(len(waves), len(towards) + len(positions), 1 << 15):
        field[part] = evaluate(weights[part], waves[part], pitch)
        field[part] *= turn(np.outer(waves[part], towards @ positions[0]))
    return field


def strongest_direction(weights: Complexes, positions: Floats, frequency: float) -> Floats:
    """The unit vector of the pattern's peak, by ever finer scans in angle and elevation."""
    wavelengths = np.ptp(positions[:, :2], axis=0) * frequency / SPEED_OF_LIGHT
    most = 512 if wavelengths.all() else 1 << 16
    counts = np.where(wavelengths > 0, np.clip(12 * wavelengths, 33, most), 1).astype(int)
    centre, reach = np.zeros(2), np.where(wavelengths > 0, 90.0, 0.0)
    for _ in range(5):
        edges = np.clip([centre - reach, centre + reach], -90, 90)
        grid = np.stack(np.meshgrid(*map(np.linspace, *edges, counts)), axis=-1).reshape(-1, 2)
        field = far_field(weights[None], positions, np.array([frequency]), directions(*grid.T))
        centre, reach = grid[np.abs(field).argmax()], 4 * reach / counts
        counts = np.minimum(counts, 33)
    return directions(*centre)


def _any_geometry(
    weights: Complexes, positions: Floats, waves: Floats, towards: Floats
) -> Complexes:
    field = np.empty((len(waves), len(towards)), complex)
    recurs = len(waves) > 2 and evenly_spaced(waves)
    for part in batches(len(towards), len(positions), 1 << 15):
        path = towards[part] @ positions.T
        phasor = turn(waves[0] * path)
        step = turn((waves[-1] - waves[0]) / max(1, len(waves) - 1) * path)
        for row, wave in enumerate(waves):
            if row:
                phasor = phasor * step if recurs else turn(wave * path)
            field[row, part] = phasor @ weights[row]
    return field


def _factored(weights: Complexes, waves: Floats, pitch: Floats) -> Complexes:
    """A polynomial in each direction's phasor: blocks by matrix product, then Horner's rule."""
    width = math.isqrt(weights.shape[1] - 1) + 1
    padded = np.pad(weights, ((0, 0), (0, -weights.shape[1] % width)))
    field = np.empty((len(waves), len(pitch)), complex)
    for part in batches(len(pitch), width, 1 << 17):
        powers = np.ones((width, len(pitch[part])), complex)
        for row, phasor in enumerate(turn(np.outer(waves, pitch[part]))):
            for exponent in range(1, width):
                np.multiply(powers[exponent - 1], phasor, out=powers[exponent])
            blocks, stride = padded[row].reshape(-1, width) @ powers, powers[-1] * phasor
            total = blocks[-1]
            for block in blocks[-2::-1]:
                total *= stride
                total += block
            field[row, part] = total
    return field


def _chirp_z(weights: Complexes, waves: Floats, pitch: Floats) -> Complexes:
    """Bluestein: n k = (n^2 + k^2 - (k - n)^2) / 2 turns the sum into a convolution."""
    antennas, count = weights.shape[1], len(pitch)
    size = min(m << math.ceil(math.log2((antennas + count - 1) / m)) for m in (2, 3, 5))
    half_rate = waves * (pitch[-1] - pitch[0]) / (count - 1) / 2
    chirp = turn(np.outer(half_rate, np.arange(max(antennas, count)) ** 2))
    tilt = turn(np.outer(waves * pitch[0], np.arange(antennas)))
    kernel = np.zeros((len(waves), size), complex)
    kernel[:, :count] = chirp[:, :count].conj()
    kernel[:, size - antennas + 1 :] = chirp[:, antennas - 1 : 0 : -1].conj()
    spectrum = np.fft.fft(weights * tilt * chirp[:, :antennas], size) * np.fft.fft(kernel)
    return np.asarray(np.fft.ifft(spectrum)[:, :count] * chirp[:, :count])


def from_sines(x: Floats, y: Floats) -> Floats:
    """The directions in front of the array that have these x and y parts."""
    return np.stack([x, y, np.sqrt((1 - x * x - y * y).clip(0))], axis=-1)


def angles_of(vectors: Floats) -> tuple[Floats, Floats]:
    """Angle and elevation in degrees: the inverse of `directions`."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z)))
