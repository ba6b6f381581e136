"""A design's taper, weights and mask as the `Shape` that the solver and the verifier take."""

import math
from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.lower.windows import places_along, samples_of, window_over
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.pattern import directions
from ttdcompiler.solve.shape_request import Mask, Null, Shape
from ttdcompiler.solve.tree import grouped, spread
from ttdcompiler.spec.designs.shape import Window, parse_weight, parse_window
from ttdcompiler.spec.designs.shape_problems import gain_groups
from ttdcompiler.spec.job import Job

_ROOM = 1.15  # a chosen main lobe against Taylor's ideal; a narrower one costs gain
_DIFFERENCE_ROOM = 0.75  # what a difference beam's second lobe adds, in wavelengths / aperture


def shape_of(job: Job, goal: Goal) -> Shape | None:
    """What the design asks of the pattern, for a `goal` that holds its directions."""
    beam = job.design.beam
    if not job.design.nulls and not any(beam.given_keys()):
        return None
    weights, groups = _weights(job, goal), gain_groups(job.board)
    amplitudes = None
    if groups > 1 and (beam.taper is not None or beam.weights or not weights.all()):
        shared = grouped(np.abs(weights), groups).mean(axis=-1)
        amplitudes = spread(shared / shared.max(axis=1, keepdims=True), weights.shape[1])
    mask = None
    if job.design.nulls or beam.sidelobes is not None:
        nulls = (Null(n.angle, n.elevation, n.width, n.depth) for n in job.design.nulls)
        mask = Mask(
            sidelobes_db=beam.sidelobes, mainlobe_deg=_mainlobe(job, goal), nulls=tuple(nulls)
        )
    return Shape(
        amplitudes=amplitudes,
        phasors=np.where(weights == 0, 1, np.exp(1j * np.angle(weights))),
        mask=mask,
    )


def shape_notes(job: Job, goal: Goal) -> Iterator[str]:
    """What was chosen for the user, and what the board cannot do as asked."""
    beam, shape = job.design.beam, goal.shape
    if not shape:
        return
    if shape.mask and beam.sidelobes is not None and beam.mainlobe is None:
        low, high = shape.mask.mainlobe_deg.min(), shape.mask.mainlobe_deg.max()
        width = f"{low:g} deg" if low == high else f"{low:g} to {high:g} deg, by the beam's angle"
        yield (
            f"no `mainlobe` was given, so the main lobe is taken to be {width}, which suits this "
            "aperture; the sidelobes begin half of that from the target"
        )
    if beam.difference and not beam.weights and np.abs(shape.phasors.sum(axis=1).imag).max() > 0.5:
        yield (
            "the middle antenna belongs to neither half and cannot be switched off, so it fills "
            "the difference beam's null; a null on the target makes the other antennas cancel it"
        )
    if shape.amplitudes is None:
        return
    window, antennas = _window(job), shape.amplitudes.shape[1]
    if window and (off := int((window_over(window, goal.positions_of(0)) == 0).sum())):
        yield (
            f"the {window.name} window ends in zeros, which switch off {off} of {antennas} "
            f'antennas; taper = "{window.name} trimmed" uses them all'
        )
    if (run := antennas // gain_groups(job.board)) > 1:
        yield (
            f"runs of {run} antennas share an attenuator and get their mean amplitude; "
            "the steps raise some sidelobes"
        )


def _window(job: Job) -> Window | None:
    taper = job.design.beam.taper
    return parse_window(taper) if isinstance(taper, str) else None


def _weights(job: Job, goal: Goal) -> Complexes:
    """[chain, antenna]: the taper, the weights and a difference beam's signs, multiplied."""
    beam, positions = job.design.beam, goal.positions[goal.elements]
    weights = np.ones(goal.elements.shape, complex)
    if window := _window(job):
        weights *= [window_over(window, of_chain) for of_chain in positions]
    elif beam.taper is not None:
        weights *= np.array(beam.taper)[goal.elements]
    if beam.weights:
        weights *= np.array([parse_weight(weight) for weight in beam.weights])[goal.elements]
    if beam.difference:
        weights *= [_halves(job, of_chain) for of_chain in positions]
    if not weights.any(axis=1).all():
        raise InputError("beam: `taper` and `weights` together switch every antenna off")
    return weights


def _halves(job: Job, positions: Floats) -> Complexes:
    """-1 before the middle and +1 after it. Elements on the middle belong to neither half."""
    along, across = (0, 1) if job.design.beam.difference == "azimuth" else (1, 0)
    place = positions[:, along]
    signs = np.sign((place - (place.min() + place.max()) / 2).round(9)).astype(complex)
    middle = np.flatnonzero(signs == 0)
    if gain_groups(job.board) < len(positions):
        # They cannot be switched off, so they cancel one another as far as they can.
        in_order = middle[np.argsort(positions[middle, across], kind="stable")]
        signs[in_order] = 1j * (-1) ** np.arange(len(middle))
    return np.asarray(signs)


def _mainlobe(job: Job, goal: Goal) -> Floats:
    """[beam, chain] in degrees: the design's width, or one that the aperture can give."""
    beam, band = job.design.beam, job.band
    if beam.mainlobe is not None or beam.sidelobes is None:
        return np.full(goal.angle_deg.shape, beam.mainlobe or 0.0)
    taylor_a = math.acosh(10 ** (-beam.sidelobes / 20)) / math.pi
    lobes = max(1.0, _ROOM * math.hypot(taylor_a, 0.5), _first_null(_window(job)))
    lobes += _DIFFERENCE_ROOM if beam.difference else 0.0
    delays = (layer for layer in job.board.beam_groups if layer.kind == "delay")
    delay_groups = max((job.board.shape_of(layer)[1] for layer in delays), default=1)
    squint = band.bandwidth / (2 * band.carrier - band.bandwidth) if delay_groups == 1 else 0.0
    wavelength = SPEED_OF_LIGHT / (band.carrier - band.bandwidth / 2)
    towards = directions(goal.angle_deg, goal.elevation_deg)
    halves = np.zeros(goal.angle_deg.shape)
    for chain in range(len(goal.elements)):
        apertures = np.array([_aperture(axis) for axis in goal.positions_of(chain).T[:2]])
        if not apertures.any():
            halves[:, chain] = 180
            continue
        spanned = np.flatnonzero(apertures)
        sine = np.linalg.norm(towards[:, chain, spanned], axis=-1).clip(0, 1)
        reach = lobes * wavelength / apertures[spanned].min() + squint * sine
        if goal.source and not goal.source.position:
            # A surface's phases also undo the slant of the incoming wave, which squints too.
            lit_from = directions(np.array(goal.source.angle_deg), goal.source.elevation_deg)
            reach += squint * np.linalg.norm(lit_from[spanned])
        outward = np.arcsin(np.minimum(sine + reach, 1)) - np.arcsin(sine)
        inward = np.arcsin(sine) - np.arcsin(np.maximum(sine - reach, -1))
        halves[:, chain] = np.degrees(np.maximum(outward, inward))
    return np.asarray(np.ceil(20 * halves) / 10)


def _aperture(coordinates: Floats) -> float:
    """The length that the elements fill, half a spacing beyond each end."""
    places = places_along(coordinates)
    return float(np.ptp(coordinates)) * places / (places - 1) if places > 1 else 0.0


def _first_null(window: Window | None) -> float:
    """Where a window's main lobe ends, in wavelengths / aperture."""
    if not window:
        return 0.0
    count, finer = 32, 16
    pattern = np.abs(np.fft.rfft(samples_of(window, count), count * finer))
    return float((np.diff(pattern) > 0).argmax() / finer)
