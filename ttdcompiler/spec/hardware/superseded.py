"""Two wrong profiles that version 0.1.0 shipped, and that live on in images and in copies."""

from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.wiring import wire_up

_OLD_CN0566_CHIPS = [("beam0", 0, (6, 7, 4, 5)), ("beam1", 1, (2, 3, 0, 1))]
_OLD_TRANSMIT_STARTUP = [(0x000, 0x81), (0x401, 0x02), (0x400, 0x55)]
_TRANSMIT_LATCH = [(0x28, 0x02)]


def known_miswiring(board: Board) -> list[str]:
    for line in wire_up(board):
        if [(chip.name, chip.address, chip.feeds) for chip in line.chips] == _OLD_CN0566_CHIPS:
            return [
                "this board is the cn0566 profile of ttdcompiler 0.1.0, which is miswired: it "
                "has both chips on one select, so on a real CN0566 half the array is never set. "
                "Compile again with today's cn0566, and export any firmware again"
            ]
    return []


def harmful_startup(group: Layer | Panel) -> str | None:
    """What is wrong with the start-up of these chips, if anything is."""
    startup = [(write.address, write.value) for write in (*group.startup, *group.enable)]
    latch = [(write.address, write.value) for write in group.latch]
    if (startup, latch) != (_OLD_TRANSMIT_STARTUP, _TRANSMIT_LATCH):
        return None
    return (
        f"in this image the start-up of {group.name!r} only resets its ADAR1000s, which leaves "
        "them unable to transmit; compile again with today's adar1000-tx"
    )
