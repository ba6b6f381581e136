"""What a user should hear before anything is sent to real chips."""

from ttdcompiler.base.errors import InputError
from ttdcompiler.image.units import Unit
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.superseded import harmful_startup


class WiringWarning(UserWarning):
    """The image holds a profile that is known to be wrong."""


def unconfirmed(board: Board) -> list[str]:
    """All that the profile and its parts leave open. It is free text, so none is passed over."""
    notes = [f"{board.name}: {text}" for text in board.unconfirmed]
    for group in board.wired_groups.values():
        notes += [
            f"{group.part or group.name}: {text}"
            for text in group.unconfirmed
            if not (group.sense_confirmed and "a lead or a lag" in text)  # the user has settled it
        ]
    return list(dict.fromkeys(notes))


def refuse_harmful_startup(unit: Unit) -> None:
    for group in (chip.group for line in unit.lines for chip in line.chips):
        if harm := harmful_startup(group):
            raise InputError(f"--startup: {harm}, or leave the flag out")
