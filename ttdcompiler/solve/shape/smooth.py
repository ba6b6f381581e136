"""The highest gain under a mask for parts whose settings are continuous.

Each group of antennas that shares a device has one setting: a phase, an amplitude or a delay. The
method is the augmented Lagrangian. A round minimizes -ln(gain) plus a penalty on the squared
distance of each point's field from the disc that its limit allows. Then each point's `push` takes
up what is left of that distance, and a scan adds the points that now break the mask. One more
setting may widen all the discs at a high price, so that a mask which cannot be kept is broken by
as little as may be.

With gain control this finds the convex problem's optimum. With phase alone the optimum is local.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.shape.scan import MaskProblem, Points
from ttdcompiler.solve.tree import gather, spread

_FIRST_STIFFNESS = 20.0  # of the penalty; a stiffer one needs fewer rounds, but harder ones
_STIFFENING = 1.5
_MOST_STIFFNESS = 2000.0
_STEPS_IN_A_ROUND = 40
_MEMORY = 20  # steps, from which the optimizer learns the curvature
# Deep, wide nulls are ill conditioned. Where they have not settled, further rounds take more steps.
_ILL_CONDITIONED = 10 ** (-55 / 20)  # a limit
_PATIENT_ROUNDS = 20
_PATIENT_STEPS = 300
_PATIENT_MEMORY = 50
_MOST_PATIENT_ANTENNAS = 128  # more would take minutes
_FAINTEST = 1e-4  # amplitude; a silent array would keep any mask
_BREACH = 20.0  # the dB of gain that are worth a dB of broken mask
_WIDEST = 20.0  # ln(radius), far beyond any pattern's peak
_DEEP = 0.01  # a limit below which a null would otherwise settle too slowly
_NEAR = 0.8  # of its limit; a point that falls lower, and is not pushed, is dropped
_UNEVEN_START = 0.3  # radians; phase alone cannot leave a symmetric start


class Groups(NamedTuple):
    """How many settings of each kind the tree has. 0 where all antennas would share one."""

    phase: int
    gain: int
    delay: int

    @classmethod
    def of(cls, network: Network) -> "Groups":
        def count(kind: str) -> int:
            devices = max((s.devices for s in network.stages if s.kind == kind), default=0)
            return devices if devices > 1 else 0

        return cls(count("phase"), count("gain"), count("delay"))


@dataclass(frozen=True, eq=False)
class Smooth:
    aligned: Complexes  # [frequency, antenna]
    amplitudes: Floats  # [antenna] as shares of the full ones
    delays: Floats  # [antenna] seconds that were added
    gain: float
    worst: float  # the highest level, in units of its limit
    radius: float  # of the discs; above 1 the mask was found not to be worth keeping
    points: Points
    prices: Floats  # [point] the ln(gain) that a unit of its ln(power limit) costs
    is_settled: bool = False  # more rounds would have changed nothing


class SmoothSolver:
    """`full[frequency, antenna]` are the aligned weights with every setting at rest."""

    def __init__(
        self,
        problem: MaskProblem,
        full: Complexes,
        groups: Groups,
        carrier: float,
        least_amplitude: Floats | float = 0.0,
        delay_room: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
    ) -> None:
        self.problem, self.full, self.antennas = problem, full, full.shape[1]
        # Where shifters can take back a delay's phase at the carrier, the delay only tilts.
        tilts = groups.phase >= groups.delay
        hertz = problem.frequencies - (carrier if tilts else 0)
        typical = math.sqrt(problem.shares @ hertz**2)
        self.groups = groups = groups if typical else groups._replace(delay=0)
        self._slope, self._second = -hertz / (typical or 1), 2 * np.pi * (typical or 1)
        self._splits = np.cumsum(groups)
        self._low, self._high = np.full((2, sum(groups) + 1), [[-np.inf], [np.inf]])
        self._low[-1], self._high[-1] = 0, _WIDEST * self.antennas
        (_, least, earliest, _), (_, most, latest, _) = (
            np.split(bound, self._splits) for bound in (self._low, self._high)
        )
        if groups.gain:
            least[:], most[:] = np.maximum(least_amplitude, _FAINTEST), 1
        if groups.delay:
            earliest[:], latest[:] = (self._second * room for room in delay_room)

    def solve(self, rounds: int, tolerance: float, tick: Callable[[], None]) -> Smooth:
        """Ends once no level is more than `tolerance` above its limit, and the gain has settled."""
        from scipy.optimize import Bounds, minimize

        problem, settings = self.problem, self._start()
        aligned = self._aligned(settings)
        scan = problem.scan(aligned, _NEAR)
        points, push, stiffness = scan.tops, np.zeros(len(scan.tops), complex), _FIRST_STIFFNESS
        best = self._result(settings, scan.gain, scan.worst, points, 0 * points.limit)
        efforts = [(_STEPS_IN_A_ROUND, _MEMORY)] * rounds
        if problem.deepest < _ILL_CONDITIONED and self.antennas <= _MOST_PATIENT_ANTENNAS:
            efforts += [(_PATIENT_STEPS, _PATIENT_MEMORY)] * _PATIENT_ROUNDS
        is_settled = not any(self.groups)
        for number, (steps, memory) in enumerate([] if is_settled else efforts):
            if number >= rounds and best.worst <= 1 + tolerance:
                break
            tick()
            order = np.argsort(points.node, kind="stable")
            points, push, before = points.only(order), push[order], scan.gain
            radius_before = self._radius(settings)
            settings = minimize(
                self._cost,
                settings,
                args=(points, push, stiffness),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(self._low, self._high),
                options={"maxiter": steps, "maxcor": memory, "ftol": 1e-12, "gtol": 1e-5},
            ).x
            if len(amplitudes := np.split(settings, self._splits)[1]):
                amplitudes /= amplitudes.max()  # levels are against the gain, so this is free
            aligned = self._aligned(settings)
            radius = self._radius(settings)
            scan = problem.scan(aligned, _NEAR * radius)
            field = points.field(aligned) / math.sqrt(scan.gain)
            push = _beyond_the_disc(field + push, radius)
            prices = stiffness * _scale(points) * np.abs(push) * radius
            worst = float(np.abs(scan.tops.field(aligned)).max()) / math.sqrt(scan.gain)
            if worst <= max(best.worst, 1 + tolerance):
                best = self._result(settings, scan.gain, worst, points, prices)
            moved = abs(scan.gain / before - 1) + abs(radius / radius_before - 1) * _BREACH
            if is_settled := worst <= radius * (1 + tolerance) and moved < tolerance:
                break
            kept = (push != 0) | (np.abs(field) > _NEAR * radius)
            points, push = _with_new(points.only(kept), push[kept], scan.tops)
            stiffer = min(stiffness * _STIFFENING, _MOST_STIFFNESS)
            push, stiffness = push * stiffness / stiffer, stiffer
        return replace(best, radius=self._radius(settings), is_settled=is_settled)

    def _start(self) -> Floats:
        phase, gain, delay = (np.zeros(count) for count in self.groups)
        if not self.groups.gain:
            turning = phase if self.groups.phase else delay
            turning += _UNEVEN_START * np.random.default_rng(0).standard_normal(len(turning))
        return np.concatenate([phase, gain + 1, delay, [0]]).clip(self._low, self._high)

    def _radius(self, settings: Floats) -> float:
        return math.exp(settings[-1] / self.antennas)

    def _per_antenna(self, settings: Floats) -> list[Floats]:
        return [
            spread(part, self.antennas) if len(part) else np.full(self.antennas, rest)
            for part, rest in zip(
                np.split(settings, self._splits)[:-1], (0.0, 1.0, 0.0), strict=True
            )
        ]

    def _turned(self, phase: Floats, delay: Floats) -> Complexes:
        radians = phase + np.outer(self._slope, delay) if self.groups.delay else phase
        return np.asarray(self.full * np.exp(1j * radians))

    def _aligned(self, settings: Floats) -> Complexes:
        phase, amplitude, delay = self._per_antenna(settings)
        return np.asarray(self._turned(phase, delay) * amplitude)

    def _result(
        self, settings: Floats, gain: float, worst: float, points: Points, prices: Floats
    ) -> Smooth:
        _, amplitude, delay = self._per_antenna(settings)
        aligned = self._aligned(settings)
        delay, radius = delay / self._second, self._radius(settings)
        return Smooth(aligned, amplitude, delay, gain, worst, radius, points, prices)

    def _cost(
        self, settings: Floats, points: Points, push: Complexes, stiffness: float
    ) -> tuple[float, Floats]:
        """The cost times the antenna count, which suits the optimizer's first step; its slopes."""
        phase, amplitude, delay = self._per_antenna(settings)
        turned = self._turned(phase, delay)
        aligned = turned * amplitude
        target, gain = aligned.mean(axis=1), self.problem.gain(aligned)
        field = points.field(aligned) / math.sqrt(gain)
        radius = self._radius(settings)
        beyond = _beyond_the_disc(field + push, radius)
        force = stiffness * _scale(points) * beyond.conj()
        cost = float((force * beyond).real.sum()) - math.log(gain) + 2 * _BREACH * math.log(radius)
        # A change of the aligned weights changes the cost by 2 Re(sum(pull * change)).
        by_gain = -(1 + (force * field).real.sum()) / gain / self.antennas
        pull = np.repeat((by_gain * self.problem.shares * target.conj())[:, None], self.antennas, 1)
        if len(active := np.flatnonzero(beyond)):
            node = points.node[active]
            first = np.flatnonzero(np.diff(node, prepend=-1))
            each = points.rows[active] * (force[active] / math.sqrt(gain))[:, None]
            pull[node[first]] += np.add.reduceat(each, first)
        by_amplitude = pull * turned
        by_phase = -by_amplitude.imag * amplitude
        slopes = (by_phase.sum(axis=0), by_amplitude.real.sum(axis=0), self._slope @ by_phase)
        gathered = [gather(s, count) for s, count in zip(slopes, self.groups, strict=True) if count]
        by_radius = (_BREACH - radius * np.abs(force).sum()) / self.antennas
        return self.antennas * cost, 2 * self.antennas * np.concatenate([*gathered, [by_radius]])


def _scale(points: Points) -> Floats:
    """[point] makes all equally stiff against the weights, but deep nulls stiffer."""
    return np.asarray(points.limit * np.maximum(points.limit, _DEEP))


def _beyond_the_disc(field: Complexes, radius: float) -> Complexes:
    return np.asarray(field * (1 - radius / np.maximum(np.abs(field), radius)))


def _with_new(points: Points, push: Complexes, tops: Points) -> tuple[Points, Complexes]:
    """A top that is known already has moved a little, and keeps its push."""
    _, old, new = np.intersect1d(points.key, tops.key, return_indices=True)
    pushes, others = np.zeros(len(tops), complex), np.ones(len(points), bool)
    pushes[new], others[old] = push[old], False
    return points.only(others).joined(tops), np.concatenate([push[others], pushes])
