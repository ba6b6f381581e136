"""The codes with the highest gain that keep a mask.

Rounding a floating-point design spreads its errors evenly over the pattern, which fills a deep
null. This search picks codes whose errors cancel where the mask minds them. It follows one set of
codes, the leader, and each round goes like this:

1. Each antenna is offered a few states near its present one (options.py).
2. The gain and a penalty for nearing the mask are sketched as a quadratic (sketch.py).
3. A sphere decoder lists the best few hundred ways to move all antennas at once (decode.py).
4. The one whose worst point and gain are best becomes the leader, and its whole pattern is
   scanned (scan.py). The penalty learns where it broke the mask (penalty.py).

Some rounds leap: they aim at the leader turned by a common phase, which costs nothing, but puts
every antenna elsewhere between its states. The best leader that kept the mask is the answer.

A mask is stubborn if it is still broken after the first rounds, or has cost much gain. Then the
search goes on for longer, never returns to an earlier leader, and mostly leaves the shared delays
alone. Now and then it also tries a floating-point design with room to spare for the rounding.

The random numbers are seeded, and the effort depends on the problem alone, never on a clock.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints, power_of
from ttdcompiler.solve.network import Codes
from ttdcompiler.solve.shape.decode import decode, relax
from ttdcompiler.solve.shape.options import Menu, Options
from ttdcompiler.solve.shape.penalty import SAFE, Penalty
from ttdcompiler.solve.shape.phase import Phase
from ttdcompiler.solve.shape.scan import MaskProblem, Scan
from ttdcompiler.solve.shape.sketch import Sketch
from ttdcompiler.solve.shape.smooth import Smooth
from ttdcompiler.solve.shape.start import continuous, rounded
from ttdcompiler.solve.shape.walk import merit, walk

_WIDTH = 256  # choices that the decoder follows; more find deeper nulls, and take longer
_MOST_WORK = 1 << 23  # width x antennas^2, up to which a stubborn mask widens the decoder
_BLOCK = 128  # antennas that may move in one round, whose time grows with the cube of this
_LEAPS = 0.2  # the share of rounds; more explore, fewer refine
_LEAP = 0.4  # radians at most
_SHUFFLE = 0.3  # how far the order of decisions strays from strongest first
_COARSE = 8  # with no more phase states than this, a walk follows the decoder
_WATCHED = 0.6  # of its limit; a lower top is left out of the penalty
_SPELL = 80  # rounds, after which a search that has not yet kept the mask widens its decoder
_SPELLS = 4  # and after which it gives up
_OUT_OF_REACH = 10 ** (4 / 20)  # a level that no patience would mend
_HEADWAY = 0.25  # unless the last spell has cut the level to this share
_ASTRAY = 10 ** (3 / 20)  # a leader this much worse than the best gives way to it
_SETTLING = 8  # rounds before that rule holds
_WORTH_ROOM = 2.0  # a rounded design's level, past which only errors that cancel can help
_ROOMS = (0.5, 1.5, 3.0)  # by spell, times the dB by which rounding broke the mask; they cost gain
_RUNNERS_UP = 32  # choices that may stand in for one that has led before
_CONTEXT_EVERY = 5  # rounds of a stubborn mask; a shared delay's step undoes much fine work
_COSTLY = 10 ** (-0.5 / 10)  # of the rounded start's gain; a result below it is searched on
_HOPELESS = 10 ** (0.3 / 20)  # floating point's level
_AS_LOW = 1 + 1e-4  # two levels that differ by the scan's rounding alone
_CLOSE_ENOUGH = 10 ** (-0.02 / 10)  # to floating point's gain

# How much the decoder counts on undecided antennas, as springs against the gain's own curvature.
_LOOSE = 0.7  # in a leap
_TIGHT = 10.0  # otherwise
_RIGID = 30.0  # along an axis on which the antenna cannot move freely
_RELUCTANCE = 1.0  # at most; a toll on moving, since the sketch holds only nearby


class _Candidate(NamedTuple):
    codes: Codes  # [device] for each stage
    aligned: Complexes
    scan: Scan
    worst: float  # the highest level of the mask and the phase

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: first the mask, then the gain."""
        return max(self.worst, SAFE), -self.scan.gain


class _Beginning(NamedTuple):
    leader: _Candidate
    penalty: Penalty


