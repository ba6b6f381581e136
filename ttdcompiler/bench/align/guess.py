"""First guesses at a board, built up from parts that are each nearly linear.

The feeds come from the first place's beams that toggle no delay cell. Then each bit of each layer
comes from the beams that toggle it alone. Last, each later place is searched for its tilt.
"""

import itertools

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, power_of
from ttdcompiler.bench.align.model import Model, Unknowns
from ttdcompiler.bench.align.retrieval import pseudo_inverse, retrieve
from ttdcompiler.solve.tree import gather

QUIET_FLOOR = np.log(1e-3)  # a meter's own power, against a typical reading's
_OWN_MIRROR = 0.02  # the share of a mirrored field that may be left over, for it to count
_TILT_REACH = 2.5  # how far the search goes, in typical errors of the probe's direction
_TILT_STEP = 0.4  # rms radians over the array; finer is slower, coarser misses the peak
_MOST_TILTS = 2000


def first_guesses(model: Model, readings: Complexes) -> list[Unknowns]:
    """One board; or two, where the first place's powers fit a board and its mirror alike.

    Readings and terms are of about unit size.
    """
    resting = (model.place == 0) & _at_rest(model)
    terms, seen = model.terms[resting], readings[resting]
    elements = terms.shape[1]
    matrix = _with_direct_path(model, terms)
    found = [retrieve(matrix, seen, coherent=model.coherent)]
    if not model.coherent and _is_own_mirror(matrix):
        found.append(_mirror(matrix, found[0]))
    guesses = []
    for x in found:
        guess = model.nominal()
        guess.shared_feed[:] = x[:elements].mean()
        guess.own_feeds[:] = x[:elements] - guess.shared_feed
        guess.direct[:1] = x[elements:]
        guess.floor[:] = QUIET_FLOOR
        _fill_cells(model, readings, guess)
        for place in range(1, model.places):
            here = model.place == place
            _fill_place(model.rows(here), readings[here], guess, place)
        guesses.append(guess)
    return guesses


def _with_direct_path(model: Model, terms: Complexes) -> Complexes:
    return np.hstack([terms, np.ones((len(terms), 1))]) if model.has_direct_path else terms


def _mirror(matrix: Complexes, board: Complexes) -> Complexes:
    """The board whose fields come nearest to the conjugates of this one's."""
    return np.asarray(pseudo_inverse(matrix) @ (matrix @ board).conj())


def _is_own_mirror(matrix: Complexes) -> bool:
    """Whether every board has a mirror with the same powers, as with parts of two states."""
    any_board = np.exp(2j * np.pi * np.random.default_rng(0).random(matrix.shape[1]))
    wanted = (matrix @ any_board).conj()
    left_over = matrix @ _mirror(matrix, any_board) - wanted
    return bool(np.var(left_over) <= _OWN_MIRROR * np.var(wanted))


def _apart_bits(model: Model) -> list[Bools]:
    """[reading, device, bit] by layer, without the turning bits, whose errors are small."""
    layers = zip(model.toggled, model.turning_bits, strict=True)
    return [layer & (np.arange(layer.shape[2]) >= turning) for layer, turning in layers]


def _at_rest(model: Model) -> Bools:
    return np.asarray(_bits_toggled(model) == 0)


def _bits_toggled(model: Model) -> Floats:
    """[reading]: of how many bits of how many layers it toggles a cell."""
    counts = (layer.any(axis=1).sum(axis=1) for layer in _apart_bits(model))
    return sum(counts, np.zeros(len(model.terms), int))


def _fill_cells(model: Model, readings: Complexes, guess: Unknowns) -> None:
    single = (model.place == 0) & (_bits_toggled(model) == 1)
    for toggled, errors in zip(_apart_bits(model), model.by_layer(guess.cells), strict=True):
        devices, bits = errors.shape
        for bit in range(bits):
            rows = single & toggled[:, :, bit].any(axis=1)
            if not rows.any():
                continue
            shares = gather(model.terms[rows] * guess.feeds, devices)
            moved = shares * toggled[rows, :, bit]
            others = (shares - moved).sum(axis=1, keepdims=True) + guess.direct[:1].sum()
            matrix = np.hstack([moved, others])
            *factors, unmoved = retrieve(matrix, readings[rows], coherent=model.coherent)
            heard = power_of(moved).sum(axis=0) > 0.02 * power_of(moved).sum() / devices
            errors[:, bit] = np.where(heard, 1j * np.angle(np.array(factors) * unmoved.conj()), 0)


def _fill_place(here: Model, readings: Complexes, guess: Unknowns, place: int) -> None:
    """Try tilts until the field that they give follows the readings, and set the gain there."""
    shares, tilts = here.seen_terms(guess) * guess.feeds, _tilts_to_try(here.tilt)
    fields = shares @ np.exp(1j * here.tilt @ tilts.T)  # [reading, tilt]
    best = _likeness(here, fields, readings).argmax()
    field = fields[:, best : best + 1]
    gain, *direct = retrieve(_with_direct_path(here, field), readings, coherent=here.coherent)
    if abs(gain) > 1e-9:
        guess.steps[place - 1] = np.log(gain if here.coherent else abs(gain))
        guess.direct[place : place + 1] = np.array(direct) / gain
    guess.tilts.reshape(here.places - 1, -1)[place - 1] = tilts[best]


def _tilts_to_try(tilt: Floats) -> Floats:
    """[trial, axis]"""
    most = int(_MOST_TILTS ** (1 / max(tilt.shape[1], 1)) / 2)
    sides = np.minimum(np.ceil(_TILT_REACH * tilt.std(axis=0) / _TILT_STEP), most).astype(int)
    axes = [np.linspace(-_TILT_REACH, _TILT_REACH, 2 * side + 1) for side in sides]
    return np.array(list(itertools.product(*axes)))


def _likeness(model: Model, fields: Complexes, readings: Complexes) -> Floats:
    """[trial]: how much of the readings' variation each column of `fields` accounts for."""
    if model.coherent:
        features, seen = [fields], readings
    else:
        seen = np.minimum(readings, np.quantile(readings, 0.9))
        features = [np.abs(fields)]
        if model.has_direct_path:
            features += [fields.real, fields.imag]
    likeness = np.zeros(fields.shape[1])
    for feature in features:
        varying = feature - feature.mean(axis=0)
        likeness += power_of(seen.conj() @ varying) / (power_of(varying).sum(axis=0) + 1e-300)
    return likeness
