"""The RF response of devices whose switches are set."""

from dataclasses import dataclass

import numpy as np

from ttdsim.circuit import Stage
from ttdsim.response import Array, Response
from ttdsim.switches import Switches


@dataclass(frozen=True)
class Spread:
    """How one built stage departs from its circuit."""

    delay_errors: Array  # [device, cell] seconds
    factors: Array  # [device] complex


def respond(stage: Stage, switches: Switches, spread: Spread | None) -> Response:
    """Of [copy, device]. A device without a valid, known state passes nothing."""
    closed = _closed(stage, switches)
    states = _states(closed)
    loss_db = closed @ np.array(stage.cell_losses_db) + stage.fixed_loss_db
    if stage.loss_curve:
        known_states, known_losses = zip(*stage.loss_curve, strict=True)
        loss_db += np.interp(states % (known_states[-1] + 1), known_states, known_losses)
    flat = np.exp(-np.log(10) / 20 * loss_db - 1j * (closed @ np.array(stage.cell_lags)))
    delay = closed @ np.array(stage.cell_delays)
    for measured in stage.measured:  # a measurement stands in place of the drawing
        flat[:, measured.devices], delay[:, measured.devices] = 1, 0
    response = Response(flat, delay)
    for measured in stage.measured:
        rows = np.full(states.shape, -1, np.int32)
        rows[:, measured.devices] = measured.rows(states)
        response *= measured.sweep.response(rows)
    passes = ~(switches.unset | switches.garbled | unmeasured(stage, switches))
    passes[:, list(stage.dead)] = False
    if spread:
        return response * Response(
            passes * spread.factors, (closed * spread.delay_errors).sum(axis=2)
        )
    return response * Response(passes, np.zeros(passes.shape))


def unmeasured(stage: Stage, switches: Switches) -> Array:
    """[copy, device]: a measured device is in a state that its measurement lacks."""
    lacking = np.zeros_like(switches.unset)
    if stage.measured:
        states = _states(_closed(stage, switches))
        for measured in stage.measured:
            lacking[:, measured.devices] = measured.rows(states) < 0
    return lacking


def _closed(stage: Stage, switches: Switches) -> Array:
    closed = switches.closed.astype(float)
    for device, levels in stage.stuck.items():
        closed[:, device, list(levels)] = list(levels.values())
    return closed


def _states(closed: Array) -> Array:
    return np.asarray(closed @ 2.0 ** np.arange(closed.shape[2])).astype(int)
