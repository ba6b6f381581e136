"""A board profile as a ttdsim circuit. This reads the profile, and never the encoder's layout."""

import math
from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np
from bitstring import Bits
from ttdsim.circuit import Addressing, Chip, ChipType, Circuit, Measured, Pins, Select, Stage, Tiles
from ttdsim.response import Array, Response, Sweep

from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import Defects, defects_of
from ttdcompiler.spec.hardware.geometry import element_positions
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.hardware.wiring import Line, PlacedChip, wire_up


def circuit_of(board: Board, carrier: float) -> Circuit:
    lines = wire_up(board)
    examples = {chip.group.name: chip for line in lines for chip in line.chips}
    types = {name: _chip_type(chip) for name, chip in examples.items()}
    return Circuit(
        selects=tuple(_select(line, types) for line in lines),
        chains=board.rf_chains,
        layers=tuple(_stage(board, layer) for layer in board.layers),
        panels=tuple(_stage(board, panel) for panel in board.panels),
        positions=element_positions(board, carrier),
        feeds=_feeds(board),
        tiles={
            p.name: Tiles(_stage(board, p.delays), _ttd_of(p)) for p in board.panels if p.delays
        },
    )


def _ttd_of(panel: Panel) -> Array:
    """[element]. Worked out apart from the compiler's own map, so that each checks the other."""
    assert panel.delays
    ttds = panel.delays
    row, column = np.divmod(np.arange(panel.rows * panel.columns), panel.columns)
    return np.asarray(
        row * ttds.rows // panel.rows * ttds.columns + column * ttds.columns // panel.columns
    )


def _select(line: Line, types: dict[str, ChipType]) -> Select:
    chips = [Chip(types[chip.group.name], chip.address, chip.feeds) for chip in line.chips]
    if not (frame := line.frame):
        return Select(line.bus.name, line.select, tuple(chips[::-1]), None, line.bus.latch_select)
    fields = (frame.positions(key) for key in ("chip", "register", "data", "read", "ones"))
    return Select(line.bus.name, line.select, tuple(chips), Addressing(frame.bits, *fields))


def _chip_type(chip: PlacedChip) -> ChipType:
    group = chip.group
    return ChipType(
        width=group.word_width,
        drives={driven.name: _channels(driven) for driven in chip.groups},
        latch=tuple((write.address, write.value) for write in group.latch),
        read_enable=tuple((write.address, write.value) for write in group.before_read),
        broadcast_register=group.broadcasts,
    )


def _channels(group: Layer | Panel) -> tuple[tuple[Pins, ...], ...]:
    return tuple(
        tuple(_pins(slot) for slot in group.slots if slot.channel in (None, channel))
        for channel in range(group.channels)
    )


def _pins(slot: Slot) -> Pins:
    inverted = tuple(Bits(u=slot.inverted, length=len(slot.positions)).to_bools())
    return Pins(slot.register, slot.positions, inverted, slot.code_bits, slot.table, slot.constant)


def _stage(board: Board, group: Layer | Panel) -> Stage:
    defects, devices = defects_of(board, group), math.prod(board.shape_of(group))
    cells, free = group.cell_count, (0.0,) * (group.code_bits - group.cell_count)
    half_turn = {"lag": math.pi, "lead": -math.pi}[group.sense] if group.kind == "phase" else 0.0
    return Stage(
        name=group.name,
        devices=devices,
        cell_delays=group.cell_delays + free,
        cell_lags=tuple(half_turn / 2 ** (cells - 1 - cell) for cell in range(cells)) + free,
        cell_losses_db=group.cell_losses + free,
        fixed_loss_db=2 * cells * group.switch_loss,
        loss_curve=group.curve,
        measured=_measured(defects, devices, 1 << group.code_bits),
        stuck=defects.stuck,
        dead=frozenset(defects.dead),
    )


def _measured(defects: Defects, devices: int, states: int) -> tuple[Measured, ...]:
    """Measurements at the same frequencies share a sweep, so that they are evaluated at once."""
    by_identity: dict[int, _Table] = {}
    for device in range(devices) if defects.shared else defects.measured:
        if measurement := defects.measured.get(device, defects.shared):
            by_identity.setdefault(id(measurement), _Table(measurement, [])).devices.append(device)
    alike: dict[tuple[float, ...], list[_Table]] = {}
    for table in by_identity.values():
        alike.setdefault(table.measurement.frequencies_hz, []).append(table)
    return tuple(_pooled(tables, states) for tables in alike.values())


class _Table(NamedTuple):
    measurement: Measurement
    devices: list[int]


def _pooled(tables: list[_Table], states: int) -> Measured:
    row_of, rows = np.full((len(tables), states), -1, np.int32), 0
    for own, table in zip(row_of, tables, strict=True):
        codes = table.measurement.codes
        own[codes] = rows + np.arange(len(codes))
        rows += len(codes)
    return Measured(
        _sweep([table.measurement for table in tables]),
        np.concatenate([table.devices for table in tables]),
        row_of,
        np.repeat(np.arange(len(tables)), [len(table.devices) for table in tables]),
    )


def _sweep(measurements: list[Measurement]) -> Sweep:
    """One row for each state of each measurement. They share their frequencies."""
    states = [state for measurement in measurements for state in measurement.states]
    varies = any(len(state.phase_deg) > 1 or len(state.loss_db) > 1 for state in states)
    points = np.array(measurements[0].frequencies_hz if varies else [0.0])
    logarithm = np.empty((len(states), len(points)), complex)
    for row, state in zip(logarithm, states, strict=True):
        row.real, row.imag = -np.log(10) / 20 * np.array(state.loss_db), np.radians(state.phase_deg)
    return Sweep(points, logarithm, np.array([state.delay_s for state in states]))


def _feeds(board: Board) -> Response | None:
    in_series = []
    for measurement in board.measured:
        if measurement.kind == "path":
            rows = np.full((board.rf_chains, board.antennas), -1, np.int32)
            chains = slice(None) if measurement.chain is None else measurement.chain
            rows[chains, measurement.codes] = np.arange(len(measurement.codes))
            own = np.array([rows[c, board.antennas_of(c)] for c in range(board.rf_chains)])
            in_series.append(_sweep([measurement]).response(own))
    return reduce(mul, in_series) if in_series else None
