"""How a real board departs from its drawing: which measurement and fault each device has."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement


@dataclass
class Defects:
    """One layer's or panel's departures. Devices are numbered through all RF chains."""

    shared: Measurement | None
    measured: dict[int, Measurement] = field(default_factory=dict)
    stuck: dict[int, dict[int, int]] = field(default_factory=dict)  # device: {cell: level}
    dead: set[int] = field(default_factory=set)


def groups_measured_by(measurement: Measurement, board: Board) -> list[Layer | Panel]:
    """The layers and panels that it names or, if it names none, those that it could be of."""
    if measurement.kind == "path":
        return []
    if measurement.layer:
        return [group for group in board.groups.values() if group.name == measurement.layer]
    # A delay and a phase can pass for one another over a narrow band. A gain passes for neither.
    of_gain = measurement.kind == "gain"
    if measurement.part:
        wanted = measurement.part.lower()
        named = [group for group in board.groups.values() if (group.part or "").lower() == wanted]
        return [group for group in named if (group.kind == "gain") == of_gain] or named
    alike = [group for group in board.beam_groups if (group.kind == "gain") == of_gain]
    return [group for group in alike if group.kind == measurement.kind or len(alike) == 1]


def sets_free_bits(measurement: Measurement, group: Layer | Panel) -> bool:
    """Whether its codes hold the levels of the part's free bits, above the bits of the cells."""
    if not group.free_fields:
        return False
    return measurement.free_bits or max(measurement.codes) >= 1 << group.cell_count


def defects_of(board: Board, group: Layer | Panel) -> Defects:
    """The most specific measurement wins, and among equals the last."""
    count = board.shape_of(group)[1]
    defects = Defects(shared=group.response)
    for measurement in sorted(
        board.measured, key=lambda m: (m.index is not None, m.chain is not None, bool(m.layer))
    ):
        if not any(named is group for named in groups_measured_by(measurement, board)):
            continue
        if measurement.index is None and measurement.chain is None:
            defects.shared = measurement
            continue
        indices = range(count) if measurement.index is None else [measurement.index]
        for index in indices:
            defects.measured[(measurement.chain or 0) * count + index] = measurement
    for fault in board.faults:
        if fault.antenna is not None and group is _last_steering_layer(board):
            defects.dead.update(board.devices_at(fault.antenna))
        elif fault.layer == group.name and fault.index is not None:
            device = fault.chain * count + fault.index
            if fault.bit is None or fault.stuck is None:
                defects.dead.add(device)
            else:
                defects.stuck.setdefault(device, {})[fault.bit] = fault.stuck
    return defects


def _last_steering_layer(board: Board) -> Layer | None:
    """Where a dead antenna is booked: not on a gain layer, which may still switch it off."""
    each = board.antennas_per_chain
    own = [layer for layer in board.layers if board.shape_of(layer)[1] == each]
    steering = [layer for layer in own if layer.kind != "gain"] or own
    return steering[-1] if steering else None


def paths_of(board: Board, chain: int) -> list[Measurement]:
    """The measured cables and feeds of one chain. They are in series."""
    return [m for m in board.measured if m.kind == "path" and m.chain in (None, chain)]


def defect_problems(board: Board) -> Iterator[str]:
    for number, fault in enumerate(board.faults):
        key = f"fault[{number}]"
        if fault.layer is None:
            if (fault.antenna or 0) >= board.antennas:
                yield f"{key}.antenna: the board has {board.antennas} antennas, counted from 0"
        elif not (group := board.groups.get(fault.layer)):
            yield f"{key}.layer: no layer {fault.layer!r}; {suggest(fault.layer, board.groups)}"
        else:
            yield from _place_problems(key, board, group, fault.chain, fault.index)
            if (fault.bit or 0) >= group.code_bits:
                yield f"{key}.bit: the bits of {group.name!r} are 0 to {group.code_bits - 1}"
    for measurement in board.measured:
        yield from _measurement_problems(measurement, board)
    for group in board.groups.values():
        if group.response and max(group.response.codes) >> group.code_bits:
            yield f"{group.name!r}: `response` has a code that {group.code_bits} bits cannot hold"


def _place_problems(
    key: str, board: Board, group: Layer | Panel, chain: int | None, index: int | None
) -> Iterator[str]:
    chains, count = board.shape_of(group)
    if (chain or 0) >= chains:
        yield f"{key}: chain {chain} does not exist; {group.name!r} has chains 0 to {chains - 1}"
    if (index or 0) >= count:
        yield f"{key}: index {index} does not exist; {group.name!r} has devices 0 to {count - 1}"


def _measurement_problems(measurement: Measurement, board: Board) -> Iterator[str]:
    key = f"calibration {measurement.source!r}"
    top = max(measurement.codes)
    if measurement.kind == "path":
        if top >= board.antennas or (measurement.chain or 0) >= board.rf_chains:
            yield (
                f"{key}: names antenna {top} of chain {measurement.chain or 0}, but the board has "
                f"{board.antennas} antennas and {board.rf_chains} chains, counted from 0; if the "
                "labels count in another way, run `ttdc calibrate` with --first, --rank or --map"
            )
        elif measurement.chain is not None:
            fed = board.antennas_of(measurement.chain)
            if stray := [antenna for antenna in measurement.codes if antenna not in fed]:
                yield (
                    f"{key}: names antenna {stray[0]}, but chain {measurement.chain} feeds "
                    f"antennas {fed[0]} to {fed[-1]}; count the antennas through the whole array"
                )
        return
    groups = groups_measured_by(measurement, board)
    if measurement.layer and not groups:
        yield f"{key}: no layer {measurement.layer!r}; {suggest(measurement.layer, board.groups)}"
    elif measurement.part and not groups:
        yield f"{key}: is for part {measurement.part!r}, which no layer of this board names"
    elif len(groups) != 1 and not measurement.part:
        yield (
            f"{key}: fits {len(groups)} {measurement.kind} layers; name the file in its layer's "
            "`calibration`, or run `ttdc calibrate` with --layer"
        )
    for group in groups:
        yield from _place_problems(key, board, group, measurement.chain, measurement.index)
        if top >> group.code_bits:
            yield (
                f"{key}: has state {top}, which the {group.code_bits} bits of {group.name!r} "
                f"cannot send; give the layer {top.bit_length()} bits, or tell `ttdc calibrate` "
                "what the labels mean, with --labels deg, ps, db or bin, or with --rank"
            )
