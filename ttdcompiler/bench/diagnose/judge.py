"""Whether the best hypothesis fits at all. The best of a bad lot must not become a profile."""

import math
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Bools
from ttdcompiler.bench.diagnose.chain import Tier
from ttdcompiler.bench.diagnose.places import Agreement
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed
from ttdcompiler.bench.diagnose.wording import Wording
from ttdcompiler.bench.rig import BenchError

# Shares of a typical field. A model that has nothing to do with the board misses by 0.45 or more.
_TOO_NOISY = 0.25
_WORST_MISFIT = 0.3
_UNEXPLAINED = 0.16  # beyond the noise; parts that are off by 10 degrees and 1 dB stay within it
_UNEXPLAINED_GAIN = 0.22  # an attenuator also turns the phase, and its profile does not say how
NOTABLE_MISFIT = 0.07

_FEWEST_CLEAR = 4  # elements, before the probes are said to disagree
_WORST_SCATTER_RAD = math.radians(45)


class Misfit(NamedTuple):
    """Of one block of beams, as shares of a typical field."""

    probe: int
    tier: Tier
    size: float
    noise: float
    most_noise: float

    @property
    def unexplained(self) -> float:
        return math.sqrt(max(0.0, self.size**2 - self.most_noise**2))


def misfits(scales: Scales, best: Weighed) -> list[Misfit]:
    first = scales.surveys[0]  # the later ones have too few repeats to bound their own noise
    return [
        Misfit(
            probe, scales.chain.tiers[depth], max(fit.misfit[depth] for fit in fits),
            survey.noise, max(survey.most_noise, first.most_noise),
        )
        for probe, (survey, fits) in enumerate(zip(scales.surveys, best.fits, strict=True))
        for depth in fits[0].misfit
    ]  # fmt: skip


def require_fit(scales: Scales, best: Weighed, probes: list[str]) -> None:
    if not (doubt := _misfit_doubt(scales, best, probes) or _probes_doubt(scales, best)):
        return
    raise BenchError(f"{doubt}\nNo profile was written.")


def _misfit_doubt(scales: Scales, best: Weighed, probes: list[str]) -> str | None:
    for probe, tier, size, _, most_noise in (found := misfits(scales, best)):
        if min(size, most_noise) > _TOO_NOISY and tier is scales.chain.leaf:
            return (
                f"too noisy to judge: at {probes[probe]} the readings scatter by {size:.0%} of a "
                "typical field\nRaise --average or the source's power, or bring the probe nearer."
            )
    for misfit in found:
        limit = _UNEXPLAINED_GAIN if misfit.tier.group.kind == "gain" else _UNEXPLAINED
        is_bad = misfit.unexplained > limit or misfit.size > _WORST_MISFIT
        if is_bad and misfit.probe:
            return (
                f"the readings at {probes[0]} fit the board, but those at {probes[misfit.probe]} "
                f"are off by {misfit.size:.0%} of a typical field\nCheck that the probe stood "
                "still there, with a signal that is neither weak nor an overload."
            )
        if is_bad:
            chains = " Check --chain." if scales.chain.board.rf_chains > 1 else ""
            return (
                f"no fault that ttdc knows explains the readings: at {probes[misfit.probe]}, the "
                f"beams that vary layer {misfit.tier.group.name!r} are off by {misfit.size:.0%} of "
                f"a typical field, and the noise is {misfit.noise:.0%}\n"
                "Check that layer's part, bits, step and word length, the order of the layers on "
                "their select, and --carrier. If the receiver may be overloaded or slow, lower "
                f"the power or raise --settle.{chains}"
            )
    return None


def _probes_doubt(scales: Scales, best: Weighed) -> str | None:
    if scales.chain.leaf.bits == 1 and not scales.surveys[0].is_complex:
        return None  # beside a direct path, power shows only half of each one-bit feed
    for agreement in (each for each in best.feeds.agreements if each.clue.source == "probes"):
        errors = agreement.errors[is_clear(agreement, best)]
        if len(errors) < max(_FEWEST_CLEAR, np.count_nonzero(~best.feeds.dead) / 2):
            continue
        scatter = math.sqrt(np.mean(errors**2))
        if scatter > _WORST_SCATTER_RAD or not agreement.evidence:
            noun = Wording(scales.chain).noun
            return (
                f"the probes disagree: from one to another, the {noun}s' phases change by "
                f"{math.degrees(scatter):.0f} deg more or less than their places explain\n"
                "Check that the probe was moved, and to within a few degrees of where --probe "
                "says; give a position if it is near. Then check the spacing, and the order of "
                f"the {noun}s. With one --probe, all but their places can still be diagnosed."
            )
    return None


def is_clear(agreement: Agreement, best: Weighed) -> Bools:
    """[element] whether its phase is known to within 18 degrees."""
    return (agreement.clue.variances < 0.1) & ~best.feeds.dead
