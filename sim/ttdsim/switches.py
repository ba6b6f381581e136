"""From latched register bits to the position of every cell's switches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ttdsim.circuit import Pins
from ttdsim.registers import UNKNOWN, number
from ttdsim.response import Array


@dataclass(frozen=True)
class Switches:
    """`closed[copy, device, cell]` is 1 where the SPDT pair selects the delay path."""

    closed: Array
    unset: Array  # [copy, device]: no word has been latched
    garbled: Array  # [copy, device]: lines that disagree, or a value that selects no state


def decode(channel: tuple[Pins, ...], cells: int, levels_of: Callable[[Pins], Array]) -> Switches:
    """One channel of many chips. `levels_of` gives [copy, chip, bit]."""
    raw = [levels_of(pins) for pins in channel]
    unset = np.any([(levels == UNKNOWN).any(axis=2) for levels in raw], axis=0)
    garbled = np.zeros_like(unset)
    driven: dict[int, Array] = {}
    looked_up = []
    for pins, levels in zip(channel, raw, strict=True):
        levels = (levels & 1) ^ np.array(pins.inverted, np.uint8)
        if pins.required is not None:
            garbled |= number(levels) != pins.required
        elif pins.states:
            looked_up.append((np.array(pins.states), number(levels)))
        for position, cell in enumerate(pins.cells or ()):
            garbled |= driven.setdefault(cell, levels[..., position]) != levels[..., position]
    if looked_up:
        states = np.arange(1 << cells)
        direct = [(states >> cell & 1, level) for cell, level in driven.items()]
        state = _matching_state([*looked_up, *direct])
        garbled |= state < 0
        driven = {cell: (state >> cell & 1).astype(np.uint8) for cell in range(cells)}
    closed = np.stack([driven[cell] for cell in range(cells)], axis=2)
    return Switches(closed, unset, garbled & ~unset)


def _matching_state(columns: list[tuple[Array, Array]]) -> Array:
    """The state whose row of the tables equals the values seen, or -1."""
    rows = zip(*(table.tolist() for table, _ in columns), strict=True)
    state_of = {row: state for state, row in enumerate(rows)}
    seen = zip(*(values.ravel().tolist() for _, values in columns), strict=True)
    return np.array([state_of.get(row, -1) for row in seen]).reshape(columns[0][1].shape)
