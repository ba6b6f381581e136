"""The board over the whole band, gathered from its fits at single frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, decibels, power_of
from ttdcompiler.bench.align.curves import Curves, Samples, common_factor, smooth
from ttdcompiler.bench.align.model import Unknowns
from ttdcompiler.bench.align.survey import Survey, Tone
from ttdcompiler.solve.tree import spread

_DRAWS = 128  # of the fit's errors; they give each element's uncertainty to about 6%
_WEAK_DB = -10.0  # against the median element
_NOTHING = 1e-30  # keeps the figures finite where no signal was read
_SILENT = 1e-4  # the least amplitude of a feed, which keeps its loss finite


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation of a typical element, and what errors of that size cost a beam."""

    phase_deg: float
    gain_db: float
    loss_db: float  # of a beam in any direction
    loss_at_probe_db: float  # less than that only for a surface beside a direct path


@dataclass(frozen=True, eq=False)
class Estimate:
    """Feeds are relative: a sound one has about unit gain, and their mean delay is 0."""

    frequencies: Floats  # that were fitted
    feeds: Curves  # [element]
    cells: Curves | None  # [cell] the factor by which toggling it departs from the profile
    direct: Curves | None  # [place], in the units of one element's term
    phase_error_deg: Floats  # [element] one standard deviation
    weak: Bools  # [element] far below the others, though the profile does not say that it is dead
    uncertainty: Uncertainty


def estimate(survey: Survey, tones: list[Tone]) -> Estimate:
    network = survey.plan.beams.network
    frequencies, live = survey.frequencies[[tone.index for tone in tones]], ~network.dead
    errors = [tone.fit.errors(_DRAWS) for tone in tones]
    pairs = list(zip(tones, errors, strict=True))

    def samples(values: list[Complexes], draws: list[Complexes]) -> Samples:
        variance = np.array([power_of(draw).mean(axis=-1) for draw in draws])
        return Samples(frequencies, network.carrier, np.array(values), variance)

    feeds = [tone.fit.unknowns.feeds * live for tone in tones]
    feed_errors = [_relative(feed, error.feeds) for feed, error in zip(feeds, errors, strict=True)]
    found = samples(feeds, feed_errors)
    common = common_factor(found)
    power = power_of(found.over(common).values).mean(axis=0)
    weak = live & (decibels(power) < decibels(np.median(power[live])) + _WEAK_DB)
    common *= max(np.sqrt(power[live & ~weak].mean()), _NOTHING)
    curves = smooth(found.over(common))
    curves.coefficients[0] += np.where(np.abs(curves.coefficients[0]) < _SILENT, _SILENT, 0)

    cells = direct = None
    if survey.plan.fits_cells:
        factors = [np.exp(tone.fit.unknowns.cells) for tone in tones]
        cells = _cell_curves(samples(factors, [error.cells for error in errors]))
        if len(tones) == 1:
            curves = replace(curves, delay=_resting_delays(survey, tones[0], cells))
    if survey.has_direct_path:
        paths = [tone.fit.unknowns.direct * tone.term_scale for tone in tones]
        draws = [_direct_errors(tone, error) for tone, error in pairs]
        direct = smooth(samples(paths, draws).over(common))

    # A curve has fewer unknowns than there are frequencies, so it averages their errors.
    share = min(1.0, (curves.order + 1.5) / len(tones))
    turned = [_beam_errors(tone, error, live) for tone, error in pairs]
    strength = np.mean(
        [power_of(feed) / (power_of(feed).sum() + _NOTHING) for feed in feeds], axis=0
    )
    strength += _NOTHING
    phase_variance = share * np.mean([(error.imag**2).mean(axis=1) for error in turned], axis=0)
    gain_variance = share * np.mean([(error.real**2).mean(axis=1) for error in turned], axis=0)
    best_known = share * np.mean([_least_variance(error) for error in turned], axis=0)
    phase_error_deg = np.degrees(np.sqrt(phase_variance / strength)).clip(max=180)
    sound = live & ~weak
    loss_db = float(decibels(1 + phase_variance[live].sum()))
    at_probe_db = float(decibels(1 + best_known[live].sum())) if direct else loss_db
    if tones[0].hidden:
        at_probe_db, loss_db = tones[0].hidden
    uncertainty = Uncertainty(
        phase_deg=float(np.median(phase_error_deg[sound])),
        gain_db=float(2 * decibels(1 + np.median(np.sqrt(gain_variance[sound] / strength[sound])))),
        loss_db=max(loss_db, at_probe_db),
        loss_at_probe_db=at_probe_db,
    )
    surely_weak = weak & (9 * (phase_variance + gain_variance) < np.median(strength[live]))
    if tones[0].hidden:
        surely_weak[:] = False  # a feed may lie wholly in the hidden half
    return Estimate(frequencies, curves, cells, direct, phase_error_deg, surely_weak, uncertainty)


def _relative(feeds: Complexes, errors: Complexes) -> Complexes:
    """errors[element, draw] without what only scales or turns all feeds alike."""
    along = feeds.conj() @ errors / (power_of(feeds).sum() + _NOTHING)
    return np.asarray(errors - np.outer(feeds, along))


def _direct_errors(tone: Tone, errors: Unknowns) -> Complexes:
    """[place, draw], against the feeds."""
    feeds, direct = tone.fit.unknowns.feeds, tone.fit.unknowns.direct
    along = feeds.conj() @ errors.feeds / (power_of(feeds).sum() + _NOTHING)
    return np.asarray((errors.direct - np.outer(direct, along)) * tone.term_scale)


def _beam_errors(tone: Tone, errors: Unknowns, live: Bools) -> Complexes:
    """[element, draw] in a beam with any delay codes: real for gain, and imaginary for phase.

    Their unit is the root of the power of all feeds together.
    """
    feeds, random = tone.fit.unknowns.feeds * live, np.random.default_rng(0)
    total = errors.feeds
    movable = np.asarray(tone.model.flat_toggles.any(axis=0))[:, None]
    for layer in tone.model.by_layer(errors.cells * movable):
        of_devices = (layer * random.integers(2, size=layer.shape)).sum(axis=1)
        total = total + feeds[:, None] * spread(of_devices.T, len(feeds)).T
    upright = np.exp(-1j * np.angle(feeds)) / np.sqrt(power_of(feeds).sum() + _NOTHING)
    return np.asarray(_relative(feeds, total) * upright[:, None])


def _least_variance(errors: Complexes) -> Floats:
    """[element] of errors[element, draw], along the direction in which they are least."""
    return np.asarray((power_of(errors).mean(axis=1) - np.abs((errors**2).mean(axis=1))) / 2)


def _cell_curves(samples: Samples) -> Curves:
    """A cell's phase error is taken for a true delay, as far as its slope allows."""
    rough = smooth(samples, most_order=0)
    lag = -np.angle(rough.coefficients[0]) / (2 * np.pi)
    whole_turns = np.round(rough.delay * samples.carrier - lag)
    return smooth(samples, most_order=0, expected=(lag + whole_turns) / samples.carrier)


def _resting_delays(survey: Survey, tone: Tone, cells: Curves) -> Floats:
    """[element]: the error of the cells that are in at rest, which the feeds have taken up."""
    beams = survey.plan.beams
    delay = np.zeros(beams.network.antennas)
    for depth, toggling in zip(beams.delay_depths, tone.model.by_layer(cells.delay), strict=True):
        are_in = beams.toggled(depth, np.zeros_like(beams.rest[depth]))
        delay -= spread((toggling * are_in).sum(axis=1), len(delay))
    return np.asarray(delay - delay.mean())
