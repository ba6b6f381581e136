"""The width of each beam between its half-power points, for a whole codebook at once."""

import math
from collections.abc import Callable

import numpy as np
from ttdsim import radiation

from ttdcompiler.base.arrays import Bools, Complexes, Floats, power_of
from ttdcompiler.solve.goal import Goal

_MOST_STEPS = 12
_SETTLED = 1e-3  # of the width
_FIRST_STRIDE = 0.02  # wavelengths / aperture, in the sine; no dip is narrower
_LENGTHENING = 1.05
_HALVINGS = 8


def beam_widths(weights: Complexes, goal: Goal, beams: slice, carrier: float) -> dict[str, Floats]:
    """[beam, chain] degrees by JSON key, for `weights[beam, chain, element]` at the carrier."""
    widths = {}
    for axis, key in enumerate(("beamwidth_deg", "elevation_beamwidth_deg")):
        if np.ptp(goal.positions[goal.elements, axis], axis=1).all():
            of_chains = [
                _width(weights[:, chain], goal, beams, chain, axis, carrier)
                for chain in range(weights.shape[1])
            ]
            widths[key] = np.stack(of_chains, axis=1)
    return widths


def _width(
    weights: Complexes, goal: Goal, beams: slice, chain: int, axis: int, carrier: float
) -> Floats:
    """A main lobe is nearly Gaussian, so the power at one offset tells where half of it lies."""
    positions = goal.positions_of(chain) * carrier / radiation.SPEED_OF_LIGHT
    lit = (weights * np.exp(2j * np.pi * carrier * goal.arrival(chain))).astype(np.complex64)
    target = [goal.angle_deg[beams, chain], goal.elevation_deg[beams, chain]]
    sine = np.sin(np.radians(target[axis]))

    def degrees(offset: Floats) -> Floats:
        return np.asarray(np.degrees(np.arcsin((sine + offset).clip(-1, 1))))

    def power(offset: Floats) -> Floats:
        angle, elevation = (degrees(offset) if k == axis else target[k] for k in range(2))
        radians = (2 * np.pi * radiation.plane_wave(positions, angle, elevation)).astype(np.float32)
        return power_of((lit * (np.cos(radians) + 1j * np.sin(radians))).sum(axis=-1))

    peak = np.maximum(power(0 * sine), 1e-30)
    offsets = np.outer([-0.5, 0.5], np.full(len(sine), 1 / np.ptp(positions[:, axis])))
    # A mask may push the peak off the target, or put a null beside it.
    is_masked = bool(goal.shape and goal.shape.mask)
    settled = np.zeros(offsets.shape, bool)
    for _ in range(0 if is_masked else _MOST_STEPS):
        fallen = -np.log((power(offsets) / peak).clip(1e-3, 0.8))
        moved = (sine + offsets * np.sqrt(math.log(2) / fallen)).clip(-1, 1) - sine
        settled = np.abs(moved - offsets) <= _SETTLED * np.abs(offsets)
        offsets = np.where(settled, offsets, moved)
        if settled.all():
            break
    if not settled.all():
        stride = _FIRST_STRIDE / float(np.ptp(positions[:, axis]))
        offsets = _first_fall(lambda offset: power(offset) < peak / 2, sine, stride)
    return np.asarray(degrees(offsets[1]) - degrees(offsets[0]))


def _first_fall(has_fallen: Callable[[Floats], Bools], sine: Floats, stride: float) -> Floats:
    """[side, beam] the offsets in the sine at which a lobe of any form first falls, or ends."""
    sides = np.array([[-1.0], [1.0]])
    inner, outer = np.zeros((2, 2, len(sine)))
    going = np.ones(outer.shape, bool)
    while going.any():
        inner = np.where(going, outer, inner)
        outer = outer + going * sides * stride
        going &= ~has_fallen(outer) & (np.abs(sine + outer) < 1)
        stride *= _LENGTHENING
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        fallen = has_fallen(middle)
        inner, outer = np.where(fallen, inner, middle), np.where(fallen, middle, outer)
    return np.asarray((inner + outer) / 2)
