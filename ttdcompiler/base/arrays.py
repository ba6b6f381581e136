"""Array types and the small helpers that every stage shares. Docstrings give the axes."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The aliases say what an array holds. They are loose to the type checker because the search
# runs the same code in single and double precision.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]

Progress = Callable[[str, int, int], None]
"""Called with the task's name, the work done and the work in all."""

SPEED_OF_LIGHT = 299_792_458.0
_SILENCE = 1e-30  # keeps a null finite, since JSON has no infinity


def no_progress(task: str, done: int, total: int) -> None:
    """The default `Progress`."""


def decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, _SILENCE)))


def power_of(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def place_of_largest(values: Floats) -> tuple[int, int]:
    """The row and column; of entries that differ only by rounding, the first."""
    return divmod(int(values.round(9).argmax()), len(values[0]))


def evenly_scattered(numbers: Ints) -> Floats:
    """Points between 0 and 1. Steps by the golden ratio never repeat, and leave no large gap."""
    return np.asarray(numbers * ((np.sqrt(5) - 1) / 2) % 1)


def batches(count: int, item_size: int, budget: int = 1 << 18) -> Iterator[slice]:
    """Slices of `count` items that each hold about `budget` numbers, to bound memory."""
    step = max(1, budget // max(1, item_size))
    for start in range(0, count, step):
        yield slice(start, min(count, start + step))
