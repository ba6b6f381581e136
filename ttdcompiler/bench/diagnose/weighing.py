"""The weight of evidence for a hypothesis: its fits, its feeds, and how likely it was before."""

import math
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Progress, power_of
from ttdcompiler.bench.align.retrieval import pseudo_inverse, retrieve
from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.faults import (
    MIRRORED,
    Fault,
    Hypothesis,
    among,
    by_finding,
    of_codes,
)
from ttdcompiler.bench.diagnose.feeds import Feeds, Fits, judge_feeds
from ttdcompiler.bench.diagnose.fit import Fit, delay_cells, fit, stretched
from ttdcompiler.bench.diagnose.places import Places
from ttdcompiler.bench.diagnose.survey import Survey

# Nats of evidence that any finding must earn, beyond those that say which device or bit it is.
# Fewer would find fainter faults, and raise more false alarms.
_FINDING = 6.5

TASK = "weighing the evidence"


@dataclass(frozen=True, eq=False)
class Weighed:
    faults: Hypothesis
    fits: Fits
    feeds: Feeds
    rarity: float  # nats: how unlikely these faults were before any reading

    @property
    def surprise(self) -> float:
        """Of the readings alone."""
        return sum(fit.surprise for fits in self.fits for fit in fits) + self.feeds.surprise

    @property
    def total(self) -> float:
        """The hypothesis with the least is the most probable."""
        return self.surprise + self.rarity


def rarity(chain: Chain, faults: Hypothesis) -> float:
    nats = math.inf if _contradicts_itself(faults) else 0.0
    for group in by_finding(faults):
        nats += _FINDING + sum(_which(chain, fault) for fault in group)
        if group[0].kind == "inverted":  # all pins together are likelier than any one alone
            bits = chain.tiers[group[0].depth].bits
            nats += 0.7 if len(group) == bits else 1 + len(group) * math.log(bits)
    return nats


def _contradicts_itself(faults: Hypothesis) -> bool:
    """Nothing more can be known of a dead device."""
    dead = [(f.depth, device) for f in among(faults, "dead") for device in f.devices]
    others = among(faults, "stuck", "unlatched")
    return any((f.depth, device) in dead for f in others for device in f.devices)


def _which(chain: Chain, fault: Fault) -> float:
    """Mostly the logarithm of how many such faults there are. The small terms break ties."""
    tier = chain.tiers[fault.depth]
    match fault.kind:
        case "sense":
            return 0.3 if tier.group.sense_confirmed else -1.0
        case "stuck":
            return math.log(2 * tier.devices * tier.bits) + 0.2 * fault.level
        case "dead":
            return math.log(tier.devices / len(fault.devices)) + (len(fault.devices) > 1)
        case "unlatched":
            return math.log(len(tier.chips)) + 1
        case "swapped":
            return len(fault.devices) * math.log(chain.elements) - 2.5
        case "crossed":
            return len(fault.devices) * math.log(tier.devices) + 1.5
        case "reversed":
            return 0.0 if fault.run == MIRRORED else 1.0
    return 0.0


