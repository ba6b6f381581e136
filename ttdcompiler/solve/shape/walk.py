"""A tabu walk of single moves, for shifters so coarse that no quadratic describes one step."""

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.solve.shape.penalty import SAFE
from ttdcompiler.solve.shape.sketch import Sketch

_STEPS = 20
_MOST_WORK = 1 << 18  # moves x points of one step
_STEEPNESS = 6.0  # of the wall; each move is rated exactly, so it can be steeper than the sketch's
_HEAVIER = 4.0  # than the penalty's weights
_RESTS = (3, 7)  # steps for which an antenna that has moved stays put
_BREACH = 2.0  # the dB of gain that a dB of broken mask counts as


def merit(gain: Floats, worst_power: Floats) -> Floats:
    """How good a leader is, where a near miss of the mask may be worth following."""
    return np.asarray(np.log(gain) - _BREACH * np.log(np.maximum(worst_power / SAFE**2, 1)))


def walk(
    sketch: Sketch, barred: Bools, picks: Ints, field: Complexes, random: np.random.Generator
) -> Ints:
    """The best picks that the walk passes by. It starts from `picks`, whose fields are given."""
    every, options = np.arange(len(picks)), barred.shape[2]
    contexts, here = np.divmod(picks, options)
    # A few single moves can break only the points that are near their limits already.
    nodes, most = sketch.nodes, _MOST_WORK // (len(picks) * options)
    near = np.argsort(-np.abs(field[nodes:]), kind="stable")[:most]
    watched = np.concatenate([np.arange(nodes), nodes + near])
    effects, field = sketch.effects_of(contexts, watched), field[watched]
    effects -= effects[every, here][:, None]
    real, imaginary = np.ascontiguousarray(effects.real), np.ascontiguousarray(effects.imag)
    weights = (sketch.penalty.weights[near] * _HEAVIER / _STEEPNESS).astype(np.float32)
    best, best_merit, free_at = picks, -np.inf, np.zeros(len(picks))
    for step in range(_STEPS):
        gain, power = sketch.levels((real + field.real) ** 2 + (imaginary + field.imag) ** 2)
        merits = np.where(barred[every, contexts], -np.inf, merit(gain, power.max(axis=-1)))
        antenna, option = divmod(int(merits.argmax()), options)
        if merits[antenna, option] > best_merit:
            best_merit = merits[antenna, option]
            best = contexts * options + np.where(every == antenna, option, here)
        cost = np.exp(np.minimum(_STEEPNESS * (power - 1), 30)) @ weights - np.log(gain)
        cost[barred[every, contexts] | (free_at > step)[:, None]] = np.inf
        cost[every, here] = np.inf
        if not np.isfinite(cost).any():
            break
        antenna, option = divmod(int(cost.argmin()), options)
        moved = real[antenna, option] + 1j * imaginary[antenna, option]
        field = field + moved
        real[antenna] -= moved.real
        imaginary[antenna] -= moved.imag
        here[antenna], free_at[antenna] = option, step + random.integers(*_RESTS)
    return best