class Search:
    """For one beam. `tick` is called every round."""

    def __init__(
        self, problem: MaskProblem, menu: Menu, phase: Phase, tick: Callable[[], None]
    ) -> None:
        self.problem, self.menu, self.phase, self.tick = problem, menu, phase, tick
        self.antennas = menu.network.antennas
        self.width = _WIDTH
        self.random = np.random.default_rng(0)
        self._is_stubborn = False
        self._visited: set[bytes] = set()

    def run(self, plain: Codes, start: Codes, rounds: int) -> Codes:
        """`plain` are the best codes without the mask, and `start` has the delays to begin from."""
        problem, menu = self.problem, self.menu
        if not problem.patches or not menu.can_move or (best := self._weigh(plain)).worst <= SAFE:
            return plain
        smooth = continuous(problem, menu, start, self.tick)
        spells = _SPELLS if self.antennas <= _BLOCK else _SPELLS // 2
        if smooth.radius > _HOPELESS:  # then come as near to the mask as floating point does
            problem.loosen(smooth.worst)
            smooth = replace(smooth, points=smooth.points.loosened(smooth.worst))
            spells, best = 0, self._weigh(plain)
        leader, penalty = self._begin(start, smooth)
        best, first = min(best, leader, key=lambda found: found.rank), leader
        is_thorough = rounds >= _SPELL and self.antennas <= _BLOCK
        last_broken, spell_began_at = 0, best.worst
        for number in range(max(rounds, spells * _SPELL) if rounds else 0):
            self.tick()
            if number and number % _SPELL == 0:
                if best.worst > max(_OUT_OF_REACH, _HEADWAY * spell_began_at):
                    break
                spell_began_at = best.worst
                self.width = max(_WIDTH, min(2 * self.width, _MOST_WORK // self.antennas**2))
                if best.worst > SAFE and first.worst < _WORTH_ROOM:
                    room = first.worst ** _ROOMS[number // _SPELL - 1]
                    roomy = self._begin_with_room(start, room)
                    if roomy.leader.rank < best.rank:
                        best, (leader, penalty) = roomy.leader, roomy
            if number >= rounds or (number > _SETTLING and best.worst > _OUT_OF_REACH):
                self._is_stubborn = True
            centre = leader.aligned if number or self.antennas > _BLOCK else smooth.aligned
            leader = self._round(number, leader, centre, penalty)
            penalty.learn(leader.aligned, leader.scan)
            best = min(best, self._raised(leader), key=lambda found: found.rank)
            if best.worst > SAFE:
                last_broken = number
                if self._is_stubborn:
                    penalty.hurry(leader.scan)
            if leader.worst > _ASTRAY * max(best.worst, 1) and number > _SETTLING:
                leader = best
            is_close = best.scan.gain >= _CLOSE_ENOUGH * smooth.gain
            is_costly = is_thorough and best.scan.gain < _COSTLY * first.scan.gain
            is_done = number + 1 >= (last_broken + 1 + rounds if is_costly else rounds)
            if best.worst <= SAFE and (is_close or is_done):
                break
        return self._turned_back(best).codes

    def _begin(self, start: Codes, smooth: Smooth) -> _Beginning:
        penalty = Penalty(smooth.points, smooth.prices.copy(), 3 * self.problem.most_tops)
        penalty.learn(smooth.aligned, self.problem.scan(smooth.aligned, _WATCHED))
        return _Beginning(self._weigh(rounded(self.menu, start, smooth)), penalty)

    def _begin_with_room(self, start: Codes, room: float) -> _Beginning:
        """From the continuous optimum under limits that are `room` times lower."""
        self.problem.loosen(1 / room)
        smooth = continuous(self.problem, self.menu, start, self.tick)
        self.problem.loosen(room)
        return self._begin(start, replace(smooth, points=smooth.points.loosened(room)))

    def _raised(self, found: _Candidate) -> _Candidate:
        """With even steps, attenuation that all antennas share costs gain and shapes nothing."""
        if not (codes := self.menu.raised(found.codes)):
            return found
        raised = self._weigh(codes)
        return raised if raised.worst <= max(found.worst * _AS_LOW, SAFE) else found

    def _turned_back(self, found: _Candidate) -> _Candidate:
        """With even states, whole steps of all shifters bring the phase to its aim for nothing."""
        network, depth = self.menu.network, self.menu.turner
        if depth is None or (stage := network.stages[depth]).is_delay:
            return found
        lead = (np.angle(found.aligned[self.problem.middle].sum()) - self.phase.aim) / (2 * np.pi)
        codes = list(found.codes)
        codes[depth] = stage.nearest(stage.pick(stage.lag, codes[depth]) + lead)
        turned = self._weigh(codes)
        as_good = turned.scan.gain >= found.scan.gain * (1 - 1e-9)
        return turned if as_good and turned.worst <= max(found.worst, SAFE) else found

    def _weigh(self, codes: Codes) -> _Candidate:
        aligned = self.menu.aligned(codes)
        scan = self.problem.scan(aligned, _WATCHED)
        unsteady = float(self.phase.level(aligned[self.problem.middle].sum()))
        return _Candidate(codes, aligned, scan, max(scan.worst, unsteady))

    def _round(
        self, number: int, leader: _Candidate, centre: Complexes, penalty: Penalty
    ) -> _Candidate:
        leaps, middle = number == 0 or self.random.random() < _LEAPS, self.problem.middle
        context, antennas = self._movers(number, np.abs(centre[middle]))
        if leaps and len(antennas) == self.antennas:
            centre = centre * np.exp(1j * self._leap(float(np.angle(centre[middle].sum()))))
        options = self.menu.near(leader.codes, centre[middle, antennas], antennas, context)
        sketch = Sketch(self.problem, penalty, centre, options)
        for picks in self._picks(sketch, options, leader.codes, leaps):
            codes = options.chosen(self.menu.network, leader.codes, picks)
            if not self._is_stubborn or self._visit(codes):
                break
        return self._weigh(codes)

    def _visit(self, codes: Codes) -> bool:
        """Remember these weights, and tell whether they are new at any common phase."""
        edge = self.menu.aligned(codes)[0]
        mark = ((edge * edge.sum().conj()).round(6) + 0j).tobytes()  # adding 0 clears a -0
        is_new = mark not in self._visited
        self._visited.add(mark)
        return is_new

    def _leap(self, now: float) -> float:
        """A turn toward a random phase near the aim. Delay lines cannot turn far at no cost."""
        reach = min(self.phase.room, _LEAP)
        turn = self.phase.aim + self.random.uniform(-reach, reach) - now
        return float(np.angle(np.exp(1j * turn)).clip(-2 * _LEAP, 2 * _LEAP))

    def _movers(self, number: int, amplitudes: Floats) -> tuple[int | None, Ints]:
        """The stage that gives this round's contexts, and the antennas in order of decision.

        Weak antennas have the finest steps, so they come last, to cancel what is left.
        """
        runs = {d: self.antennas // self.menu.network.stages[d].devices for d in self.menu.contexts}
        depths = [depth for depth, run in runs.items() if run <= _BLOCK]
        context = depths[-1 - number % len(depths)] if depths else None
        if self._is_stubborn and number % _CONTEXT_EVERY and self.menu.turner is not None:
            context = None
        run = 1 if context is None else runs[context]
        groups = self.random.permutation(self.antennas // run)[: _BLOCK // run]
        strength = amplitudes.reshape(-1, run).mean(axis=1)[groups]
        strength *= np.exp(_SHUFFLE * self.random.standard_normal(len(groups)))
        groups = groups[np.argsort(-strength, kind="stable")]
        return context, (groups[:, None] * run + np.arange(run)).ravel()

    def _picks(self, sketch: Sketch, options: Options, codes: Codes, leaps: bool) -> Ints:
        """[choice, antenna], the most promising first."""
        curvature, slope, typical = sketch.quadratic()
        typical /= self.antennas
        if not leaps:
            curvature += np.eye(len(slope)) * (_RELUCTANCE * self.random.random() * typical)
        springs = self._springs(options, codes, sketch.places.shape[-1], leaps) * typical
        relaxation = relax(curvature, slope, springs)
        tolls = sketch.context_tolls(curvature, slope, options.run)[..., None]
        tolls = np.where(options.repeated, np.inf, tolls)
        picks, places = decode(relaxation, sketch.places, tolls, options.run, self.width)
        fields = sketch.fields(places)
        gain, power = sketch.levels(power_of(fields))
        unsteady = self.phase.level(fields[:, self.problem.middle])
        merits = merit(gain, np.maximum(power.max(axis=1), unsteady**2))
        merits[np.abs(places).max(axis=1) < 1e-6] = -np.inf  # standing still teaches nothing
        order = np.argsort(-merits, kind="stable")[:_RUNNERS_UP]
        if self.menu.phase_states > _COARSE:
            return np.asarray(picks[order])
        return walk(sketch, options.repeated, picks[order[0]], fields[order[0]], self.random)[None]

    def _springs(self, options: Options, codes: Codes, axes: int, leaps: bool) -> Floats:
        springs = np.full((len(options.antennas), axes), _RIGID)
        free = _LOOSE if leaps else _TIGHT
        springs[self.menu.can_level(codes)[options.antennas], 0] = free
        if self.menu.turner is not None:
            springs[:, 1] = free
        return springs
