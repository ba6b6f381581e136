"""Arrays whose last axis is one layer of the tree, summed upward and repeated downward."""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats


def grouped(values: Floats, groups: int) -> Floats:
    """Split the last axis into (group, member)."""
    return values.reshape(*values.shape[:-1], groups, -1)


def gather(values: Complexes, groups: int) -> Complexes:
    """Sum the last axis within each of `groups` equal runs."""
    members = values.shape[-1] // groups
    if members == 1:
        return values
    if members > 8:
        return np.asarray(grouped(values, groups).sum(axis=-1))
    # numpy is slow to reduce a short last axis.
    total = values[..., 0::members] + values[..., 1::members]
    for member in range(2, members):
        total += values[..., member::members]
    return np.asarray(total)


def spread(values: Floats, count: int) -> Floats:
    """Repeat each entry of the last axis for all its descendants."""
    if values.shape[-1] == count:
        return values
    return np.repeat(values, count // values.shape[-1], axis=-1)
