"""A board profile as a ttdsim circuit. This reads the profile, and never the encoder's layout."""

import math

import numpy as np
from ttdsim.circuit import Addressing, Chip, ChipType, Circuit, Pins, Select, Stage

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import defects_of, paths_of
from ttdcompiler.spec.hardware.geometry import element_positions
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.hardware.wiring import Line, wire_up
from ttdcompiler.spec.values.band import Band


def circuit_of(board: Board, band: Band) -> Circuit:
    types = {name: _chip_type(group) for name, group in board.groups.items()}
    frequencies = band.frequencies
    return Circuit(
        selects=tuple(_select(line, types) for line in wire_up(board)),
        chains=board.rf_chains,
        layers=tuple(_stage(board, layer, frequencies) for layer in board.layers),
        panels=tuple(_stage(board, panel, frequencies) for panel in board.panels),
        frequencies=frequencies,
        positions=element_positions(board, band.carrier),
        feeds=_feeds(board, frequencies),
    )


def _select(line: Line, types: dict[str, ChipType]) -> Select:
    chips = [Chip(types[chip.group.name], chip.address, chip.feeds) for chip in line.chips]
    if not (frame := line.frame):
        return Select(line.bus.name, line.select, tuple(chips[::-1]), None, line.bus.latch_select)
    fields = (frame.positions(key) for key in ("chip", "register", "data", "read", "ones"))
    return Select(line.bus.name, line.select, tuple(chips), Addressing(frame.bits, *fields))


def _chip_type(group: Layer | Panel) -> ChipType:
    return ChipType(
        stage=group.name,
        width=group.word_width,
        channels=tuple(
            tuple(_pins(slot) for slot in group.slots if slot.channel in (None, channel))
            for channel in range(group.channels)
        ),
        latch=tuple((write.address, write.value) for write in group.latch),
        read_enable=tuple((write.address, write.value) for write in group.before_read),
    )


def _pins(slot: Slot) -> Pins:
    inverted = tuple(digit == "1" for digit in f"{slot.inverted:0{len(slot.positions)}b}")
    return Pins(slot.register, slot.positions, inverted, slot.code_bits, slot.table, slot.constant)


def _stage(board: Board, group: Layer | Panel, frequencies: Floats) -> Stage:
    defects, devices = defects_of(board, group), math.prod(board.shape_of(group))
    cells, free = group.cell_count, (0.0,) * (group.code_bits - group.cell_count)
    half_turn = {"lag": math.pi, "lead": -math.pi}[group.sense] if group.kind == "phase" else 0.0
    tables: dict[int, Complexes] = {}
    measured = {}
    for device in range(devices) if defects.shared else defects.measured:
        if measurement := defects.measured.get(device, defects.shared):
            if id(measurement) not in tables:
                tables[id(measurement)] = _s21(measurement, 1 << group.code_bits, frequencies)
            measured[device] = tables[id(measurement)]
    return Stage(
        name=group.name,
        devices=devices,
        cell_delays=group.cell_delays + free,
        cell_lags=tuple(half_turn / 2 ** (cells - 1 - cell) for cell in range(cells)) + free,
        cell_losses_db=group.cell_losses + free,
        fixed_loss_db=2 * cells * group.switch_loss,
        measured=measured,
        stuck=defects.stuck,
        dead=frozenset(defects.dead),
    )


def _s21(measurement: Measurement, states: int, frequencies: Floats) -> Complexes:
    table = np.full((states, len(frequencies)), np.nan, complex)
    table[measurement.codes] = measurement.response(frequencies)
    return table


def _feeds(board: Board, frequencies: Floats) -> Complexes | None:
    if not any(measurement.kind == "path" for measurement in board.measured):
        return None
    feeds = np.ones((board.rf_chains, board.antennas, len(frequencies)), complex)
    for chain, feed in enumerate(feeds):
        for measurement in paths_of(board, chain):
            feed[measurement.codes] *= measurement.response(frequencies)
    return feeds
