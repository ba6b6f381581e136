"""The probe beams, and their readings.

The leaf layer takes random codes in every beam. The first block of beams varies nothing else, and
gives the feeds. Each further block varies one more layer, so that a miswired layer spoils only its
own block. Later probes repeat the first block, since all that they add is where the elements are.
"""

import math
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.bench.diagnose.chain import Chain, Codes, Tier
from ttdcompiler.bench.diagnose.faults import SOUND
from ttdcompiler.bench.readings import Readings
from ttdcompiler.bench.session import Bench
from ttdcompiler.spec.values import limits

_READINGS_EACH = 16  # by default, for each element of a board of middling size
_FEWEST_READINGS = 128
_MOST_TERMS = 12_000_000  # real numbers read x elements; it bounds the memory of a fit
_SPARE = 12  # readings that the bench may add for its own checks
_LEAF_SHARE = 0.55  # of the first probe's beams; more finds feeds better, and other layers worse
_LEAST_BLOCK = 24
_FEW_ELEMENTS = 4
_NOISE_DOUBT = 2.2  # about three standard errors of a deviation
_REFERENCE_AMONG = 8
_STRONGEST = 2.0  # of a typical field: a reference that seems stronger was a wild reading
_GAIN_BITS_SET = 1.5  # in a random gain code, on average; more would leave little signal
_GAIN_TRIALS = 2  # beams for each code that could be full gain
_STRONGER_DB = 5.0  # than the profile's full gain, before another code is taken for it


@dataclass(frozen=True)
class _Needs:
    """Beams for each element."""

    feeds: float  # to find the feeds with no first guess
    again: float  # to find them again at a later probe
    large: int  # by default, on a board so large that 16 would take long


_BY_POWER, _BY_FIELD = _Needs(5.5, 4.0, 8), _Needs(2.5, 2.5, 4)


@dataclass(frozen=True, eq=False)
class Survey:
    """The readings at one probe. In the leaf's block they have a mean power of one an element."""

    codes: Codes
    block: Ints  # [beam] the depth of the layer that it probes
    values: Complexes  # [tone, beam] the field, or only its amplitude
    is_complex: bool
    noise: float  # of one part of a typical value, as a share of it, if the reference is a guide
    most_noise: float  # that the few readings of the reference leave possible

    def codes_of(self, rows: Bools) -> Codes:
        return [codes[rows] for codes in self.codes]


