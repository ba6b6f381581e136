"""What only the board can say about a measurement: which code or antenna each label means."""

from collections.abc import Iterable

from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.measured import Measurement


def placed(measurements: Iterable[Measurement], board: Board) -> tuple[Measurement, ...]:
    """The measurements with this board's codes. Version 1 files hold nothing but codes."""
    return tuple(measurements)
