"""Holding calibrations against the board that they are for, when made and again when compiled."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.base.errors import Problems
from ttdcompiler.calibration.checks.comparison import behaviour_of, nominal_losses
from ttdcompiler.calibration.checks.coverage import coverage_doubts
from ttdcompiler.calibration.checks.doubt import Doubt
from ttdcompiler.calibration.checks.physics import (
    causality_doubts,
    doubling_doubts,
    jump_doubts,
    loss_doubts,
    spot_doubts,
)
from ttdcompiler.calibration.checks.rivals import state_doubts
from ttdcompiler.calibration.checks.shares import Share, placement, shares_of
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values.band import Band

_MOST_NOTES = 40
_WARNING = "warning, it may be misread"


@dataclass
class Hearing:
    notes: list[str] = field(default_factory=list)
    refusals: Problems = field(default_factory=Problems)

    def hear(self, share: Share, of_each: list[list[Doubt]], of_all: Iterable[Doubt] = ()) -> None:
        """`of_each` holds the doubts about each of the share's sample. A question about most
        devices is a misreading; one about a few is a fault in those, but for a jump."""
        kinds: dict[object, list[tuple[Measurement, Doubt]]] = {}
        for measurement, doubts in zip(share.sample, of_each, strict=True):
            for doubt in doubts:
                wording = "".join(filter(str.isalpha, doubt.text))[-25:]
                key = doubt.text if len(of_each) == 1 else doubt.topic or wording
                kinds.setdefault(key, []).append((measurement, doubt))
        for (measurement, doubt), *others in kinds.values():
            common = 2 * (len(others) + 1) >= len(of_each) or doubt.topic == "jump"
            place = _device_name(measurement) if len(of_each) > 1 else ""
            place += " and others" if others else ""
            self._tell(share, f"{place}: " if place else "", doubt, common)
        for doubt in of_all:
            self._tell(share, "", doubt, common=True)

    def _tell(self, share: Share, place: str, doubt: Doubt, common: bool) -> None:
        accepted, head = share.members[0].accepted, f"calibration {share.source!r}: {place}"
        if not doubt.topic or not common or doubt.topic in (accepted or ()):
            self.notes.append(head + doubt.text)
        elif accepted is None:
            self.notes.append(f"{head}{_WARNING}: {doubt.in_full}")
        else:
            self.refusals.append(head + doubt.in_full)


def hold_calibrations(job: Job) -> list[str]:
    """Notes that say where each calibration went, and how far it lies from nominal.

    Raises InputError if one may be misread, unless it is from a file that predates these checks.
    """
    hearing = Hearing()
    for share in shares_of(job.board):
        hearing.notes.append(placement(share, job.board, job.band.carrier))
        of_each = [
            list(doubts_of(measurement, share.group, job.board, job.band.carrier, job.band))
            for measurement in share.sample
        ]
        hearing.hear(share, of_each, coverage_doubts(share, job.board))
    hearing.refusals.raise_any()
    notes = list(dict.fromkeys(hearing.notes))
    if len(notes) <= _MOST_NOTES:
        return notes
    notes.sort(key=lambda note: _WARNING not in note)
    return [*notes[:_MOST_NOTES], f"... and {len(notes) - _MOST_NOTES} more notes on calibrations"]


def doubts_of(
    measurement: Measurement,
    group: Layer | Panel | None,
    board: Board | None,
    carrier: float | None,
    band: Band | None,
) -> Iterator[Doubt]:
    """As many checks as what is known allows."""
    yield from spot_doubts(measurement, band)
    if measurement.fitted:
        return
    yield from list(jump_doubts(measurement, band)) or causality_doubts(measurement)
    yield from doubling_doubts(measurement, carrier)
    behaviour, codes = behaviour_of(measurement, carrier), np.array(measurement.codes)
    if group and board:
        yield from loss_doubts(measurement, behaviour, nominal_losses(group, behaviour, codes))
        if behaviour.frequency or group.kind != "phase" or not behaviour.delay_s.any():
            yield from state_doubts(measurement, behaviour, group, board)
    elif measurement.kind != "gain":
        yield from loss_doubts(measurement, behaviour, np.zeros(len(codes)))


def _device_name(measurement: Measurement) -> str:
    places = (("chain", measurement.chain), ("device", measurement.index))
    return ", ".join(f"{noun} {number}" for noun, number in places if number is not None)
