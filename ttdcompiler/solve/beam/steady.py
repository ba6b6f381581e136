"""Holding a beam's phase still while it scans.

A phase that is common to all antennas changes no gain, so a search for gain leaves it anywhere.
A coherent receiver sees that as a hop from beam to beam. Here the words are turned toward one
fixed phase at the array's centre, against which `advance` is counted. Phases are in turns.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints
from ttdcompiler.solve.beam.fast import fast_codes
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather

_AS_GOOD = 10 ** (-0.001 / 10)  # words this near the highest gain compete on phase alone
_ROUNDING = 1e-12
_COARSE_DELAY = 0.25  # turns a step; past it, a farther state may have the better phase
_NEIGHBOURS = 17  # states to look at then
_CORRECTIONS = 3  # with uneven states, the sum misses the phase at which its terms were aimed


@dataclass(frozen=True, eq=False)
class Candidate:
    codes: Codes
    gain: Floats  # [beam]
    phase_error: Floats  # [beam] from the fixed phase


class PhaseKeeper:
    def __init__(self, network: Network) -> None:
        self.network = network
        steps = [_phase_step(stage) for stage in network.stages]
        # Shifters turn the phase at no cost in delay, and those at the antennas do it best.
        self._depth = min(
            range(len(steps)), key=lambda d: (network.stages[d].is_delay, round(steps[d], 9), -d)
        )
        self.half_step = steps[self._depth] / 2
        broadside = np.zeros((1, network.antennas))
        field = network.terms(fast_codes(network, broadside), broadside).at_carrier.sum()
        natural = float(np.angle(field) / (2 * np.pi))
        # Delay lines alone, or shifters short of a full turn, have a phase of their own.
        turns_freely = not network.stages[self._depth].is_delay
        self.phase = 0.0 if turns_freely and abs(natural) <= self.half_step + 1e-6 else natural

    def weigh(self, codes: Codes, advance: Floats) -> Candidate:
        terms = self.network.terms(codes, advance)
        error = _wrapped(np.angle(terms.at_carrier.sum(axis=1)) / (2 * np.pi) - self.phase)
        return Candidate(codes, self.network.gain_of(terms), error)

    def steadiest(self, found: list[Candidate], advance: Floats) -> Codes:
        """Nearest the fixed phase among the words as good as any, and no worse than the first."""
        top = _pick(found, np.array([one.gain for one in found]))
        found = [*found, self._turned(top, advance), self._aimed(top, advance, 0.0)]
        gains = np.array([one.gain for one in found])
        good = gains >= np.maximum(gains.max(axis=0) * _AS_GOOD, gains[0] * (1 - _ROUNDING))
        errors = np.abs([one.phase_error for one in found])
        return _pick(found, np.where(good, 1 - errors, 0)).codes

    def held(self, codes: Codes, advance: Floats) -> Codes:
        """The best words within half a step of the fixed phase; failing that, the nearest."""
        found = list(self._holding(self.weigh(codes, advance), advance))
        gains = np.array([one.gain for one in found])
        errors = np.abs([one.phase_error for one in found])
        return _pick(found, np.where(errors <= self.half_step + _ROUNDING, gains, -errors)).codes

    def _holding(self, start: Candidate, advance: Floats) -> Iterator[Candidate]:
        yield start
        yield self._turned(start, advance)
        fast = self.weigh(fast_codes(self.network, advance), advance)
        for origin in (start, fast):
            offset = np.zeros(len(advance))
            for _ in range(_CORRECTIONS):
                yield (aimed := self._aimed(origin, advance, offset[:, None]))
                yield self._turned(aimed, advance)
                offset = offset - aimed.phase_error

    def _turned(self, start: Candidate, advance: Floats) -> Candidate:
        """Every device moved alike. With even states that costs no gain at all."""
        return self._lagged(start, advance, start.phase_error[:, None])

    def _aimed(self, start: Candidate, advance: Floats, offset: Floats | float) -> Candidate:
        """Every device's own share of the field brought to the fixed phase."""
        terms = self.network.terms(start.codes, advance).at_carrier
        shares = gather(terms, self.network.stages[self._depth].devices)
        errors = np.angle(shares) / (2 * np.pi) - self.phase - offset
        common = start.phase_error[:, None]  # so that no two delays part by a whole period
        return self._lagged(start, advance, common + _wrapped(errors - common))

    def _lagged(self, start: Candidate, advance: Floats, more: Floats) -> Candidate:
        stage, codes = self.network.stages[self._depth], list(start.codes)
        if stage.is_delay:
            codes[self._depth] = _delayed(stage, codes[self._depth], more, self.network.bandwidth)
        else:
            codes[self._depth] = stage.nearest(stage.pick(stage.lag, codes[self._depth]) + more)
        return self.weigh(codes, advance)


def _delayed(stage: Stage, codes: Ints, more: Floats, bandwidth: float) -> Ints:
    """The states that add a lag of `more` turns, with the least harm to the band."""
    wanted = stage.pick(stage.delay, codes) + more / stage.carrier
    nearest = stage.nearest(wanted)
    if stage.ladder.step * stage.carrier < _COARSE_DELAY:
        return nearest
    near = stage.ladder.around(nearest, stage.table_of, _NEIGHBOURS, 1)
    miss = stage.delay[stage.table_of[:, None], near] - wanted[..., None]
    worth = np.cos(2 * np.pi * stage.carrier * miss) * np.sinc(bandwidth * miss)
    return np.take_along_axis(near, worth.argmax(axis=2)[..., None], axis=2)[..., 0]


def _phase_step(stage: Stage) -> float:
    if stage.is_delay:
        turns = stage.ladder.step * stage.carrier  # whole turns of a long step change no phase
        return abs(turns - round(turns)) or 1.0
    return 1 / int(stage.ladder.count.max())


def _wrapped(turns: Floats) -> Floats:
    return np.asarray(turns - np.rint(turns))


def _pick(found: list[Candidate], merit: Floats) -> Candidate:
    """For each beam the first candidate of the highest merit[candidate, beam]."""
    chosen = (merit >= merit.max(axis=0) - _ROUNDING).argmax(axis=0), np.arange(merit.shape[1])
    stages = zip(*(one.codes for one in found), strict=True)
    return Candidate(
        [np.array(codes)[chosen] for codes in stages],
        np.array([one.gain for one in found])[chosen],
        np.array([one.phase_error for one in found])[chosen],
    )
