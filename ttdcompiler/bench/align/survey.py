"""A plan with its readings, and the fit of the board to them, one frequency at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import (
    SPEED_OF_LIGHT,
    Bools,
    Complexes,
    Floats,
    Ints,
    Progress,
    decibels,
    no_progress,
    power_of,
)
from ttdcompiler.bench.align.guess import first_guesses
from ttdcompiler.bench.align.hidden_half import HiddenLoss, trim_hidden_half
from ttdcompiler.bench.align.model import Model
from ttdcompiler.bench.align.plan import Plan
from ttdcompiler.bench.align.refine import Fit, refine
from ttdcompiler.solve.network import Codes
from ttdcompiler.solve.tree import spread

PROBE_ERROR = 0.03  # radians by which a probe's stated direction is typically off
_READINGS_IN_A_SPAN = 24  # drift is a straight line over so many; fewer follow it more closely
_FEWEST_SPANS, _MOST_SPANS = 2, 16
_SAME_BOARD = 0.97  # the correlation of two fits' feeds

# A cable is smooth over frequency, so more frequencies than this cost time and add little.
_FEWEST_TONES, _MOST_TONES = 7, 21
_TONES_TIMES_ELEMENTS = 21 * 256


@dataclass(frozen=True, eq=False)
class Tone:
    """The fit at one frequency. Its terms and readings are scaled to about unit size."""

    index: int  # among the survey's frequencies
    model: Model  # of the readings that were not held out
    readings: Complexes
    fit: Fit
    term_scale: float
    reading_scale: Floats  # [place]
    mirror_lead: float | None  # in log-evidence over its mirror image, where it has one
    hidden: HiddenLoss | None  # where a direct path hides half of each feed

    @cached_property
    def scattered(self) -> Floats:
        """[reading] the power of a random beam there, without any direct path."""
        unknowns = self.fit.unknowns
        varying = self.model.terms.var(axis=0) @ power_of(unknowns.feeds)
        return np.asarray(varying * power_of(self.model.gains(unknowns)) + 1e-300)


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays of [tone, beam], as the instrument reads: S21, or the root of mW."""

    values: Complexes
    variance: Floats  # of one part of a reading, from the noise and from the fit
    scattered: Floats  # [tone, 1] the power of a random beam


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    plan: Plan
    readings: Complexes  # [reading, frequency] S21, or the root of mW
    frequencies: Floats
    advance: Floats  # [place, element] seconds by which each wave is early at the probe
    positions: Floats  # [element, xyz]
    has_direct_path: bool = False
    more_repeats: Complexes | None = None  # [reading, frequency] of the reference, read afterward
    other_sense: bool = False  # suppose that each phase code leads where the profile says it lags

    @property
    def coherent(self) -> bool:
        return bool(np.iscomplexobj(self.readings))

    @property
    def places(self) -> int:
        return len(self.advance)

    @property
    def tilt_axes(self) -> Bools:
        """[x, y] whether the elements lie apart that way, so that a probe's tilt shows."""
        return np.asarray(np.ptp(self.positions[:, :2], axis=0) > 0)

    def levels_db(self) -> Iterator[tuple[Floats, Floats]]:
        """For each place: the levels of the varied beams, and those of the reference."""
        levels, again = decibels(power_of(self.readings).mean(axis=1)), self.plan.is_reference
        for place in range(self.places):
            here = self.plan.place == place
            repeats = levels[here & again]
            if place == self.places - 1 and self.more_repeats is not None:
                repeats = np.append(repeats, decibels(power_of(self.more_repeats).mean(axis=1)))
            yield levels[here & ~again], repeats

    def tones(self) -> list[int]:
        """The frequencies to fit, from the carrier outward."""
        count = len(self.frequencies)
        most = np.clip(_TONES_TIMES_ELEMENTS // len(self.positions), _FEWEST_TONES, _MOST_TONES)
        chosen = np.arange(count)
        if count > most:
            # Uneven steps keep a long cable from passing for a short one.
            steps = np.linspace(0, count - 1, most)
            steps[1:-1] += np.random.default_rng(0).uniform(-0.4, 0.4, most - 2) * steps[1]
            chosen = np.unique(steps.round().astype(int))
        offsets = np.abs(self.frequencies[chosen] - self.plan.beams.network.carrier)
        return list(chosen[offsets.argsort(kind="stable")].tolist())

    def fit(self, index: int, progress: Progress = no_progress) -> Tone:
        used = ~self.plan.is_held_out
        place, readings = self.plan.place[used], self.readings[used, index]
        model = self._model(self.plan.codes_of(used), place, np.linspace(0, 1, len(place)), index)
        term_scale = float(np.sqrt(power_of(model.terms).sum(axis=1).mean())) or 1.0
        levels = [np.median(np.abs(readings[place == here])) for here in range(self.places)]
        reading_scale = np.array([level or 1.0 for level in levels])
        model = replace(model, terms=model.terms / term_scale)
        readings = readings / reading_scale[place]
        fits = [
            refine(model, readings, guess, progress) for guess in first_guesses(model, readings)
        ]
        best, *mirror = sorted(fits, key=lambda fit: fit.surprise)
        lead = _lead(best, mirror[0]) if mirror else None
        hidden = None
        if mirror and self.has_direct_path and self.places == 1 and not model.toggled:
            best, hidden = trim_hidden_half(model, best)
        return Tone(index, model, readings, best, term_scale, reading_scale, lead, hidden)

    def predict(self, tones: list[Tone], codes: Codes) -> Prediction:
        """What these beams should read at the last place, as the run ends."""
        last = np.full(len(codes[0]), self.places - 1)
        values, variances, scattered = [], [], []
        for tone in tones:
            model = self._model(codes, last, np.ones(len(last)), tone.index)
            model, fit = replace(model, terms=model.terms / tone.term_scale), tone.fit
            predicted, scale = model.predict(fit.unknowns), tone.reading_scale[-1]
            variance = fit.noise.variance(power_of(predicted))
            variance += fit.variance_of(model.slopes(fit.unknowns))
            values.append(predicted * scale)
            variances.append(variance * scale**2)
            scattered.append(tone.scattered[-1:] * scale**2)
        return Prediction(np.array(values), np.array(variances), np.array(scattered))

    def _model(self, codes: Codes, place: Ints, moment: Floats, index: int) -> Model:
        beams, frequency = self.plan.beams, self.frequencies[index : index + 1]
        terms = np.exp(2j * np.pi * frequency * self.advance)[place]
        for stage, chosen in beams.network.in_series(codes):
            responses = stage.responses_at(chosen, frequency)[0]
            if self.other_sense and stage.kind == "phase":
                responses = responses.conj()
            terms *= spread(responses, terms.shape[1])
        across = self.positions[:, :2] - self.positions[:, :2].mean(axis=0)
        across = across[:, self.tilt_axes]
        depths = beams.delay_depths if self.plan.fits_cells else []
        spans = len(self.readings) // _READINGS_IN_A_SPAN
        return Model(
            terms=terms,
            coherent=self.coherent,
            place=place,
            places=self.places,
            moment=moment,
            drift_spans=int(np.clip(spans, _FEWEST_SPANS, _MOST_SPANS)),
            tilt=2 * np.pi * frequency / SPEED_OF_LIGHT * PROBE_ERROR * across,
            toggled=tuple(beams.toggled(depth, codes[depth]) for depth in depths),
            turning_bits=tuple(beams.turning.get(depth, 0) for depth in depths),
            has_direct_path=self.has_direct_path,
        )


def _lead(best: Fit, mirror: Fit) -> float:
    """Infinite where the mirror image, once refined, became the best board too."""
    one, other = best.unknowns.feeds, mirror.unknowns.feeds
    if abs(np.vdot(one, other)) > _SAME_BOARD * np.linalg.norm(one) * np.linalg.norm(other):
        return np.inf
    return mirror.surprise - best.surprise
