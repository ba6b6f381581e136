"""Where the elements are. x runs along a row, y is up, z is broadside; the origin is the centre."""

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats
from ttdcompiler.spec.hardware.board import Board, Panel


def element_positions(board: Board, carrier: float) -> Floats:
    """[element, xyz] of what forms the beam: the antennas, or a lone surface's elements."""
    if not board.layers:
        return panel_positions(board.panels[0], carrier)
    array = board.array
    if array.positions:
        return np.array(array.positions)
    rows, columns = array.rows, board.antennas // array.rows
    grid = _grid(rows, columns, array.spacing, array.row_spacing, carrier)
    if array.tile:
        high, wide = array.tile
        grid = grid.reshape(rows // high, high, columns // wide, wide, 3).swapaxes(1, 2)
    return grid.reshape(-1, 3)


def panel_positions(panel: Panel, carrier: float) -> Floats:
    grid = _grid(panel.rows, panel.columns, panel.spacing, panel.row_spacing, carrier)
    return grid.reshape(-1, 3)


def _grid(
    rows: int, columns: int, spacing: float | None, row_spacing: float | None, carrier: float
) -> Floats:
    spacing = spacing or SPEED_OF_LIGHT / carrier / 2
    grid = np.zeros((rows, columns, 3))
    grid[..., 0] = (np.arange(columns) - (columns - 1) / 2) * spacing
    grid[..., 1] = ((rows - 1) / 2 - np.arange(rows))[:, None] * (row_spacing or spacing)
    return grid
