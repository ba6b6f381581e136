"""What a user would otherwise find out at the bench. Each kind of thing gets one note."""

from collections.abc import Iterator

from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.defects import defects_of


def sign_notes(board: Board) -> Iterator[str]:
    """One note for each part whose sign nobody has checked or measured."""
    unchecked = {
        group.part or group.name: group.sense
        for group in board.groups.values()
        if not group.sense_confirmed and not defects_of(board, group).shared
    }
    for part, sense in unchecked.items():
        other = "lead" if sense == "lag" else "lag"
        yield (
            f"it is unconfirmed whether a larger phase code of {part} is a lag or a lead, and "
            f"{sense} is assumed. To check, flash a beam at +20 deg. If it peaks at -20 deg or "
            f'falls apart, either the layer needs sense = "{other}", or the antenna order is '
            "reversed and [array] needs reversed = true; `ttdc diagnose` with a VNA tells which. "
            f'Otherwise add sense = "{sense}", which silences this note'
        )
