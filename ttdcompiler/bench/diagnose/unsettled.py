"""What the readings leave open, each with the readings that would settle it."""

import math
from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.bench.diagnose import judge
from ttdcompiler.bench.diagnose.changes import mirror_image, opposite, other_level
from ttdcompiler.bench.diagnose.faults import SOUND, Fault, Hypothesis, among, inversions
from ttdcompiler.bench.diagnose.screening import cell_sizes
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed, rarity
from ttdcompiler.bench.diagnose.wording import Wording, listed

_TELLING = 6.0  # nats by which the readings must prefer one of two boards, to have told them apart
_CLOSE = 3.0  # nats: a rival hypothesis within this of the best is worth naming
_MOST_RIVALS = 3
_HIDDEN_CELL = 0.7  # a cell of a whole turn or more that moves the field by less hides in its error
_WEAK_DB = 5.0
_UNSEEN = 0.15  # a standard error of a feed, against the usual one, that can hide its death
_STRAY_RAD = math.radians(30)


@dataclass
class Unsettled:
    lines: list[str] = field(default_factory=list)
    in_doubt: Hypothesis = SOUND  # findings that another explanation could replace
    open_levels: Hypothesis = SOUND  # stuck bits that could as well be at the other level


def unsettled_by(scales: Scales, best: Weighed) -> Unsettled:
    review = _Review(scales, best)
    review.lead_and_lag()
    review.order_of_elements()
    review.stuck_levels()
    review.rivals()
    review.hidden_cells()
    review.misfit()
    review.odd_sizes()
    review.odd_phases()
    return review.result


