"""Miswirings that a set of probes cannot show, once a calibration has absorbed the feeds' phases.

`paths[probe, element]` are the phasors through the air at the carrier. A calibration makes any
board look right from the place where it was made. Another probe then shows only the differences
between its own paths and those.
"""

import numpy as np

from ttdcompiler.base.arrays import Complexes

_ALIKE = 0.8  # of two patterns' fields; mirror images that overlap more read much the same
_SAME_PHASE = np.radians(30)  # a swap that moves no probe's phase by more hides in the noise
_MOST_ELEMENTS = 1024  # whose pairs are counted


def hides_mirror(paths: Complexes, anchors: Complexes) -> bool:
    """Whether beams that are mirrored about one of the `anchors` read the same at every probe."""
    overlap = np.abs(anchors**2 @ (paths**2).conj().T) / paths.shape[1]
    return bool((overlap > _ALIKE).all(axis=1).any())


def hidden_swaps(paths: Complexes) -> str | None:
    """Which elements could be swapped unseen by several probes, if any could."""
    relative = (paths * paths[0].conj())[:, :_MOST_ELEMENTS]
    apart = np.abs(np.angle(relative[:, :, None] * relative[:, None].conj())).max(axis=0)
    pairs = np.argwhere(np.triu(apart < _SAME_PHASE, 1))
    if not len(pairs):
        return None
    count, (one, other) = relative.shape[1], pairs[0]
    return (
        f"{len(pairs):,} of {count * (count - 1) // 2:,} pairs of elements read much the same "
        f"either way round, such as {one} and {other}"
    )
