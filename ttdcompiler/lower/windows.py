"""Named tapers, laid over the elements wherever they stand.

The windows are those of scipy.signal.windows, and the tests hold them to it. They are worked out
here because importing scipy.signal takes twice as long as a whole compile.
"""

import math

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.designs.shape import Window

_COSINE_SUMS = {"hann": np.hanning, "hamming": np.hamming, "blackman": np.blackman}
_SAME_PLACE = 1e-9  # metres


def window_over(window: Window, positions: Floats) -> Floats:
    """[element] amplitudes: the window along x times the window along y."""
    amplitudes = _along(window, positions[:, 0]) * _along(window, positions[:, 1])
    if not amplitudes.any():  # every element is on the rim
        return np.ones(len(positions))
    return np.asarray(amplitudes / amplitudes.max())


def places_along(coordinates: Floats) -> int:
    """At how many different coordinates the elements stand."""
    return 1 + int((np.diff(np.sort(coordinates)) > _SAME_PLACE).sum())


def _along(window: Window, coordinates: Floats) -> Floats:
    count = places_along(coordinates)
    if count <= 2:
        return np.ones(len(coordinates))
    evenly = np.linspace(coordinates.min(), coordinates.max(), count)
    return np.asarray(np.interp(coordinates, evenly, samples_of(window, count)).round(12))


def samples_of(window: Window, count: int) -> Floats:
    """The window at `count` evenly spaced elements."""
    if window.name == "uniform":
        return np.ones(count)
    if window.sidelobes_db is None:
        cosine_sum = _COSINE_SUMS[window.name]
        samples = cosine_sum(count + 2)[1:-1] if window.trimmed else cosine_sum(count)
        return np.asarray(samples.clip(0, None))
    ratio = 10 ** (-window.sidelobes_db / 20)
    if window.name == "taylor":
        return np.abs(_taylor(count, ratio, window.nbar))
    return np.abs(_chebyshev(count, ratio))


def _taylor(count: int, ratio: float, nbar: int | None) -> Floats:
    """Equal amplitudes' pattern, with its first nbar - 1 zeros moved to lower the sidelobes.

    `ratio` is the main lobe's amplitude over the sidelobes'.
    """
    a = math.acosh(ratio) / math.pi
    # With fewer level sidelobes than this, the pattern misses the level that was asked for.
    nbar = nbar or max(4, math.ceil(2 * a**2 + 0.5))
    orders = np.arange(1, nbar)
    zeros = nbar * np.hypot(a, orders - 0.5) / math.hypot(a, nbar - 0.5)
    moved = 1 - (orders[:, None] / zeros) ** 2
    unmoved = 1 - (orders[:, None] / orders) ** 2
    np.fill_diagonal(unmoved, 1)
    harmonics = (-1.0) ** (orders + 1) * (moved / unmoved).prod(axis=1)
    places = (np.arange(count) - (count - 1) / 2) / count
    return np.asarray(1 + np.cos(2 * np.pi * np.outer(places, orders)) @ harmonics)


def _chebyshev(count: int, ratio: float) -> Floats:
    """The amplitudes whose pattern is a Chebyshev polynomial, from `count` samples of it."""
    degree, half_phases = count - 1, np.pi * np.arange(count) / count
    x = math.cosh(math.acosh(ratio) / degree) * np.cos(half_phases)
    pattern = np.cos(degree * np.arccos(x + 0j)).real  # beyond +-1 this is the cosh
    samples = np.fft.fft(pattern * np.exp(1j * degree * half_phases)).real
    return np.asarray(samples / samples.max())
