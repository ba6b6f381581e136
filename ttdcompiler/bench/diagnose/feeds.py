"""What the fitted feeds say of a hypothesis: their sizes show the dead, and their phases places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, decibels, power_of
from ttdcompiler.bench.diagnose.chain import Chain, not_zero
from ttdcompiler.bench.diagnose.faults import Hypothesis, among
from ttdcompiler.bench.diagnose.fit import Fit
from ttdcompiler.bench.diagnose.places import Agreement, Clue, Places, Source, agreement

Fits = Sequence[Sequence[Fit]]
"""[probe][tone]"""

_LEAST_SPREAD_DB = 1.3  # of the live feeds' gains
_ODD_FEEDS, _ODD_SPREAD_DB = 0.002, 4.0  # the share of live feeds that are further off, and how far
_GAINS_DB = np.arange(-24.0, 19.0, 1.5)  # that a live feed may have, against the usual one
_LEAK = 0.1  # of a live feed, what a dead one may still pass
_FAINT = 0.3  # of the strongest feeds: those below it do not count toward the usual size


@dataclass(frozen=True, eq=False)
class Feeds:
    surprise: float  # nats, to be added to those of the fits
    sizes: Floats  # [element] against the usual live feed
    size_errors: Floats  # [element] their standard errors
    dead: Bools  # [element] by the hypothesis or by the profile
    agreements: tuple[Agreement, ...]


def judge_feeds(
    chain: Chain, places: Places, faults: Hypothesis, fits: Fits, is_complex: bool
) -> Feeds:
    dead = np.any([chain.listed_dead, *map(chain.behind, among(faults, "dead"))], axis=0)
    known = [chain.at_rest(faults, tone) for tone in range(len(chain.tones))]
    # A feed is much the same at every tone, so the tones are not counted as separate evidence.
    surprises, sizes, errors = zip(
        *(_sizes(*pair, dead, chain.listed_dead) for pair in zip(fits[0], known, strict=True)),
        strict=True,
    )
    order, agreements = places.of(faults), []
    for versions in _Clues(chain, places, faults, fits, known, is_complex).all():
        tried = (agreement(clue, places, order) for clue in versions)
        agreements.append(max(tried, key=lambda each: each.evidence))
    surprise = float(np.mean(surprises)) - sum(each.evidence for each in agreements)
    return Feeds(surprise, np.mean(sizes, axis=0), np.mean(errors, axis=0), dead, tuple(agreements))


def _sizes(fit: Fit, known: Complexes, dead: Bools, listed: Bools) -> tuple[float, Floats, Floats]:
    """The fit took each feed to be normal about 0. Trade that for what is known of its size."""
    size = np.abs(fit.feeds)
    strong = size >= _FAINT * np.quantile(size, 0.9)
    gains_db = decibels(power_of(fit.feeds / known))[strong]
    usual_db = float(np.median(gains_db))
    spread_db = max(_LEAST_SPREAD_DB, 1.48 * float(np.median(np.abs(gains_db - usual_db))))
    expected = 10 ** (usual_db / 20) * np.abs(known)
    if_live = _if_live(size, fit.variances, expected, spread_db)
    if_dead = _normal(size, (_LEAK * expected) ** 2 + fit.variances)
    surprise = np.where(dead, if_dead, if_live) - _normal(size, 1 + fit.variances)
    return float(surprise[~listed].sum()), size / expected, np.sqrt(fit.variances / 2) / expected


def _if_live(size: Floats, variances: Floats, expected: Floats, spread_db: float) -> Floats:
    """[element] nats. A feed has any phase, and a gain that is normal in dB."""
    from scipy.special import i0e

    shares = sum(
        share / width * np.exp(-((_GAINS_DB / width) ** 2) / 2)
        for share, width in ((1 - _ODD_FEEDS, spread_db), (_ODD_FEEDS, _ODD_SPREAD_DB))
    )
    radius, fitted = np.outer(expected, 10 ** (_GAINS_DB / 20)), size[:, None]
    blur = variances[:, None] + (0.15 * radius) ** 2  # fills the gaps between the gains
    rings = np.exp(-((fitted - radius) ** 2) / blur) * i0e(2 * fitted * radius / blur) / blur
    return np.asarray(-np.log(rings @ shares / np.sum(shares) + 1e-15))


def _normal(size: Floats, variance: Floats) -> Floats:
    return np.asarray(size**2 / variance + np.log(variance))


@dataclass(frozen=True, eq=False)
class _Clues:
    chain: Chain
    places: Places
    faults: Hypothesis
    fits: Fits
    known: list[Complexes]  # [tone][element]
    is_complex: bool

    def all(self) -> Iterator[list[Clue]]:
        """Each clue in all the versions that the readings leave open."""
        tones = self.chain.tones
        yield self._between("feeds", (0, 0), None, tones[0])
        if len(tones) > 1:
            low, high = int(tones.argmin()), int(tones.argmax())
            yield self._between("band", (0, high), (0, low), float(np.ptp(tones)))
        for probe in range(1, len(self.fits)):
            for tone, hertz in enumerate(tones):
                yield self._between("probes", (probe, tone), (0, tone), hertz, 1 / len(tones))

    def _between(
        self,
        source: Source,
        one: tuple[int, int],
        other: tuple[int, int] | None,
        hertz: float,
        weight: float = 1.0,
    ) -> list[Clue]:
        """The feeds at one (probe, tone), against those at another or as they are."""
        versions, variances, through_air = self._seen(*one)
        if other:
            divisors, more, air = self._seen(*other)
            versions = [version * divisor.conj() for version in versions for divisor in divisors]
            variances, through_air = variances + more, through_air * air.conj()
        return [
            Clue(
                source=source, phasors=np.exp(1j * np.angle(version)), variances=variances,
                through_air=through_air, hertz=hertz, weight=weight,
            )
            for version in versions
        ]  # fmt: skip

    def _seen(self, probe: int, tone: int) -> tuple[list[Complexes], Floats, Complexes]:
        """The feeds' unknown parts, their phases' variances, and the paths through the air."""
        fit, leaf = self.fits[probe][tone], self.chain.leaf
        versions = [fit.feeds]
        if leaf.bits == 1 and not self.is_complex:
            # Two states move the field along a line, and power cannot tell its mirror image.
            flipped = self.chain.rest[leaf.depth][None] ^ 1
            swing = self.chain.relative(leaf, flipped, self.faults, tone)[0] - 1
            turn = np.exp(-2j * np.angle(np.repeat(swing, len(fit.feeds) // len(swing))))
            versions.append(fit.feeds.conj() * turn)
        variances = fit.variances / power_of(not_zero(fit.feeds)) / 2
        through_air = np.exp(2j * np.pi * self.chain.tones[tone] * self.places.advance[probe])
        return [each / self.known[tone] for each in versions], variances, through_air
