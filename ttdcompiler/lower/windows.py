"""Named tapers, laid over the elements wherever they stand."""

import math
import warnings
from typing import cast

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.designs.shape import Window

# The same as scipy's, which would take most of a second to import.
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
    from scipy.signal import windows

    down_db = -window.sidelobes_db
    if window.name == "taylor":
        # With fewer level sidelobes than this, the pattern misses the level that was asked for.
        least = math.ceil(2 * (math.acosh(10 ** (down_db / 20)) / math.pi) ** 2 + 0.5)
        nbar = window.nbar or max(4, least)
        # scipy takes any level, though its stubs ask for a whole number.
        return np.abs(windows.taylor(count, nbar, cast(int, down_db), norm=False))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scipy's warning is about spectral analysis
        return np.abs(windows.chebwin(count, down_db))