def tone_places(frequencies: Floats) -> list[int]:
    """The middle of a sweep and its ends. Those between would add more time than evidence."""
    return list(dict.fromkeys([len(frequencies) // 2, 0, len(frequencies) - 1]))


def take_surveys(bench: Bench, chain: Chain, readings: int | None, seed: int) -> list[Survey]:
    """One for each probe."""
    planner = _Planner(bench, chain, np.random.default_rng(seed))
    first, later = _beam_counts(bench, chain, readings)
    for tier in _gain_tiers(chain):
        planner.find_full_gain(tier)
    plans = [first] + [{chain.leaf.depth: later}] * (len(bench.probes) - 1)
    return [planner.survey(probe, counts) for probe, counts in enumerate(plans)]


def _gain_tiers(chain: Chain) -> list[Tier]:
    return [t for t in chain.tiers if t.group.kind == "gain" and t is not chain.leaf]


def _beam_counts(bench: Bench, chain: Chain, readings: int | None) -> tuple[dict[int, int], int]:
    """For each block at the first probe, by depth; and for each later probe."""
    needs, elements = _BY_FIELD if bench.is_complex else _BY_POWER, chain.elements
    others = [tier for tier in chain.tiers if tier is not chain.leaf]
    later = max(_LEAST_BLOCK, math.ceil(needs.again * elements))
    leaf = max(2 * _LEAST_BLOCK, math.ceil(needs.feeds * elements))
    fixed = later * (len(bench.probes) - 1)
    fixed += sum(_GAIN_TRIALS * (tier.bits + 2) for tier in _gain_tiers(chain))
    with_repeats = 1 + 1 / bench.reference_every
    least = math.ceil((fixed + leaf + _LEAST_BLOCK * len(others)) * with_repeats) + _SPARE
    if readings is None:
        usual = min(_READINGS_EACH * elements, needs.large * max(elements, 128))
        readings = max(usual, least, _FEWEST_READINGS)
    elif readings < least:
        raise InputError(f"--readings: this board and these probes need at least {least:,}")
    fewer = "use fewer probes or --readings, with a higher --average"
    most = _MOST_TERMS // max(elements, 256) // (2 if bench.is_complex else 1)
    limits.enforce("--readings: the count of readings", readings, most, fewer)
    beams = int((readings - _SPARE) / with_repeats) - fixed
    spare = max(0, beams - max(leaf, _LEAF_SHARE * beams) - _LEAST_BLOCK * len(others))
    weights = {tier.depth: math.sqrt(tier.devices) for tier in others}
    counts = {
        depth: _LEAST_BLOCK + int(spare * weight / sum(weights.values()))
        for depth, weight in weights.items()
    }
    return {chain.leaf.depth: beams - sum(counts.values()), **counts}, later


class _Planner:
    def __init__(self, bench: Bench, chain: Chain, random: np.random.Generator) -> None:
        self.bench, self.chain, self.random = bench, chain, random

    def find_full_gain(self, tier: Tier) -> None:
        """Make it the layer's rest. With inverted pins, the profile's would leave no signal."""
        chain, rest = self.chain, self.chain.rest[tier.depth]
        flips = [0, (1 << tier.bits) - 1, *(1 << bit for bit in reversed(range(tier.bits)))]
        trials = rest ^ np.array(flips)[:, None]
        codes = [np.tile(own, (len(flips), 1)) for own in self._block(chain.leaf, _GAIN_TRIALS)]
        codes[tier.depth] = np.repeat(trials, _GAIN_TRIALS, axis=0)
        read = self.bench.read(self._named(codes), task="finding full gain")
        power = (10 ** (read.level_db / 10)).reshape(len(flips), -1).mean(axis=1)
        if power.max() > power[0] * 10 ** (_STRONGER_DB / 10):
            chain.rest[tier.depth] = trials[power.argmax()]

    def survey(self, probe: int, counts: dict[int, int]) -> Survey:
        bench, chain = self.bench, self.chain
        blocks = [self._block(chain.tiers[depth], count) for depth, count in counts.items()]
        codes = [np.vstack(pieces) for pieces in zip(*blocks, strict=True)]
        task = f"reading at {bench.probes[probe]}"
        # Few beams, or beams of few elements, crowd under their peak as if it were an overload.
        is_varied = probe == 0 and chain.elements > _FEW_ELEMENTS
        read = bench.read(self._named(codes), probe, varied=is_varied, task=task)
        if not is_varied:
            bench.require_signal(probe)
        block = np.repeat(list(counts), list(counts.values()))
        values = _fields(read)[:, tone_places(bench.frequencies)].T
        usual = np.sqrt(_usual_power(power_of(values[:, block == chain.leaf.depth])))
        values = values / usual[:, None] * math.sqrt(chain.elements)
        # The reference is the strongest of the first few beams, and its noise is a share of that.
        reference = 10 ** (bench.so_far(probe).level_db[:_REFERENCE_AMONG].max() / 20)
        noise = (10 ** (read.noise_db / 20) - 1) * min(reference / usual.mean(), _STRONGEST)
        most_noise = noise * (1 + _NOISE_DOUBT / math.sqrt(max(read.freedom, 1)))
        return Survey(codes, block, values, bench.is_complex, noise, most_noise)

    def _block(self, varied: Tier, count: int) -> list[Ints]:
        return [
            self._random(tier, count)
            if tier in (varied, self.chain.leaf)
            else np.tile(self.chain.rest[tier.depth], (count, 1))
            for tier in self.chain.tiers
        ]

    def _random(self, tier: Tier, count: int) -> Ints:
        rest, shape = self.chain.rest[tier.depth], (count, tier.devices)
        if tier.group.kind == "gain":
            flips = self.random.random((*shape, tier.bits)) < min(0.5, _GAIN_BITS_SET / tier.bits)
            codes = tier.states(rest ^ flips @ (1 << np.arange(tier.bits)), SOUND)
            return np.where(tier.allowed[tier.table_of, codes], codes, rest)
        codes = np.zeros(shape, np.intp)
        for table, allowed in enumerate(tier.allowed):
            own = tier.table_of == table
            codes[:, own] = self.random.choice(np.flatnonzero(allowed), (count, own.sum()))
        return codes

    def _named(self, codes: Codes) -> dict[str, Ints]:
        """By the profile's names and numbers. Other chains get other beams' codes, so that an
        instrument on the wrong chain is noticed."""
        named = {}
        for tier, own in zip(self.chain.tiers, codes, strict=True):
            in_order = own[:, np.argsort(tier.numbers)]
            shifts = np.arange(self.chain.board.rf_chains) - self.chain.number
            if tier.group.kind == "gain":
                shifts[:] = 0
            named[tier.group.name] = np.stack([np.roll(in_order, s, axis=0) for s in shifts], 1)
        return named


def _fields(read: Readings) -> Complexes:
    return read.values if np.iscomplexobj(read.values) else np.sqrt(read.values)


def _usual_power(power: Floats) -> Floats:
    """[tone] the mean of power[tone, beam], in which a wild reading counts for little."""
    ceiling = 4 * np.quantile(power, 0.8, axis=1, keepdims=True)
    return np.asarray(np.maximum(np.minimum(power, ceiling).mean(axis=1), 1e-300))
