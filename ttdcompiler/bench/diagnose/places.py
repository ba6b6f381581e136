"""What the feeds' phases say about where the elements stand.

A feed of unknown phase hides its element's place. But some phases are often alike for all elements,
once the path through the air is taken out. Each such *clue* is used as far as it proves to be so:

- the feeds themselves, on a board that is well matched or has a calibration;
- their change across a VNA's sweep, where the cables are equally long;
- their change from one probe to another, on any board.

A clue's phases are taken to scatter about a common value, by whichever of a few spreads fits best.
A probe is never quite where it is said to be, so a slight tilt across the array is fitted too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, Ints
from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.faults import MIRRORED, Fault, Hypothesis, among, permutation
from ttdcompiler.bench.geometry import advance_to
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions

_SPREADS_RAD = np.radians([2.0, 4.0, 8.0, 15.0, 25.0, 40.0])
# Nats in favour of each spread between two probes. Only echoes and unequal patterns widen it.
_PROBES_AGREE = (5.0, 5.0, 4.5, 3.0, 1.0, 0.0)
_STRAY = 0.002  # the chance that a sound element's phase is unlike the others'
_AIM_RAD = np.radians(2.0)  # the usual error in a probe's direction
_WORST_AIM = 4.0  # in these usual errors
_TILT_STEP_RAD = 0.5  # at the array's edge, in the search for the tilt
_MOST_STEPS_IN_PLANE = 64

Source = Literal["feeds", "band", "probes"]


class Places:
    """The places of all the board's elements, counted as in `element_positions`."""

    def __init__(self, chain: Chain, probes: tuple[Probe, ...]) -> None:
        job, elements = chain.job, chain_elements(chain.board)
        self.own = elements[chain.number]
        self.positions = element_positions(chain.board, job.band.carrier)
        self.advance = np.zeros((len(probes), len(self.positions)))  # [probe, place] seconds
        for number in range(len(elements)) if chain.board.connection == "partial" else [0]:
            self.advance[:, elements[number]] = [advance_to(job, each, number) for each in probes]
        self.mirror = _mirror(chain, self.positions)

    @cached_property
    def mirrored(self) -> Hypothesis:
        """The change to rows that count from the other end; none, if they have no other end."""
        moves = (self.mirror != np.arange(len(self.mirror))).any()
        return Hypothesis([Fault("reversed", run=MIRRORED)] if moves else [])

    @cached_property
    def turned(self) -> Hypothesis:
        """The change to an array that is turned by half a turn. For one row, that is `mirrored`."""
        backward = Hypothesis([Fault("reversed", run=len(self.own))])
        one, other = (
            np.diff(self.positions[self.of(x)], axis=0) for x in (backward, self.mirrored)
        )
        return self.mirrored if np.allclose(one, other, rtol=0, atol=1e-9) else backward

    def of(self, faults: Hypothesis) -> Ints:
        """[element] the place at which each element of the chain stands."""
        places: Ints = self.own[permutation(among(faults, "swapped", "reversed"), len(self.own))]
        return self.mirror[places] if Fault("reversed", run=MIRRORED) in faults else places


def _mirror(chain: Chain, positions: Floats) -> Ints:
    """[place] where the profile's `reversed` would move it."""
    if chain.board.array.positions:
        return np.arange(len(positions))
    x, y = positions[:, :2].T
    mirror = np.empty(len(positions), np.intp)
    mirror[np.lexsort((x, y))] = np.lexsort((-x, y))
    return mirror


@dataclass(frozen=True, eq=False, kw_only=True)
class Clue:
    source: Source
    phasors: Complexes  # [element] as fitted, of size 1
    variances: Floats  # [element] of their phases
    through_air: Complexes  # [place] what they would be if all elements were alike
    hertz: float  # the frequency, or the difference of two, at which a tilt acts
    weight: float = 1.0  # less than 1 where other clues say much the same