class _Review:
    def __init__(self, scales: Scales, best: Weighed) -> None:
        self.scales, self.best, self.chain = scales, best, scales.chain
        self.words, self.result = Wording(scales.chain), Unsettled()
        self.by_power = not scales.surveys[0].is_complex
        self.covered: set[Hypothesis] = {SOUND}  # changes that need no further word

    def lead_and_lag(self) -> None:
        change, faults = mirror_image(self.chain, self.best.faults), self.best.faults
        if not (self.by_power and change):
            return
        if self._is_tie(change):
            another = "--probe at an angle that does not mirror another"
            if len(self.scales.surveys) == 1:
                another = "second --probe, 20 to 40 degrees from the first"
            self._say(
                f"lead against lag: power reads the same if {self._instead(change)}, and every "
                f"beam would then be mirrored about the probe. Add a {another}, "
                "or read with a VNA.",
                doubting=change,
            )
        both = change | self.scales.places.turned
        self.covered.add(both)
        if both & faults and not self._is_tie(change) and self._is_tie(both):
            self._say(
                f"the cause of a mirrored beam: power reads the same if {self._instead(both)}. "
                "Either profile gives the same beam toward any angle, but not at a near focus. "
                "A VNA tells them apart."
            )

    def order_of_elements(self) -> None:
        noun, agreements = self.words.noun, self.best.feeds.agreements
        gains = np.sum([each.by_place() for each in agreements], axis=0)
        kept = gains.diagonal()
        lost = kept[:, None] + kept - gains - gains.T
        live = ~self.best.feeds.dead
        pairs = np.triu(np.outer(live, live), 1)
        needed = rarity(self.chain, Hypothesis([Fault("swapped", devices=(0, 1))]))
        blind = np.argwhere(pairs & (lost < needed))
        another = "Add a --probe at another angle"
        if len(np.unique(self.scales.places.positions[:, 1])) > 1:
            another += " and elevation"
        places = self.scales.places
        if ties := [
            each for each in (places.mirrored, places.turned) if each and self._is_tie(each)
        ]:
            self._say(
                f"the order of the {noun}s: reversed ones would read the same, and swapped ones "
                f"may. {another}{', or read with a VNA' if self._is_half_seen() else ''}.",
                doubting=SOUND.union(*ties),
            )
        elif len(blind):
            example = listed(noun, self.words.numbers[blind[0]].tolist())
            self._say(
                f"swapped {noun}s: {len(blind):,} of the {pairs.sum():,} pairs read much the same "
                f"either way round, such as {example}. {another}."
            )

    def stuck_levels(self) -> None:
        for fault in among(self.best.faults, "stuck"):
            if self._is_tie(other_level(fault)):
                self.result.open_levels |= {fault}
                mend = "The profile has a guess, and `ttdc align` makes up for a wrong one"
                if self.chain.tiers[fault.depth].group.kind == "delay":
                    mend += ", though over the whole band only with a VNA"
                self._say(
                    f"whether {self.words.stuck_bit(fault)} is stuck at 0 or at 1: the difference "
                    f"reads as an unequal feed does. {mend}."
                )

    def rivals(self) -> None:
        """Any other hypothesis that the search met, and that is nearly as probable."""
        best, alike = self.best, self._changes_of_no_effect()
        close = [each for each in self.scales.weighed.values() if each.total < best.total + _CLOSE]
        named = 0
        for rival in sorted(close, key=lambda each: each.total):
            change = rival.faults ^ best.faults
            same_dead = (rival.feeds.dead == best.feeds.dead).all()
            if any(change ^ other in self.covered for other in alike) or (
                same_dead and all(fault.kind == "dead" for fault in change)
            ):
                continue
            if named < _MOST_RIVALS:
                self._say(
                    f"the readings fit nearly as well if {self._instead(change)}. Read again with "
                    "a higher --average, another --probe or a VNA."
                )
            self.result.in_doubt |= change
            named += 1

    def hidden_cells(self) -> None:
        for tier in self.chain.tiers:
            turns = self.chain.tones[0] * np.array(tier.group.cell_delays)
            bits = np.flatnonzero((turns > 0.5) & (cell_sizes(tier) < _HIDDEN_CELL)).tolist()
            if bits:
                self._say(
                    f"{listed('bit', bits)} of layer {tier.group.name!r}: the delay is near a "
                    "whole number of turns, so a fault there may not show. Read again at another "
                    "--carrier, or with a VNA over a wide band."
                )

    def misfit(self) -> None:
        """Signs of something that no finding explains."""
        best = self.best
        worst = max(judge.misfits(self.scales, best), key=lambda misfit: misfit.unexplained)
        if worst.unexplained > judge.NOTABLE_MISFIT:
            self._say(
                f"the beams that vary layer {worst.tier.group.name!r} are still off by "
                f"{worst.size:.0%} of a typical field, and the noise is {worst.noise:.0%}. Its "
                "states may need `ttdc calibrate`, or a device may answer its code wrongly.",
                doubting=Hypothesis(among(best.faults, "dead", "unlatched")),
            )

    def odd_sizes(self) -> None:
        best, noun, numbers = self.best, self.words.noun, self.words.numbers
        sizes, errors = best.feeds.sizes, best.feeds.size_errors
        unseen = (sizes < 3 * errors) & (errors > _UNSEEN) & ~best.feeds.dead
        weak = (sizes + 2 * errors < 10 ** (-_WEAK_DB / 20)) & ~best.feeds.dead & ~unseen
        if weak.any():
            self._say(
                f"{listed(noun, numbers[weak].tolist())}: over {_WEAK_DB:g} dB weaker than the "
                "others, but not dead. Check the connectors, unless that is by design."
            )
        if unseen.any():
            mend = "Raise --average"
            if self._is_half_seen():
                mend = "Shield the probe from the source, or read with a VNA"
            self._say(
                f"{listed(noun, numbers[unseen].tolist())}: heard too poorly to tell live from "
                f"dead. {mend}."
            )
        if (alive := self.chain.listed_dead & (sizes - 3 * errors > 0.5)).any():
            self._say(
                f"{listed(noun, numbers[alive].tolist())}: listed as dead, yet heard at the probe. "
                "Remove the [[fault]] if it has been repaired."
            )

    def odd_phases(self) -> None:
        best, noun, numbers = self.best, self.words.noun, self.words.numbers
        stray = np.zeros(len(numbers), bool)
        for each in (each for each in best.feeds.agreements if each.clue.source == "probes"):
            limit = np.maximum(_STRAY_RAD, 5 * np.sqrt(each.spread**2 + each.clue.variances))
            stray |= judge.is_clear(each, best) & (np.abs(each.errors) > limit)
        if stray.any():
            self._say(
                f"{listed(noun, numbers[stray].tolist())}: the change of phase between the probes "
                "does not suit the place in the profile. Check the positions, and add a --probe."
            )

    def _changes_of_no_effect(self) -> list[Hypothesis]:
        """They turn all of a layer's phases alike."""
        changes = [SOUND]
        for tier in (tier for tier in self.chain.tiers if tier.group.kind == "phase"):
            top = inversions(tier.depth, [tier.bits - 1])
            same = opposite(tier) ^ inversions(tier.depth, range(tier.bits))
            changes += [top, same, top ^ same]
        return changes

    def _is_half_seen(self) -> bool:
        """Power cannot tell one-bit feeds from their mirror image, at any number of probes."""
        return self.by_power and self.chain.leaf.bits == 1

    def _is_tie(self, change: Hypothesis) -> bool:
        self.covered.add(change)
        rival = self.scales.weigh(self.best.faults ^ change, self.best)
        return rival.surprise < self.best.surprise + _TELLING

    def _instead(self, change: Hypothesis) -> str:
        """The board after a change, in the words of what differs from the best."""
        faults = self.best.faults
        touched = {(fault.kind, fault.depth) for fault in change if fault.kind == "inverted"}
        others = {fault for fault in faults ^ change if (fault.kind, fault.depth) in touched}
        added, removed = change - faults | others, change & faults
        if not added:
            return f"it is not so that {self.words.all_of(removed)}"
        return ("instead " if removed else "") + self.words.all_of(added)

    def _say(self, line: str, doubting: Hypothesis = SOUND) -> None:
        self.result.lines.append(line)
        self.result.in_doubt |= doubting
