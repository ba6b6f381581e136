"""The verdict on a shaped beam, from what the simulated board puts out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import Bools, Floats, Progress, decibels, no_progress
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.shape.reference import Reference, reference_of
from ttdcompiler.spec.values.quantities import FREQUENCY
from ttdcompiler.verify.shape_envelope import Envelope, envelopes
from ttdcompiler.verify.shape_peaks import Pattern, Peak, highest
from ttdcompiler.verify.shape_widths import beam_widths
from ttdcompiler.verify.shape_zones import Zone, charts_of, zones_of

# The RMS miss, against the taper's RMS, past which the taper is not there. Steps of 4 dB leave
# 0.13, and equal amplitudes miss a 30 dB Taylor taper by 0.38.
_MOST_AMPLITUDE_ERROR = 0.2
_AS_GOOD_DB = 0.1  # codes may break a mask this much less than a settled floating-point design


class _Worst(NamedTuple):
    margin_db: float
    zone: Zone
    peak: Peak


@dataclass(frozen=True, eq=False)
class Findings:
    """About a run of beams. Arrays are [beam, chain]."""

    beams: slice
    float_gain_db: Floats
    insertion_loss_db: Floats
    amplitude_error: Floats
    levels: dict[str, Floats] = field(default_factory=dict)  # with a mask, by their JSON keys
    worst: dict[tuple[int, int], _Worst] = field(default_factory=dict)  # by beam and chain

    @property
    def mask_kept(self) -> Bools:
        # The margin is NaN where a main lobe leaves no sidelobes to judge.
        return ~(self.levels.get("mask_margin_db", 0 * self.float_gain_db) < 0)

    @property
    def kept(self) -> Bools:
        """Whether the mask holds and the taper is there."""
        return self.mask_kept & (self.amplitude_error <= _MOST_AMPLITUDE_ERROR)


class ShapeJudge:
    """Each `output` is the simulated board's, as [beam, chain, element], for the run `beams`."""

    def __init__(self, goal: Goal, networks: Sequence[Network]) -> None:
        assert goal.shape
        self.goal, self.shape, self.networks = goal, goal.shape, networks
        self._carrier, self._bandwidth = networks[0].carrier, networks[0].bandwidth
        self._references: dict[tuple[int, int, int], Reference] = {}

    def undone(self, output: Response) -> Response:
        """Without the phases of the weights. A shaped beam's gain is taken from this."""
        return replace(output, flat=output.flat * self.shape.phasors.conj())

    def _pattern(self, output: Response, row: int, chain: int) -> Pattern:
        own = output.arranged(lambda values: values[row, chain])
        lit = replace(own, delay=own.delay - self.goal.arrival(chain))
        low, high = (self._carrier + side * self._bandwidth / 2 for side in (-1, 1))
        return Pattern(lit, self.goal.positions_of(chain), low, high)

    def examine(
        self,
        output: Response,
        beams: slice,
        gain_db: Floats,
        delivered: Floats,
        progress: Progress = no_progress,
    ) -> Findings:
        """`delivered[beam, chain, element]` is each element's mean power over the band."""
        rows, chains = gain_db.shape
        float_gain, wanted = np.empty((rows, chains)), np.empty(delivered.shape)
        worst, levels = {}, dict[str, Floats]()
        for chain in range(chains):
            for run in self._runs(beams):
                own = slice(run.start - beams.start, run.stop - beams.start)
                reference = self._reference(run, chain, progress)
                float_gain[own, chain], wanted[own, chain] = reference.gain, reference.amplitudes
                if not self.shape.mask:
                    continue
                pattern = self._pattern(output, own.start, chain)
                found = list(self._zones(pattern, run.start, chain, gain_db[own.start, chain]))
                for key, level in _levels(found).items():
                    levels.setdefault(key, np.full((rows, chains), np.nan))[own, chain] = level
                if found:
                    worst[run.start, chain] = min(found, key=lambda zone: zone.margin_db)
        error = self._amplitude_error(np.sqrt(delivered), wanted)
        insertion = _insertion_loss_db(delivered, wanted**2)
        return Findings(beams, decibels(float_gain), insertion, error, levels, worst)

    def figures(self, output: Response, findings: Findings) -> dict[str, Floats]:
        """[beam, chain] arrays for the beams' rows, by their JSON keys."""
        weights = output.at(np.array([self._carrier]))[..., 0]
        spent = weights.shape[-1] * (np.abs(weights) ** 2).sum(axis=-1)
        figures = {"taper_efficiency": np.abs(weights).sum(axis=-1) ** 2 / np.maximum(spent, 1e-30)}
        if self.goal.focus is None and np.allclose(self.shape.phasors, 1):
            figures |= beam_widths(weights, self.goal, findings.beams, self._carrier)
        return findings.levels | figures

    def envelopes(self, output: Response, beam: int, chain: int, gain_db: float) -> list[Envelope]:
        """Cuts of the pattern with the mask, for an `output` that holds this beam alone."""
        target = self.goal.angle_deg[beam, chain], self.goal.elevation_deg[beam, chain]
        zones = list(zones_of(self.goal, beam, chain))
        return envelopes(self._pattern(output, 0, chain), zones, target, gain_db)

    def failures(self, runs: Sequence[Findings]) -> Iterator[str]:
        """A line for the worst broken mask, and one for the worst taper."""
        worst = {place: zone for run in runs for place, zone in run.worst.items()}
        if broken := {beam for (beam, _), zone in worst.items() if zone.margin_db < 0}:
            beam, chain = min(worst, key=lambda place: worst[place].margin_db)
            zone, reference = worst[beam, chain], self._reference(slice(beam, beam + 1), chain)
            breach, cause = _breach(zone), _cause(reference, -zone.margin_db)
            yield f"{self._name(beam, chain)} {breach}{self._others(len(broken))}; {cause}"
        errors = np.concatenate([run.amplitude_error for run in runs])
        if count := int((errors > _MOST_AMPLITUDE_ERROR).any(axis=1).sum()):
            beam, chain = divmod(int(errors.argmax()), errors.shape[1])
            yield (
                f"{self._name(beam, chain)} misses its taper: the amplitudes are off by "
                f"{errors.max():.0%} RMS, and the limit is {_MOST_AMPLITUDE_ERROR:.0%}"
                f"{self._others(count)}; the attenuators are too short, too coarse or faulty, or "
                "the paths are too uneven"
            )

    def _runs(self, beams: slice) -> list[slice]:
        """A mask is solved for one beam at a time."""
        if self.shape.mask:
            return [slice(beam, beam + 1) for beam in range(beams.start, beams.stop)]
        return [beams]

    def _reference(self, beams: slice, chain: int, progress: Progress = no_progress) -> Reference:
        while self.goal.like_previous(chain):
            chain -= 1
        if (key := (beams.start, beams.stop, chain)) not in self._references:
            total = len(self.goal.angle_deg)
            self._references[key] = reference_of(
                self.networks[chain],
                self.goal,
                beams,
                chain,
                lambda: progress("verifying", beams.start, total),
            )
        return self._references[key]

    def _zones(self, pattern: Pattern, beam: int, chain: int, gain_db: float) -> Iterator[_Worst]:
        for zone in zones_of(self.goal, beam, chain):
            if peak := highest(pattern, charts_of(zone, pattern)):
                level_db = float(decibels(np.array(peak.power))) - gain_db
                yield _Worst(zone.limit_db - level_db, zone, peak)

    def _amplitude_error(self, amplitudes: Floats, of_reference: Floats) -> Floats:
        """To `sidelobes` a taper is only a ceiling. Nulls may bend it as floating point does."""
        shape = self.shape
        if shape.amplitudes is None or (shape.mask and shape.mask.sidelobes_db is not None):
            return np.zeros(amplitudes.shape[:2])
        return np.minimum(_miss(amplitudes, shape.amplitudes), _miss(amplitudes, of_reference))

    def _name(self, beam: int, chain: int) -> str:
        return f"beam {beam}, chain {chain} at {self.goal.angle_deg[beam, chain]:.6g} deg"

    def _others(self, count: int) -> str:
        beams = len(self.goal.angle_deg)
        return f" ({count} of {beams} beams fail so)" if beams > 1 else ""


