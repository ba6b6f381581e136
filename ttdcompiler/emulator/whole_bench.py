"""A whole emulated bench: a hidden board for the controllers, and instruments that hear it."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field
from ttdsim.board import SimulatedBoard
from ttdsim.circuit import Circuit
from ttdsim.instruments.built import Errors
from ttdsim.instruments.receiver import Conditions, Receiver
from ttdsim.instruments.serving import MODELS, serving

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import write_files
from ttdcompiler.emulator.hidden import NOISY, UNALIGNED, HiddenBoard
from ttdcompiler.emulator.miswiring import miswired
from ttdcompiler.spec.designs.design import Source
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.gain import with_gain
from ttdcompiler.spec.reading.instruments import read_instrument
from ttdcompiler.spec.values.model import (
    NOT_NEGATIVE,
    Decibels,
    Degrees,
    Delay,
    Fraction,
    Index,
    Loss,
    Model,
)
from ttdcompiler.verify.circuit import circuit_of


class Truth(Model):
    """What is hidden. `unaligned` gives the first four their usual values."""

    unaligned: bool = False
    feed_phase: Annotated[Degrees, Field(ge=0, le=180)] | None = None
    feed_gain: Annotated[Loss, Field(le=20)] | None = None
    noise: Annotated[Loss, Field(le=20)] | None = None
    floor: Decibels | None = None
    cables: Annotated[Delay, NOT_NEGATIVE] = 0.0
    cell_error: Fraction = 0.0
    drift: Annotated[Decibels, Field(ge=-20, le=20)] = 0.0
    direct: Decibels | None = None
    outliers: Fraction = 0.0
    overload: Decibels | None = None
    miswire: tuple[str, ...] = ()
    chain: Index = 0
    seed: Index = 0

    def errors(self) -> Errors:
        usual = UNALIGNED if self.unaligned else Errors()
        return Errors(
            feed_phase_deg=_either(self.feed_phase, usual.feed_phase_deg),
            feed_gain_db=_either(self.feed_gain, usual.feed_gain_db),
            cable_s=self.cables,
            cell_error=self.cell_error,
        )

    def conditions(self) -> Conditions:
        usual = NOISY if self.unaligned else Conditions()
        return Conditions(
            noise_db=_either(self.noise, usual.noise_db),
            floor_db=_either(self.floor, usual.floor_db),
            direct_db=_either(self.direct, -math.inf),
            drift_db=self.drift,
            outliers=self.outliers,
            overload_db=_either(self.overload, math.inf),
        )


def hide(
    board: Board,
    carrier: float,
    truth: Truth,
    probes: Sequence[Source],
    source: Source | None = None,
    true_board: Board | None = None,
) -> HiddenBoard:
    """`true_board` is the profile of what is really behind the port, where that differs."""
    real = with_gain(true_board or board)
    if (real.antennas, real.rf_chains) != (board.antennas, board.rf_chains):
        raise InputError("--true-board: must have as many antennas and RF chains as the board")
    if truth.chain >= real.rf_chains:
        raise InputError(f"--chain: the board has RF chains 0 to {real.rf_chains - 1}")
    if source and real.layers:
        raise InputError("--source: is for a surface alone, and this board has antennas")

    def wired(drawn: Circuit) -> Circuit:
        return miswired(circuit_of(real, carrier) if true_board else drawn, real, truth.miswire)

    return HiddenBoard(
        board, carrier, probes, errors=truth.errors(), conditions=truth.conditions(),
        source=source, wired=wired, chain=truth.chain, seed=truth.seed,
    )  # fmt: skip


@contextmanager
def instruments(name: str, hidden: HiddenBoard, hardware: SimulatedBoard) -> Iterator[list[str]]:
    """The VISA address of one instrument at each probe."""
    profile = read_instrument(name)
    if not (model := MODELS.get(profile.like or profile.name)):
        raise InputError(
            f"--instrument: {profile.name!r} cannot be emulated; name a shipped instrument, or a "
            "file that is `like` one"
        )
    with ExitStack() as opened:
        yield [
            opened.enter_context(serving(model(partial(_sense, receiver, hardware))))
            for receiver in hidden.receivers
        ]


def reveal(hidden: HiddenBoard, path: Path) -> None:
    """Write the feeds and cells that were drawn, as the calibration that `align` should find."""
    if not hidden.board.layers:
        raise InputError("--reveal: is for a board with antennas")
    measured = [table.as_table() for table in hidden.calibration()]
    stored = {"format": "ttdcompiler-calibration", "version": 1, "measured": measured}
    write_files({path: json.dumps(stored) + "\n"})


def _sense(receiver: Receiver, hardware: SimulatedBoard, frequencies: Floats) -> Complexes:
    return receiver.s21(receiver.field(hardware, frequencies)[0])


def _either(given: float | None, usual: float) -> float:
    return usual if given is None else given
