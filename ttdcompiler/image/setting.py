"""One beam on its own, whether or not an image holds it."""

from collections.abc import Mapping
from typing import NamedTuple

from ttdcompiler.base.arrays import Bytes, Ints


class Setting(NamedTuple):
    """One row of what an image has under these names. Most links send the bytes, some the codes."""

    wire: Bytes
    codes: Mapping[str, Ints]


def settings_of(wire: Bytes, codes: Mapping[str, Ints]) -> list[Setting]:
    return [
        Setting(row, {name: values[beam] for name, values in codes.items()})
        for beam, row in enumerate(wire)
    ]
