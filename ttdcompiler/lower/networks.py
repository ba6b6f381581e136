"""A board as tables of states. Steps, cells, measurements and faults all fill the same table."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.stage import Curves, Kind, Ripple, Stage
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import Defects, defects_of, paths_of
from ttdcompiler.spec.hardware.geometry import chain_elements
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.registers import bit_positions
from ttdcompiler.spec.values.band import Band


@dataclass(frozen=True)
class _Table:
    at_carrier: Complexes  # [state]
    delay: Floats
    usable: Bools
    curve_of: Ints  # [state] among `curves`, or -1
    curves: Curves | None = None


def networks_of(board: Board, band: Band, *, as_drawn: bool = False) -> list[Network]:
    """One network for each RF chain. Chains that are alike share the same object.

    `as_drawn` ignores what was measured, but still offers only the states that were.
    """
    groups = [(group, defects_of(board, group)) for group in board.beam_groups]
    special = {m.chain for m in board.measured if m.kind == "path"} | {
        device // board.shape_of(group)[1]
        for group, defects in groups
        for device in (*defects.measured, *defects.stuck, *defects.dead)
    }
    if board.connection == "partial" and any(m.kind == "path" for m in board.measured):
        special |= set(range(board.rf_chains))  # each chain has other antennas' paths
    built: dict[int | None, Network] = {}
    for chain in range(board.rf_chains):
        if (key := chain if chain in special else None) not in built:
            stages = tuple(
                _stage(board, g, defects, chain, band, as_drawn) for g, defects in groups
            )
            if not board.layers:  # a tree has the elements of each tile together
                *delays, phases = stages
                leaves = chain_elements(board)[0]
                stages = (*delays, replace(phases, table_of=phases.table_of[leaves]))
            cables = () if as_drawn else paths_of(board, chain)
            paths = tuple(_path(cable, board, chain, band) for cable in cables)
            built[key] = Network(stages, band.frequencies, band.carrier, band.bandwidth, paths)
    return [built[chain if chain in special else None] for chain in range(board.rf_chains)]


def panel_stage(board: Board, group: Panel, band: Band) -> Stage:
    """A panel's elements, or its `delays`, in reading order."""
    return _stage(board, group, defects_of(board, group), 0, band)


def _stage(
    board: Board,
    group: Layer | Panel,
    defects: Defects,
    chain: int,
    band: Band,
    as_drawn: bool = False,
) -> Stage:
    count, nominal = board.shape_of(group)[1], _nominal(group, band)
    numbers: dict[object, int] = {}
    measured: dict[int, _Table] = {}
    tables, table_of = list[_Table](), np.zeros(count, np.intp)
    for index, device in enumerate(range(chain * count, (chain + 1) * count)):
        measurement = defects.measured.get(device, defects.shared)
        stuck, dead = defects.stuck.get(device, {}), device in defects.dead
        key = (id(measurement), tuple(stuck.items()), dead)
        if key not in numbers:
            if measurement and id(measurement) not in measured:
                measured[id(measurement)] = _measured(measurement, len(nominal.delay), band)
            table = measured[id(measurement)] if measurement else nominal
            if as_drawn:
                both = table.usable & nominal.usable
                table = replace(nominal, usable=both if both.any() else table.usable)
            table = _with_stuck_bits(table, stuck)
            if not table.usable.any():
                raise InputError(
                    f"fault: the stuck bits of {group.name!r} device {index} leave none of its "
                    "measured states; measure more states, or mark the device dead"
                )
            numbers[key] = len(tables)
            tables.append(_silenced(table, group.kind) if dead else table)
        table_of[index] = numbers[key]
    return _stacked(group.kind, tables, table_of, band)


def _stacked(kind: Kind, tables: list[_Table], table_of: Ints, band: Band) -> Stage:
    return Stage(
        kind=kind,
        table_of=table_of,
        at_carrier=np.stack([table.at_carrier for table in tables]),
        delay=np.stack([table.delay for table in tables]),
        usable=np.stack([table.usable for table in tables]),
        carrier=band.carrier,
        frequencies=band.frequencies,
        ripple=_ripple(tables),
    )


