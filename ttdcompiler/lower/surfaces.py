"""A board's panels as the joint optimizer's `Surfaces`, and its states as their codes."""

from ttdcompiler.base.arrays import Ints
from ttdcompiler.lower.networks import panel_stage
from ttdcompiler.solve.scene.surface import Surfaces, TileDelays
from ttdcompiler.spec.hardware.board import Board, Panel
from ttdcompiler.spec.hardware.geometry import tile_of
from ttdcompiler.spec.values.band import Band


def surfaces_of(board: Board, band: Band) -> Surfaces:
    return Surfaces(
        tuple(panel_stage(board, panel, band) for panel in board.panels),
        tuple(
            TileDelays(number, panel_stage(board, panel.delays, band), tile_of(panel))
            for number, panel in enumerate(board.panels)
            if panel.delays
        ),
    )


def surface_groups(board: Board) -> list[Panel]:
    """In the order of the optimizer's states: all panels, then their TTDs."""
    return [*board.panels, *(panel.delays for panel in board.panels if panel.delays)]


def panel_codes(board: Board, surfaces: Surfaces, states: Ints) -> dict[str, Ints]:
    spans = zip(surface_groups(board), surfaces.stage_spans, strict=True)
    return {group.name: states[span] for group, span in spans}
