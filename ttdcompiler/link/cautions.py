"""What a user should hear before anything is sent to real chips."""

from ttdcompiler.base.errors import InputError
from ttdcompiler.image.units import Unit
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.part import Part
from ttdcompiler.spec.hardware.wiring import wire_up

# How to know two profiles that version 0.1.0 shipped, and that live on in images and in copies.
_OLD_CN0566_CHIPS = [("beam0", 0, (6, 7, 4, 5)), ("beam1", 1, (2, 3, 0, 1))]
_OLD_TRANSMIT_STARTUP = [(0x000, 0x81), (0x401, 0x02), (0x400, 0x55)]
_TRANSMIT_LATCH = [(0x28, 0x02)]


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


def known_miswiring(board: Board) -> list[str]:
    for line in wire_up(board):
        if [(chip.name, chip.address, chip.feeds) for chip in line.chips] == _OLD_CN0566_CHIPS:
            return [
                "this image holds the cn0566 profile of ttdcompiler 0.1.0, which is miswired: it "
                "has both chips on one select, so on a real CN0566 half the array is never set. "
                "Compile again with today's cn0566, and export any firmware again"
            ]
    return []


def refuse_harmful_startup(unit: Unit) -> None:
    for group in (chip.group for line in unit.lines for chip in line.chips):
        if _resets_and_leaves_off(group):
            raise InputError(
                f"--startup: in this image the start-up of {group.name!r} only resets its "
                "ADAR1000s, which leaves them unable to transmit; compile again with today's "
                "adar1000-tx, or leave the flag out"
            )


def _resets_and_leaves_off(part: Part) -> bool:
    startup = [(write.address, write.value) for write in (*part.startup, *part.enable)]
    latch = [(write.address, write.value) for write in part.latch]
    return (startup, latch) == (_OLD_TRANSMIT_STARTUP, _TRANSMIT_LATCH)