def _ripple(tables: list[_Table]) -> Ripple | None:
    """Curves at the same frequencies are pooled, so that they are evaluated at once."""
    pools: dict[bytes, list[Curves]] = {}
    for curves in dict.fromkeys(table.curves for table in tables if table.curves):
        pools.setdefault(curves.frequencies.tobytes(), []).append(curves)
    if not pools:
        return None
    first: dict[Curves | None, int] = {}
    count = 0
    for curves in itertools.chain(*pools.values()):
        first[curves], count = count, count + len(curves.logarithm)
    sweeps = (
        Curves(pool[0].frequencies, np.vstack([curves.logarithm for curves in pool]))
        for pool in pools.values()
    )
    curve_of = [np.where(t.curve_of < 0, -1, t.curve_of + first.get(t.curves, 0)) for t in tables]
    return Ripple(tuple(sweeps), np.stack(curve_of))


def _switches(codes: Ints, count: int) -> Ints:
    return (codes[:, None] >> np.arange(count)) & 1


def _nominal(group: Layer | Panel, band: Band) -> _Table:
    codes = np.arange(1 << group.code_bits)
    switches = _switches(codes, group.cell_count)
    delay = switches @ np.array(group.cell_delays)
    loss = group.loss_of(codes) + 2 * group.cell_count * group.switch_loss
    lag = delay * band.carrier
    if group.kind == "phase":
        lag += (codes / (1 << group.cell_count)) * (1 if group.sense == "lag" else -1)
    # Only a measurement can say what a free bit does when it differs from the bit it copies.
    usable = np.ones(len(codes), bool)
    for bit, field in enumerate(group.freed_fields, group.cell_count):
        (copied,) = bit_positions(field.value.removeprefix("code[").removesuffix("]"))
        usable &= (codes >> bit & 1) == (codes >> copied & 1)
    return _Table(
        10 ** (-loss / 20) * np.exp(-2j * np.pi * lag), delay, usable, np.full(len(codes), -1)
    )


def _measured(measurement: Measurement, states: int, band: Band, missing: float = 0.0) -> _Table:
    at_carrier, delay = np.full(states, missing, complex), np.zeros(states)
    usable, curve_of = np.zeros(states, bool), np.full(states, -1)
    codes, half = measurement.codes, band.bandwidth / 2
    at_carrier[codes] = measurement.response(np.array([band.carrier]))[:, 0]
    delay[codes] = measurement.group_delays(band.carrier - half, band.carrier + half)
    usable[codes] = True
    if len(measurement.frequencies_hz) < 2:
        return _Table(at_carrier, delay, usable, curve_of)
    points = np.append(measurement.frequencies_hz, band.carrier)
    logarithm = np.log(np.abs(measurement.response(points))) + 1j * measurement.phase(points)
    logarithm += 2j * np.pi * np.outer(delay[codes], points - band.carrier)
    curve_of[codes] = np.arange(len(codes))
    curves = Curves(points[:-1], logarithm[:, :-1] - logarithm[:, -1:])
    return _Table(at_carrier, delay, usable, curve_of, curves)


def _with_stuck_bits(table: _Table, stuck: dict[int, int]) -> _Table:
    sent = taken = np.arange(len(table.delay))
    for bit, level in stuck.items():
        taken = taken & ~(1 << bit) | level << bit
    usable = table.usable[taken] & (sent == taken)
    return _Table(
        table.at_carrier[taken], table.delay[taken], usable, table.curve_of[taken], table.curves
    )


def _silenced(table: _Table, kind: Kind) -> _Table:
    """A dead device passes nothing. Of a gain device's states only "off" is left to choose."""
    usable = table.usable
    if kind == "gain":
        weakest = np.where(usable, np.abs(table.at_carrier), np.inf).argmin()
        usable = np.arange(len(usable)) == weakest
    return replace(table, at_carrier=np.zeros_like(table.at_carrier), usable=usable)


def _path(measurement: Measurement, board: Board, chain: int, band: Band) -> Stage:
    """Each antenna's cable, as a device with one state. An antenna left out has a plain wire."""
    table = _measured(measurement, board.antennas, band, missing=1.0)
    cables = _stacked("delay", [table], np.zeros(board.antennas_per_chain, np.intp), band)
    return cables.held_at(np.array(board.antennas_of(chain)))
