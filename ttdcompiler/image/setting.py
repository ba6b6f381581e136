"""One beam on its own, whether or not an image holds it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Bytes, Ints
from ttdcompiler.image.encode import encode
from ttdcompiler.image.layout import Layout, lay_out
from ttdcompiler.spec.hardware.board import Board, Layer


class Setting(NamedTuple):
    """One row of what an image has under these names. Most links send the bytes, some the codes."""

    wire: Bytes
    codes: Mapping[str, Ints]


def settings_of(wire: Bytes, codes: Mapping[str, Ints]) -> list[Setting]:
    return [
        Setting(row, {name: values[beam] for name, values in codes.items()})
        for beam, row in enumerate(wire)
    ]


def encode_settings(
    board: Board, codes: Mapping[str, Ints], layout: Layout | None = None
) -> list[Setting]:
    """From codes[beam, device] or [beam, chain, device]. A group that is left out is all 0."""
    beams = len(next(iter(codes.values()))) if codes else 1
    full = {}
    for name, group in board.groups.items():
        chains, devices = board.shape_of(group)
        given = np.asarray(codes.get(name, np.zeros((beams, devices), int)))
        rows = np.broadcast_to(given.reshape(beams, -1, devices), (beams, chains, devices))
        full[name] = rows if isinstance(group, Layer) else rows[:, 0]
    return settings_of(encode(layout or lay_out(board), full), full)
