"""A board as tables of states. Steps, cells, measurements and faults all fill the same table."""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.solve.network import Network, Paths
from ttdcompiler.solve.scene.surface import Surfaces
from ttdcompiler.solve.stage import Stage
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import Defects, defects_of, paths_of
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.registers import bit_positions
from ttdcompiler.spec.values.band import Band


@dataclass(frozen=True)
class _Table:
    response: Complexes  # [state, subcarrier], with the carrier as one more subcarrier
    delay: Floats
    usable: Bools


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
    built: dict[int | None, Network] = {}
    for chain in range(board.rf_chains):
        if (key := chain if chain in special else None) not in built:
            stages = tuple(
                _stage(board, g, defects, chain, band, as_drawn) for g, defects in groups
            )
            paths = None if as_drawn else _paths(board, chain, band)
            built[key] = Network(stages, band.frequencies, band.carrier, paths)
    return [built[chain if chain in special else None] for chain in range(board.rf_chains)]


def surfaces_of(board: Board, band: Band) -> Surfaces:
    return Surfaces(tuple(_stage(board, p, defects_of(board, p), 0, band) for p in board.panels))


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
    tables, table_of = list[_Table](), np.zeros(count, np.intp)
    for index, device in enumerate(range(chain * count, (chain + 1) * count)):
        measurement = defects.measured.get(device, defects.shared)
        stuck, dead = defects.stuck.get(device, {}), device in defects.dead
        key = (id(measurement), tuple(stuck.items()), dead)
        if key not in numbers:
            table = _measured(measurement, len(nominal.delay), band) if measurement else nominal
            if as_drawn:
                both = table.usable & nominal.usable
                table = replace(nominal, usable=both if both.any() else table.usable)
            table = _faulty(table, stuck, dead)
            if not table.usable.any():
                raise InputError(
                    f"fault: the stuck bits of {group.name!r} device {index} leave none of its "
                    "measured states; measure more states, or mark the device dead"
                )
            numbers[key] = len(tables)
            tables.append(table)
        table_of[index] = numbers[key]
    response = np.stack([table.response for table in tables])
    return Stage(
        is_delay=group.kind == "delay",
        table_of=table_of,
        response=np.ascontiguousarray(response[..., :-1]),
        at_carrier=response[..., -1].copy(),
        delay=np.stack([table.delay for table in tables]),
        usable=np.stack([table.usable for table in tables]),
    )


def _with_carrier(band: Band) -> Floats:
    return np.append(band.frequencies, band.carrier)


def _switches(codes: Ints, count: int) -> Ints:
    return (codes[:, None] >> np.arange(count)) & 1


def _nominal(group: Layer | Panel, band: Band) -> _Table:
    codes = np.arange(1 << group.code_bits)
    switches = _switches(codes, group.cell_count)
    delay = switches @ np.array(group.cell_delays)
    loss = switches @ np.array(group.cell_losses) + 2 * group.cell_count * group.switch_loss
    lag = np.outer(delay, _with_carrier(band))
    if group.kind == "phase":
        lag += (codes / (1 << group.cell_count))[:, None] * (1 if group.sense == "lag" else -1)
    # Only a measurement can say what a free bit does when it differs from the bit it copies.
    usable = np.ones(len(codes), bool)
    for bit, field in enumerate(group.free_fields * group.use_free_bits, group.cell_count):
        (copied,) = bit_positions(field.value.removeprefix("code[").removesuffix("]"))
        usable &= (codes >> bit & 1) == (codes >> copied & 1)
    return _Table(10 ** (-loss[:, None] / 20) * np.exp(-2j * np.pi * lag), delay, usable)


def _measured(measurement: Measurement, states: int, band: Band, missing: float = 0.0) -> _Table:
    response = np.full((states, band.subcarriers + 1), missing, complex)
    delay, usable = np.zeros(states), np.zeros(states, bool)
    codes, half = measurement.codes, band.bandwidth / 2
    response[codes] = measurement.response(_with_carrier(band))
    delay[codes] = measurement.group_delays(band.carrier - half, band.carrier + half)
    usable[codes] = True
    return _Table(response, delay, usable)


def _faulty(table: _Table, stuck: dict[int, int], dead: bool) -> _Table:
    sent = taken = np.arange(len(table.delay))
    for bit, level in stuck.items():
        taken = taken & ~(1 << bit) | level << bit
    usable = table.usable[taken] & (sent == taken)
    return _Table(table.response[taken] * (not dead), table.delay[taken], usable)


def _paths(board: Board, chain: int, band: Band) -> Paths | None:
    tables = [_measured(m, board.antennas, band, missing=1.0) for m in paths_of(board, chain)]
    if not tables:
        return None
    response = np.prod([table.response for table in tables], axis=0)
    return Paths(response[:, :-1], response[:, -1], np.sum([t.delay for t in tables], axis=0))
