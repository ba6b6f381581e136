"""What a calibration leaves out, or counts twice."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.calibration.checks.comparison import behaviour_of, nominal_losses
from ttdcompiler.calibration.checks.doubt import Doubt, question
from ttdcompiler.calibration.checks.shares import Share
from ttdcompiler.calibration.numbering import listed
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.defects import defects_of, sets_free_bits

_RELATIVE_DB = 1.0  # a gain table that begins within this of nominal is relative


def coverage_doubts(share: Share, board: Board) -> Iterator[Doubt]:
    """Antennas and devices that were left out, counted from the wrong number, or counted twice."""
    first, group = share.members[0], share.group
    if group is None:
        yield from _path_coverage(share, board)
        return
    if first.fitted:
        return
    defects, (chains, count) = share.defects or defects_of(board, group), board.shape_of(group)
    indices = {member.index for member in share.members if member.index is not None}
    if "first-device" in first.guessed and len(indices) > 1 and min(indices) == 1:
        yield _from_where("device", "1", str(max(indices)), count)
    if not defects.shared and len(defects.measured) < chains * count:
        yield Doubt(
            f"{chains * count - len(defects.measured)} devices of {group.name!r} are not measured "
            "and stay nominal, so the measured ones must not include lines that those have too"
        )
    freed = any(sets_free_bits(member, group) for member in share.members)
    if group.use_free_bits and group.free_fields and not freed:
        yield Doubt(
            f"it is taken as measured with {group.free_fields[0].name!r} at 0, since the layer "
            "sets that bit freely; `ttdc calibrate --opt` says otherwise"
        )
    host = next((layer for layer in board.layers if layer.gain_name == group.name), None)
    if host and host.gain and (defects_of(board, host).shared or defects_of(board, host).measured):
        behaviour = behaviour_of(first, None)
        own = behaviour.loss_db - nominal_losses(group, behaviour, np.array(first.codes))
        if abs(own[0]) > _RELATIVE_DB:
            yield question(
                "loss",
                f"{host.name!r} is measured too, so the channel's own {own[0]:z.1f} dB and its "
                "phase would count twice",
                f"run `ttdc calibrate` with --reference {first.states[0].label}",
            )


def _path_coverage(share: Share, board: Board) -> Iterator[Doubt]:
    for member in share.members:
        fed = range(board.antennas) if member.chain is None else board.antennas_of(member.chain)
        lowest, highest = member.states[0].label, member.states[-1].label
        # A table of a few odd cables is taken to count from 0, as the note below says.
        if "first" in member.guessed and (lowest == "1" or 2 * len(member.states) > len(fed)):
            yield _from_where("antenna", lowest, highest, board.antennas)
        elif missing := sorted(set(fed) - set(member.codes)):
            yield Doubt(
                f"it leaves out antenna {listed(missing)}, counted from 0. Such a path is taken "
                "to have no delay, phase or loss, so that antenna may work against the beam"
            )
        if sum(other == member for other in board.measured) > 1:
            yield Doubt("it is given twice, and paths are in series, so it counts twice")


def _from_where(noun: str, lowest: str, highest: str, count: int) -> Doubt:
    return Doubt(
        f"it numbers {noun}s {lowest} to {highest} of {count}, so either it counts from 0 and "
        f"leaves out {noun} 0, or it counts from 1 and leaves out {noun} {count}",
        "kind",
        "run `ttdc calibrate` with --first 0 or --first 1",
    )
