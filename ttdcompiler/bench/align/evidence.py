"""Figures that tell a true fit from a chance one, and a wrong profile from noise.

A fit always gives some board, and from powers alone it can explain half of pure noise. So it is
held against a fit to the same readings in a shuffled order, and against beams that it never saw.
What it leaves over is noise if the reference beam scatters as much from itself; beyond that it
is misfit. Both are stated as a share of a random beam's power, which for misfit is also the
share that it would take from a steered beam.
"""

from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Progress, power_of
from ttdcompiler.bench.align.survey import Prediction, Survey, Tone

_LEAST_EXPLAINED = 0.3  # of the readings' variance
# No fit to shuffled readings explains this much, so none is made: of few readings, and of many.
_BEYOND_CHANCE, _MANY_READINGS = (0.97, 0.85), 300
_CHANCE_RATIO = 0.55  # what a fit may leave over, against what the shuffled one leaves
_ONLY_ONE_SENSE = 0.8  # of complex readings, the wrong sense explains next to nothing
_FALSE_ALARMS = 0.005  # the chance that noise alone passes for misfit
_HELD_OUT_SIGMAS, _WARY_SIGMAS = 2.0, 1.6  # the rms miss that noise alone may leave
_OUTLIER_MARGIN = 5  # a few beams may hold this many times their share of outliers
_DECISIVE = 10.0, 0.05  # in log-evidence: at least, and for each element


def is_decisive(lead: float | None, survey: Survey) -> bool:
    """Whether one account of the readings, ahead by this log-evidence, rules out the other."""
    least, for_each_element = _DECISIVE
    return lead is not None and lead > least + for_each_element * len(survey.positions)


def other_sense(survey: Survey, tone: Tone, progress: Progress) -> Tone | None:
    """The fit with lead and lag exchanged, where it could be better or worse than this one."""
    if survey.coherent:
        worth_trying = _explained(tone) < _ONLY_ONE_SENSE
    else:
        worth_trying = survey.places > 1 or survey.plan.fits_cells
    if not survey.plan.beams.have_sense or not worth_trying:
        return None
    return replace(survey, other_sense=True).fit(tone.index, progress)


def with_leak(survey: Survey, tone: Tone, progress: Progress) -> tuple[Survey, Tone]:
    """The survey and its fit with a path round the array, if the readings call for one."""
    if survey.has_direct_path or not misfit(survey, [tone]):
        return survey, tone
    leaky = replace(survey, has_direct_path=True)
    refitted = leaky.fit(tone.index, progress)
    if is_decisive(tone.fit.surprise - refitted.fit.surprise, survey):
        return leaky, refitted
    return survey, tone


def wild_readings(tones: list[Tone]) -> Bools:
    """[reading]: set aside at most frequencies."""
    return np.asarray(np.mean([tone.fit.kept for tone in tones], axis=0) < 0.5)


def follows_codes(survey: Survey, tones: list[Tone], progress: Progress) -> bool:
    """Whether the fit explains clearly more of the readings than chance would."""
    explained = np.mean([_explained(tone) for tone in tones])
    ample = len(tones[0].readings) > max(_MANY_READINGS, 5 * len(survey.positions))
    if survey.coherent or not _LEAST_EXPLAINED < explained < _BEYOND_CHANCE[ample]:
        return bool(explained > _LEAST_EXPLAINED)
    plan, readings, (tone,) = survey.plan, survey.readings.copy(), tones
    varied = np.flatnonzero((plan.place == 0) & ~plan.is_reference & ~plan.is_held_out)
    readings[varied] = readings[np.random.default_rng(0).permutation(varied)]
    shuffled = replace(survey, readings=readings).fit(tone.index, progress)
    if survey.has_direct_path and _explained(shuffled) < _LEAST_EXPLAINED / 2:
        return True  # beside a strong direct path the fit is nearly linear, and cannot cheat
    freedom = max(len(varied) - 2 * len(survey.positions), len(varied) / 4)
    needed = -freedom / 2 * np.log(_CHANCE_RATIO) + 2 * np.sqrt(freedom)
    return bool(shuffled.fit.surprise - tone.fit.surprise > needed)


def left_over(tones: list[Tone]) -> float:
    """Noise and misfit together."""
    variances = (tone.fit.noise.variance(power_of(tone.fit.predicted)) for tone in tones)
    pairs = zip(variances, tones, strict=True)
    return float(np.mean([2 * variance.mean() / tone.scattered.mean() for variance, tone in pairs]))


def misfit(survey: Survey, tones: list[Tone]) -> float:
    """What is left over beyond the noise; 0 if that may be chance."""
    from scipy.special import chdtri

    reference = survey.plan.is_reference[~survey.plan.is_held_out]
    scatter, freedom = 0.0, 0
    for tone in tones:
        fit, place = tone.fit, tone.model.place
        deviation = np.sqrt(fit.noise.variance(power_of(fit.predicted)))
        groups = [fit.misses[reference & (place == here)] for here in range(survey.places)]
        if survey.more_repeats is not None:
            scale = tone.reading_scale[-1] * deviation[reference][-1]
            groups.append(survey.more_repeats[:, tone.index] / scale)
        for group in groups:
            repeats = tone.model.parts(_without_wild(group))
            scatter += repeats.shape[1] * repeats.var(axis=1).sum()
            freedom += len(repeats) * (repeats.shape[1] - 1)
    # Some noise is common to a whole sweep, so its frequencies do not count as more repeats.
    sure = freedom / len(tones)
    if not freedom or scatter / freedom * sure > chdtri(sure, 1 - _FALSE_ALARMS):
        return 0.0
    return left_over(tones) * (1 - scatter / freedom)


def held_out_misfit(
    measured: Complexes, predicted: Prediction, *, outliers: float = 0.0, wary: bool = False
) -> float:
    """The share of random beams that the fit missed, or 0 where noise accounts for the misses.

    The worst few are left out, and more of them where a share of the other readings were
    `outliers`. `wary` keeps them, and asks for less proof: it is for where a false alarm only costs
    more readings.
    """
    squares = power_of(measured - predicted.values) / (2 if np.iscomplexobj(measured) else 1)
    scaled = (squares / predicted.variance).mean(axis=0)
    spared = 1 + len(scaled) // 10 + round(_OUTLIER_MARGIN * outliers * len(scaled))
    used = scaled.argsort()[: None if wary else -min(spared, len(scaled) // 2)]
    if scaled[used].mean() < (_WARY_SIGMAS if wary else _HELD_OUT_SIGMAS) ** 2:
        return 0.0
    return 2 * float(((squares - predicted.variance) / predicted.scattered)[:, used].mean())


def _without_wild(misses: Complexes) -> Complexes:
    """Of one beam's misses, in standard deviations: those that lie near the middle one."""
    middle = misses[np.argsort(misses.real)[len(misses) // 2]]
    return np.asarray(misses[np.abs(misses - middle) < 5])


def _explained(tone: Tone) -> float:
    """The share of the readings' variance, at the first place, that is not left as noise."""
    fit, first = tone.fit, tone.fit.kept & (tone.model.place == 0)
    if not first.any():
        return 0.0
    gains = np.abs(tone.model.gains(fit.unknowns)[first])
    noise = np.mean(fit.noise.variance(power_of(fit.predicted[first])) / gains**2)
    steady = tone.readings[first] / gains
    return float(1 - len(tone.model.parts(steady)) * noise / max(np.var(steady), 1e-300))