class Scales:
    """Weighs hypotheses, and keeps every result. Fitting is the costly part."""

    def __init__(
        self, chain: Chain, places: Places, surveys: list[Survey], progress: Progress
    ) -> None:
        self.chain, self.places, self.surveys, self._progress = chain, places, surveys, progress
        self.weighed: dict[Hypothesis, Weighed] = {}
        self._fits: dict[Hypothesis, Fits] = {}

    def weigh(self, faults: Hypothesis, near: Weighed) -> Weighed:
        """`near` is a hypothesis that fits, and whose feeds are a start."""
        if faults in self.weighed:
            return self.weighed[faults]
        if (key := of_codes(faults)) not in self._fits:
            fits: list[list[Fit]] = []
            for probe, others in enumerate(near.fits):
                fits.append([])
                for tone, other in enumerate(others):
                    start = self.start_from(other, near.faults, faults, probe, tone)
                    fits[probe].append(self._fit(faults, probe, tone, start, fits[0]))
            self._fits[key] = fits
        return self._judge(faults, self._fits[key])

    def afresh(self, faults: Hypothesis) -> Weighed:
        """At the first probe alone, with no guess of the feeds."""
        tones = range(len(self.chain.tones))
        starts = (self.retrieved(faults, 0, tone)[0] for tone in tones)
        fits = [self._fit(faults, 0, tone, start, []) for tone, start in enumerate(starts)]
        return self._restart(faults, [fits])

    def at_all_probes(self, first: Weighed) -> Weighed:
        """Adds the later probes. They have few beams, so several starts are tried at each."""
        faults, fits = first.faults, list(first.fits)
        for probe in range(1, len(self.surveys)):
            later = []
            for tone in range(len(self.chain.tones)):
                starts = [self.retrieved(faults, probe, tone)[0], *self._moved(first, probe, tone)]
                tried = (self._fit(faults, probe, tone, start, list(fits[0])) for start in starts)
                later.append(min(tried, key=lambda each: each.surprise))
            fits.append(later)
        return self._restart(faults, fits)

    def retrieved(self, faults: Hypothesis, probe: int, tone: int) -> tuple[Complexes, float]:
        """Rough feeds from the leaf's block, and their misses as a share of a typical field."""
        columns, values = self._leaf_block(faults, probe, tone)
        start = retrieve(columns, values, coherent=self.surveys[probe].is_complex)
        return start, self._typical_miss(columns @ start, values)

    def start_from(
        self, other: Fit, its_faults: Hypothesis, faults: Hypothesis, probe: int, tone: int
    ) -> Complexes:
        """Feeds for `faults`, from those that were fitted under another hypothesis."""
        leaf, survey = self.chain.leaf, self.surveys[probe]
        if all(fault.depth != leaf.depth for fault in of_codes(faults ^ its_faults)):
            return np.append(other.feeds, other.direct)
        columns, values = self._leaf_block(faults, probe, tone)
        rows = survey.block == leaf.depth
        # The other fit lends its phases to amplitudes, and its trust to all readings.
        roots = np.sqrt(other.weights[rows])
        phases = np.exp(1j * np.angle(other.field[rows]))
        fields = [values] if survey.is_complex else [values * phases, values * phases.conj()]
        inverse = pseudo_inverse(columns * roots[:, None])
        starts: list[Complexes] = [inverse @ (field * roots) for field in fields]
        return min(starts, key=lambda start: self._typical_miss(columns @ start, values))

    def _moved(self, first: Weighed, probe: int, tone: int) -> list[Complexes]:
        """The first probe's feeds as a later probe should see them, and their mirror image."""
        if self.surveys[probe].is_complex:
            return []
        later = self.places.advance[probe] - self.places.advance[0]
        turn = np.exp(2j * np.pi * self.chain.tones[tone] * later[self.places.of(first.faults)])
        return [np.append(first.fits[0][tone].feeds * each, 0) for each in (turn, turn.conj())]

    def _leaf_block(self, faults: Hypothesis, probe: int, tone: int) -> tuple[Complexes, Complexes]:
        """Its terms with a column for the direct path, and its readings."""
        survey = self.surveys[probe]
        rows = survey.block == self.chain.leaf.depth
        terms = self.chain.terms(survey.codes_of(rows), faults, tone)
        return np.column_stack([terms, np.ones(len(terms))]), survey.values[tone][rows]

    def _typical_miss(self, field: Complexes, values: Complexes) -> float:
        is_complex = self.surveys[0].is_complex
        squares: Floats = power_of(values - (field if is_complex else np.abs(field)))
        usual = np.minimum(squares, 4 * np.quantile(squares, 0.8)).mean()
        return math.sqrt(usual / self.chain.elements / (2 if is_complex else 1))

    def _fit(
        self, faults: Hypothesis, probe: int, tone: int, start: Complexes, at_first: list[Fit]
    ) -> Fit:
        self._progress(TASK, 0, 1)  # how many fits the search will need is not known
        survey = self.surveys[probe]
        terms = self.chain.terms(survey.codes, faults, tone)
        cells = delay_cells(self.chain, survey, faults, tone)
        if probe:  # the cells are as the first probe found them
            return fit(survey, tone, stretched(terms, cells, at_first[tone].stretch), [], start)
        return fit(survey, tone, terms, cells, start)

    def _restart(self, faults: Hypothesis, fits: Fits) -> Weighed:
        self.weighed, self._fits = {}, {of_codes(faults): fits}
        return self._judge(faults, fits)

    def _judge(self, faults: Hypothesis, fits: Fits) -> Weighed:
        feeds = judge_feeds(self.chain, self.places, faults, fits, self.surveys[0].is_complex)
        self.weighed[faults] = Weighed(faults, fits, feeds, rarity(self.chain, faults))
        return self.weighed[faults]
