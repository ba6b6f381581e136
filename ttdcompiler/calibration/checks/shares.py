"""Which layer each file goes to, and how far it lies from that layer's drawing."""

from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.calibration.checks.comparison import behaviour_of, compare, nominal_losses, shown
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import Defects, defects_of, groups_measured_by
from ttdcompiler.spec.hardware.measured import Measurement

# Of one file's devices, at most this many are examined, evenly spread. A misreading is common to
# all of them, so more would only find odd devices, and would slow every compilation.
_MOST_EXAMINED = 64
_MOST_SWEPT = 1024  # since any one sweep may have a jump


@dataclass
class Share:
    """The measurements of one file that go to one layer, or to the paths."""

    source: str
    group: Layer | Panel | None
    members: list[Measurement] = field(default_factory=list)
    defects: Defects | None = None  # of the whole group, from all files

    @property
    def sample(self) -> list[Measurement]:
        most = _MOST_SWEPT if self.members[0].frequencies_hz else _MOST_EXAMINED
        return self.members[:: -(-len(self.members) // most)]


def shares_of(board: Board) -> list[Share]:
    if not board.measured:
        return []
    shares: dict[object, Share] = {}
    defects = {name: defects_of(board, group) for name, group in board.groups.items()}
    for measurement in board.measured:
        groups: list[Layer | Panel | None] = [*groups_measured_by(measurement, board)]
        for group in groups or [None]:
            alone = measurement.chain is None and measurement.index is None
            file = id(measurement) if alone else (measurement.source, measurement.accepted)
            key = (file, group.name if group else None)
            if key not in shares:
                shares[key] = Share(
                    measurement.source, group, [], defects[group.name] if group else None
                )
            shares[key].members.append(measurement)
    return list(shares.values())


def placement(share: Share, board: Board, carrier: float | None) -> str:
    head, group = f"calibration {share.source!r} went to", share.group
    if group is None:
        antennas = {code for member in share.members for code in member.codes}
        differences = _differences(share, carrier)
        return f"{head} the paths of {len(antennas)} of {board.antennas} antennas: {differences}"
    where = f"{'panel' if isinstance(group, Panel) else 'layer'} {group.name!r}"
    used = _devices_using(share, board, group)
    if not used:
        return f"{head} {where}, where a later or more specific one replaces it"
    chains, count = board.shape_of(group)
    if used < chains * count:
        where = f"{used} of the {chains * count} devices of {where}"
    errors, excesses = [], []
    for member in share.sample:
        behaviour, codes = behaviour_of(member, carrier), np.array(member.codes)
        own = compare(behaviour, codes, group)
        errors.append(own.error)
        excesses.append(np.mean(behaviour.loss_db - nominal_losses(group, behaviour, codes)))
    error, excess = own.show(float(np.sqrt(np.mean(np.square(errors))))), float(np.mean(excesses))
    loss = f"{abs(excess):.2f} dB {'less' if excess < 0 else 'more'} loss"
    return (
        f"{head} {where}: {len(share.members[0].states)} of {1 << group.code_bits} states, "
        f"{error} RMS from nominal, with {loss if round(excess, 2) else 'the nominal loss'}"
    )


def _differences(share: Share, carrier: float | None) -> str:
    behaviours = [behaviour_of(member, carrier) for member in share.sample]
    delay = max(np.ptp(behaviour.delay_s) for behaviour in behaviours)
    loss = max(np.ptp(behaviour.loss_db) for behaviour in behaviours)
    turns = [np.exp(1j * np.radians(behaviour.lag_deg)) for behaviour in behaviours]
    phase = max(np.angle(turn * np.conj(turn.mean() or 1), deg=True).std() for turn in turns)
    return f"they differ by {phase:.1f} deg RMS, and by up to {shown(delay, 's')} and {loss:.2f} dB"


def _devices_using(share: Share, board: Board, group: Layer | Panel) -> int:
    defects, own = (
        share.defects or defects_of(board, group),
        {id(member) for member in share.members},
    )
    chains, count = board.shape_of(group)
    singly = sum(id(measurement) in own for measurement in defects.measured.values())
    return singly + (chains * count - len(defects.measured) if id(defects.shared) in own else 0)