class Agreement(NamedTuple):
    """How alike a clue's phases are, with the elements at given places."""

    clue: Clue
    evidence: float  # nats, against phases that are random; 0 if they are
    spread: float  # radians, or infinity
    expected: Complexes  # [element] the phasor at the place where it stands, tilt and all

    @property
    def errors(self) -> Floats:
        """[element] radians"""
        return np.angle(self.clue.phasors * self.expected.conj())

    def by_place(self) -> Floats:
        """[element, other]: nats for the element to stand where the other does."""
        if not self.evidence:
            return np.zeros((len(self.expected), len(self.expected)))
        cosines = np.outer(self.clue.phasors, self.expected.conj()).real
        variances = self.spread**2 + self.clue.variances[:, None]
        return self.clue.weight * _log_likelihood(cosines, variances)


def agreement(clue: Clue, places: Places, order: Ints) -> Agreement:
    offsets = places.positions[order, :2] - places.positions[order, :2].mean(axis=0)
    tilts = _Tilts(offsets * 2 * np.pi * clue.hertz / SPEED_OF_LIGHT * _AIM_RAD)
    left = clue.phasors * clue.through_air[order].conj()
    line = tilts.coarse(left / (1 + clue.variances / _SPREADS_RAD[-2] ** 2))
    best = Agreement(clue, 0.0, np.inf, clue.through_air[order] * np.exp(1j * tilts.basis @ line))
    # Each narrower spread starts from the last one's line.
    for spread, favour in zip(_SPREADS_RAD[::-1], _PROBES_AGREE[::-1], strict=True):
        variances = spread**2 + clue.variances
        for _ in range(2):
            errors = np.angle(left * np.exp(-1j * tilts.basis @ line))
            belongs = 1 - _STRAY * np.exp(-_log_likelihood(np.cos(errors), variances))
            weighted = tilts.basis.T * (belongs / variances)
            curvature = weighted @ tilts.basis + np.diag(tilts.prior)
            line = line + np.linalg.solve(curvature, weighted @ np.sin(errors) - tilts.prior * line)
        phasors = np.exp(1j * tilts.basis @ line)
        fitting = np.linalg.slogdet(curvature)[1] + np.log(2 * np.pi) + tilts.prior @ line**2
        evidence = _log_likelihood((left * phasors.conj()).real, variances).sum() - fitting / 2
        evidence += favour if clue.source == "probes" else 0.0
        if clue.weight * evidence > best.evidence:
            expected = clue.through_air[order] * phasors
            best = Agreement(clue, float(clue.weight * evidence), float(spread), expected)
    return best


@dataclass(frozen=True)
class _Tilts:
    """A line through the phases is a common phase, and a tilt along x and y in usual errors."""

    slopes: Floats  # [element, axis] radians

    @cached_property
    def basis(self) -> Floats:
        return np.column_stack([np.ones(len(self.slopes)), self.slopes])

    @cached_property
    def prior(self) -> Floats:
        return np.array([0.1, 1.0, 1.0])

    def coarse(self, phasors: Complexes) -> Floats:
        """The best line on a grid."""
        steps = np.ceil(_WORST_AIM * np.abs(self.slopes).max(axis=0) / _TILT_STEP_RAD)
        steps = np.minimum(steps, _MOST_STEPS_IN_PLANE if steps.all() else np.inf)
        x, y = (np.arange(-count, count + 1) * _WORST_AIM / max(count, 1) for count in steps)
        along_x = np.exp(-1j * np.outer(x, self.slopes[:, 0]))
        sums = (along_x * phasors) @ np.exp(-1j * np.outer(self.slopes[:, 1], y))
        row, column = np.unravel_index(np.abs(sums).argmax(), sums.shape)
        return np.array([np.angle(sums[row, column]), x[row], y[column]])


def _log_likelihood(cosines: Floats, variances: Floats) -> Floats:
    """Of phase errors with these cosines, against random phases: von Mises, with a few strays."""
    from scipy.special import i0e

    sharpness = 1 / variances
    alike = np.exp(sharpness * (cosines - 1)) / i0e(sharpness)
    return np.asarray(np.log(_STRAY + (1 - _STRAY) * alike))
