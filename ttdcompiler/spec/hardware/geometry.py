"""Where the elements are. x runs along a row, y is up, z is broadside; the origin is the centre."""

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, Ints
from ttdcompiler.spec.hardware.board import Array, Board, Panel


def element_positions(board: Board, carrier: float) -> Floats:
    """[element, xyz] of what forms the beam: all antennas, or a lone surface's elements."""
    if not board.layers:
        return panel_positions(board.panels[0], carrier)
    array = board.array
    if array.positions:
        return np.array(array.positions)
    rows, columns = array.rows, board.antennas // array.rows
    positions = _grid(array, columns, carrier)
    return positions[_tile_by_tile(rows, columns, array.tile)] if array.tile else positions


def panel_positions(panel: Panel, carrier: float) -> Floats:
    """[element, xyz]"""
    return _grid(panel, panel.columns, carrier)


def chain_elements(board: Board) -> Ints:
    """[chain, leaf of that chain's tree]: the element's row in `element_positions`.

    A lone surface is one tree, in which the elements behind one TTD stand together.
    """
    if not board.layers:
        return _in_tiles(board.panels[0]).reshape(1, -1)
    return np.array([board.antennas_of(chain) for chain in range(board.rf_chains)])


def tile_of(panel: Panel) -> Ints:
    """[element] the number of its tile, and so of its TTD. Both count in reading order."""
    tiles = _in_tiles(panel)
    return np.asarray(np.argsort(tiles, axis=None) // tiles.shape[1])


def _in_tiles(panel: Panel) -> Ints:
    """[tile, place in the tile] the element's number."""
    high, wide = panel.delay_table.tile if panel.delay_table else (1, 1)
    return _tile_by_tile(panel.rows, panel.columns, (high, wide)).reshape(-1, high * wide)


def _tile_by_tile(rows: int, columns: int, tile: tuple[int, int]) -> Ints:
    """A grid's places in reading order, listed for one tile after another."""
    high, wide = tile
    places = np.arange(rows * columns).reshape(rows // high, high, columns // wide, wide)
    return places.swapaxes(1, 2).ravel()


def _grid(plane: Array | Panel, columns: int, carrier: float) -> Floats:
    """[element, xyz], row by row from the top."""
    spacing = plane.spacing or SPEED_OF_LIGHT / carrier / 2
    x = (np.arange(columns) - (columns - 1) / 2) * spacing
    y = ((plane.rows - 1) / 2 - np.arange(plane.rows)) * (plane.row_spacing or spacing)
    grid = np.zeros((plane.rows, columns, 3))
    grid[..., 0] = x[::-1] if plane.reversed else x
    grid[..., 1] = y[:, None]
    return grid.reshape(-1, 3)