def _levels(zones: list[_Worst]) -> dict[str, float]:
    levels: dict[str, float] = {}
    for margin_db, zone, _ in zones:
        key = "sidelobe_db" if zone.null is None else "null_db"
        levels[key] = max(levels.get(key, -np.inf), zone.limit_db - margin_db)
    if zones:
        levels["mask_margin_db"] = min(zone.margin_db for zone in zones)
    return levels


def _breach(worst: _Worst) -> str:
    zone, (x, y, z) = worst.zone, worst.peak.towards
    angle, elevation = np.degrees([np.arctan2(x, z), np.arcsin(np.clip(y, -1, 1))]).round(2) + 0.0
    where = f"{angle:g} deg" + (f", elevation {elevation:g} deg," if elevation else "")
    what = "the sidelobes reach" if zone.null is None else f"null {zone.null} rises to"
    return (
        f"breaks its mask by {max(-worst.margin_db, 0.01):.2f} dB: {what} "
        f"{zone.limit_db - worst.margin_db:.2f} dB at {where} and "
        f"{FREQUENCY.show(worst.peak.frequency, 5)}, and the limit is {zone.limit_db:g} dB"
    )


def _cause(reference: Reference, breach_db: float) -> str:
    """Floating point is a search too. That it breaks a mask proves nothing, least of all where
    it has not settled, or the codes did better."""
    if not reference.breach_db:
        return (
            "floating point keeps this mask, so the likely cause is the parts' steps, ranges, "
            "faults or measured errors; relax the mask, or use finer parts"
        )
    if reference.is_settled and reference.breach_db <= breach_db + _AS_GOOD_DB:
        finding = (
            f"the best design found in floating point breaks this mask too, by "
            f"{reference.breach_db:.2f} dB, so the likely limit is the aperture or the band"
        )
    else:
        finding = (
            f"the search in floating point ended {reference.breach_db:.2f} dB short without "
            "finding its best, so it is not known whether finer parts could keep this mask"
        )
    return f"{finding}; relax a level, widen the main lobe, or narrow a null or the band"


def _insertion_loss_db(delivered: Floats, wanted: Floats) -> Floats:
    """How much less power the live elements get than in floating point.

    So the attenuation that the shape asks for is no loss, and the steering loss is the loss of
    aperture efficiency. Elements that get more than was asked cannot make the parts look better
    than the strongest of them shows.
    """
    asked = np.where(delivered > 0, wanted, 0).sum(axis=-1)
    passed = np.divide(delivered.sum(axis=-1), asked, out=np.ones(asked.shape), where=asked > 0)
    strongest = delivered.max(axis=-1) / wanted.max(axis=-1)
    passed = np.where(asked > 0, np.minimum(passed, strongest), 1)
    return np.asarray((-decibels(passed)).round(10) + 0.0)


def _miss(amplitudes: Floats, wanted: Floats) -> Floats:
    """The RMS difference at the best common level. Silent elements count as steering loss."""
    wanted = np.where(amplitudes > 0, wanted, 0)
    both = (amplitudes**2).sum(axis=-1) * (wanted**2).sum(axis=-1)
    alike = (amplitudes * wanted).sum(axis=-1) ** 2 / np.maximum(both, 1e-300)
    return np.asarray(np.sqrt(np.maximum(1 - alike, 0)))
