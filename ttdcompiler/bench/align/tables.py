"""An estimate as the measurements of an ordinary calibration.

Paths are in series, so those written here hold only what the board's own calibrations missed.
A device's table stands in place of any other, so each holds the whole response.

A surface has no paths, and the format has no place for a direct path. So each element's table
takes its feed, and also a share of the direct path: one that no state changes, and that adds up
to the whole of it at the probe. A beam compiled for the probe then joins it in phase.
"""

from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, decibels, power_of
from ttdcompiler.bench.align.estimate import Estimate
from ttdcompiler.bench.align.survey import Survey
from ttdcompiler.solve.stage import Stage
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.geometry import chain_elements
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.values.model import Table, validate

MOST_STATES = 1 << 18  # of all the devices that get a table; more would not fit a file
_MOST_POINTS, _MOST_VALUES = 41, 1 << 20  # in a curve, and in all curves together
_DECIMALS = 4  # of degrees and dB


def can_hold_direct_path(board: Board) -> bool:
    """A TTD in series would delay an element's share of it."""
    return not board.layers and len(board.beam_groups) == 1


def measurements_of(
    board: Board, chain: int, survey: Survey, found: Estimate, source: str, *, direct_path: bool
) -> list[Measurement]:
    if board.layers:
        tables = [_paths(board, chain, survey, found)]
    else:
        tables = _surface_elements(board, survey, found, direct_path)
    tables += _delay_devices(board, chain, survey, found)
    shared: Table = {"source": source, "fitted": True}
    if not np.ptp(found.frequencies):
        shared["spot_hz"] = float(found.frequencies[0])
    return [validate(Measurement, table | shared, source) for table in tables]


def _paths(board: Board, chain: int, survey: Survey, found: Estimate) -> Table:
    live, grid = ~survey.plan.beams.network.dead, _grid(survey, found, len(survey.positions))
    antennas, response = np.array(board.antennas_of(chain))[live], found.feeds.at(grid)[:, live]
    table = _states(antennas, grid, response, found.feeds.delay[live])
    if np.ptp(found.frequencies):
        # Even plain delays are known only over the band in which they were read.
        table.setdefault("frequencies_hz", grid[[0, -1]].tolist())
    return {"kind": "path", "chain": chain} | table


def _delay_devices(board: Board, chain: int, survey: Survey, found: Estimate) -> list[Table]:
    if not found.cells:
        return []
    beams, tables, first = survey.plan.beams, [], 0
    stages = [beams.network.stages[depth] for depth in beams.delay_depths]
    grid = _grid(survey, found, sum(stage.devices * stage.states for stage in stages))
    logarithms = np.log(found.cells.at(grid))
    for depth, stage in zip(beams.delay_depths, stages, strict=True):
        every_code = np.arange(stage.states)[:, None]
        toggled = beams.toggled(depth, every_code)  # [state, device, bit]
        for device in range(stage.devices):
            cells = slice(first, first + toggled.shape[2])
            first = cells.stop
            if not len(codes := _working_codes(stage, device)):
                continue
            own = toggled[codes, device].T  # [bit, state]
            response = _responses(stage, device, codes, grid) * np.exp(logarithms[:, cells] @ own)
            delay = stage.delay[stage.table_of[device], codes] + found.cells.delay[cells] @ own
            place = {"layer": board.beam_groups[depth].name, "chain": chain, "index": device}
            tables.append({"kind": "delay"} | place | _states(codes, grid, response, delay))
    return tables


def _surface_elements(
    board: Board, survey: Survey, found: Estimate, direct_path: bool
) -> list[Table]:
    network, numbers = survey.plan.beams.network, chain_elements(board)[0].tolist()
    stage, live = network.stages[-1], ~network.dead
    grid, tables = _grid(survey, found, stage.devices * stage.states), []
    feeds, shares = found.feeds.at(grid), np.zeros((len(grid), stage.devices), complex)
    if direct_path and found.direct:
        for share, frequency, direct in zip(shares, grid, found.direct.at(grid), strict=True):
            air = np.exp(2j * np.pi * frequency * survey.advance) * live
            # Places that the surface cannot tell apart get the mean of their paths.
            share[:] = np.linalg.lstsq(air, direct, rcond=0.1)[0]
    for element in np.flatnonzero(live).tolist():
        codes = _working_codes(stage, element)
        response = _responses(stage, element, codes, grid) * feeds[:, element, None]
        delay = stage.delay[stage.table_of[element], codes] + found.feeds.delay[element]
        table = _states(codes, grid, response + shares[:, element, None], delay)
        place = {"layer": board.panels[0].name, "index": numbers[element]}
        tables.append({"kind": "phase"} | place | table)
    return tables


def _grid(survey: Survey, found: Estimate, curves: int) -> Floats:
    """The frequencies at which curves are written: over the band, or what was read of it."""
    network = survey.plan.beams.network
    low, high = network.carrier - network.bandwidth / 2, network.carrier + network.bandwidth / 2
    if np.ptp(found.frequencies):
        low, high = found.frequencies.min(), found.frequencies.max()
    points = np.clip(_MOST_VALUES // curves, 3, _MOST_POINTS)
    return np.unique(np.linspace(low, high, points))


def _working_codes(stage: Stage, device: int) -> Ints:
    table = stage.table_of[device]
    return np.flatnonzero(stage.usable[table] & (stage.at_carrier[table] != 0))


def _responses(stage: Stage, device: int, codes: Ints, grid: Floats) -> Complexes:
    """[frequency, state] as the profile and its calibrations have them."""
    alone = replace(stage, table_of=stage.table_of[device : device + 1])
    return alone.responses_at(codes[:, None], grid)[..., 0]


def _states(codes: Ints, grid: Floats, response: Complexes, delay: Floats) -> Table:
    """For response[frequency, state]. What does not change over the band is written once."""
    rest = response * np.exp(2j * np.pi * np.outer(grid, delay))
    phase = np.degrees(np.unwrap(np.angle(rest), axis=0))
    loss = (-decibels(power_of(rest))).clip(-100, 200)
    table: Table = {}
    if max(np.ptp(phase, axis=0).max(), np.ptp(loss, axis=0).max()) < 10.0**-_DECIMALS:
        phase, loss = phase[:1], loss[:1]
    else:
        table["frequencies_hz"] = grid.tolist()
    phases, losses = ((values.T.round(_DECIMALS) + 0.0).tolist() for values in (phase, loss))
    columns = zip(codes.tolist(), (delay + 0.0).tolist(), phases, losses, strict=True)
    keys = ("code", "delay_s", "phase_deg", "loss_db")
    return table | {"state": [dict(zip(keys, column, strict=True)) for column in columns]}
