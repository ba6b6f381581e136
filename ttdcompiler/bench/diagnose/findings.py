"""Each finding with its evidence: how the readings fit with it, and how without."""

import math

import numpy as np

from ttdcompiler.bench.diagnose.faults import OF_PLACES, Fault, by_finding
from ttdcompiler.bench.diagnose.result import Finding
from ttdcompiler.bench.diagnose.unsettled import Unsettled
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed
from ttdcompiler.bench.diagnose.wording import Wording

_CLUES = {
    "feeds": "the phases at the probe",
    "band": "the delays to the probe",
    "probes": "the changes of phase between the probes",
}
_PLAINLY_WORSE = 1.1  # a ratio of misfits that is worth quoting
_PLAINLY_WEAKER_DB = 3.0


def findings_of(scales: Scales, best: Weighed, unsettled: Unsettled) -> list[Finding]:
    words, findings = Wording(scales.chain), []
    for group in by_finding(best.faults):
        fault, without = group[0], scales.weigh(best.faults.difference(group), best)
        layer = scales.chain.tiers[fault.depth].group.name
        level_is_open = fault in unsettled.open_levels
        findings.append(
            Finding(
                kind=fault.kind,
                summary=f"{words.stuck_bit(fault)} is stuck"
                if level_is_open
                else words.summary(group),
                evidence=_evidence(scales, fault, best, without),
                log10_odds=round((without.total - best.total) / math.log(10), 1),
                settled=unsettled.in_doubt.isdisjoint(group),
                layer=None if fault.kind in OF_PLACES else layer,
                chip=words.chip(fault),
                devices=words.devices(fault),
                antennas=words.antennas(fault),
                bits=tuple(each.bit for each in group if each.kind in ("inverted", "stuck")),
                level=fault.level if fault.kind == "stuck" and not level_is_open else None,
            )
        )
    return findings


def _evidence(scales: Scales, fault: Fault, best: Weighed, without: Weighed) -> str:
    """The plainest of the three kinds."""
    return (
        _by_misses(best, without)
        or _by_level(scales, fault, without)
        or _by_phases(fault, best, without)
        or "many readings each fit a little better with this"
    )


def _by_misses(best: Weighed, without: Weighed) -> str | None:
    pairs = (
        (old.misfit[block], new.misfit[block])
        for old, new in zip(without.fits[0], best.fits[0], strict=True)
        for block in new.misfit
    )
    before, after = max(pairs, key=lambda pair: pair[0] / pair[1])
    if before < _PLAINLY_WORSE * after:
        return None
    off = f"{before:.1%}" if before < 1 else "over 100%"
    return f"the readings are off by {off} without this, and by {after:.1%} with it"


def _by_level(scales: Scales, fault: Fault, without: Weighed) -> str | None:
    if fault.kind not in ("dead", "unlatched", "stuck"):
        return None
    size = float(without.feeds.sizes[scales.chain.behind(fault)].max())
    if (below_db := -20 * math.log10(max(size, 1e-3))) < _PLAINLY_WEAKER_DB:
        return None
    return f"what follows the codes there is {below_db:.0f} dB below the other elements"


def _by_phases(fault: Fault, best: Weighed, without: Weighed) -> str | None:
    pairs = zip(without.feeds.agreements, best.feeds.agreements, strict=True)
    old, new = max(pairs, key=lambda pair: pair[1].evidence - pair[0].evidence)
    chosen = list(fault.devices) if fault.kind == "swapped" else ~best.feeds.dead
    before, after = (math.degrees(np.mean(each.errors[chosen] ** 2) ** 0.5) for each in (old, new))
    if new.evidence <= old.evidence or before < _PLAINLY_WORSE * after:
        return None
    clue = _CLUES[new.clue.source]
    return f"{clue} are off by {before:.0f} deg without this, and by {after:.0f} deg with it"
