"""What `calibrate` knows of the hardware: a board, a part alone, or nothing."""

from dataclasses import dataclass
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.against import Hearing, doubts_of
from ttdcompiler.calibration.checks.coverage import coverage_doubts
from ttdcompiler.calibration.checks.shares import Share, placement, shares_of
from ttdcompiler.calibration.options import Options
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.placing import KIND_OF_SETTING, UNIT_OF_SETTING
from ttdcompiler.spec.reading.library import amend, read_board, shipped
from ttdcompiler.spec.reading.request import Document


@dataclass(frozen=True)
class Target:
    board: Board | None = None
    whole: bool = False  # false for a stand-in that holds one device of the part

    @property
    def part_name(self) -> str | None:
        return self.board.layers[0].part if self.board and not self.whole else None

    def free_bit(self) -> int | None:
        """Where OPT stands in a code. With no part named, it is a shipped part's that has one."""
        boards = [self.board] if self.board else map(_stand_in, shipped("part"))
        groups = (group for board in boards for group in board.groups.values())
        return next((group.cell_count for group in groups if group.free_fields), None)

    def carrier(self, measurement: Measurement) -> float | None:
        """The board's, or else the middle of what the part and the measurement both cover."""
        if not self.board:
            return None
        if self.whole:
            return self.board.band.carrier
        points, band = measurement.frequencies_hz, self.board.layers[0].band
        if not points or not band or band[0] <= (points[0] + points[-1]) / 2 <= band[1]:
            return None
        return (max(points[0], band[0]) + min(points[-1], band[1])) / 2

    def holding(self, measurements: list[Measurement]) -> Board | None:
        """The board with these measurements in place, and none of its own."""
        if not self.board:
            return None
        if not self.whole:
            anywhere = {"chain": None, "index": None}
            measurements = [member.model_copy(update=anywhere) for member in measurements]
        bare = self.board.model_copy(update={"measured": ()})
        return amend(bare, self.board.name, measurements)


def target_of(board: Document | None, options: Options) -> Target:
    if board is not None:
        return Target(read_board(board), whole=True)
    part = options.part or ""
    if part.lower() in shipped("part") or part.lower().endswith(".toml"):
        try:
            return Target(_stand_in(part))
        except InputError as error:
            raise InputError(*(f"--part: {problem}" for problem in error.problems)) from None
    return Target()


def _stand_in(part: str) -> Board:
    name = Path(part).stem
    return read_board({"name": name, "layer": [{"name": name, "part": part, "fanout": 1}]})


def held(
    measurements: list[Measurement], target: Target, carrier: float | None
) -> tuple[list[Measurement], list[str]]:
    """The measurements with the target's codes, and notes. Raises InputError for a question."""
    hearing, board = Hearing(), target.holding(measurements)
    if board is None:
        shares = [Share(measurements[0].source, None, measurements)]
        if measurements[0].labels in KIND_OF_SETTING:
            hearing.notes.append(
                f"the labels are in {UNIT_OF_SETTING[measurements[0].labels]}, and become codes "
                "through the part when this is compiled; --part or --board does that now"
            )
    else:
        measurements = [
            placed if target.whole else _back_in_place(placed, own)
            for placed, own in zip(board.measured, measurements, strict=True)
        ]
        shares = shares_of(board if target.whole else _with(board, measurements))
    for share in shares:
        of_each = [list(doubts_of(m, share.group, board, carrier, None)) for m in share.sample]
        if board and target.whole:
            hearing.notes.append(placement(share, board, carrier))
            hearing.hear(share, of_each, coverage_doubts(share, board))
        else:
            hearing.hear(share, of_each)
    hearing.refusals.raise_any()
    return measurements, hearing.notes


def _with(board: Board, measurements: list[Measurement]) -> Board:
    return board.model_copy(update={"measured": tuple(measurements)})


def _back_in_place(placed: Measurement, own: Measurement) -> Measurement:
    return placed.model_copy(update={"chain": own.chain, "index": own.index})
