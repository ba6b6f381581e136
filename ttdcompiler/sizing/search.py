"""The search for the least delay hardware: screen every split quickly, then rank the best.

The loss here is against a perfect array, squint included. Against its own tree in floating
point, a board with no TTDs at all would look flawless.
"""

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, Progress, decibels
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.pipeline.compile import compile_design
from ttdcompiler.solve.beam.ideal import ideal_gain
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.network import Network
from ttdcompiler.spec.hardware.board import Board, Pitch
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.band import Band
from ttdcompiler.spec.values.model import (
    POSITIVE,
    Degrees,
    Loss,
    Model,
    Table,
    Whole,
    refuse,
    validate,
)
from ttdcompiler.spec.values.quantities import DELAY, LENGTH

_MOST_BITS = 10
_SCREENING_ANGLES, _RANKING_ANGLES = 12, 61
_FINAL_STEP_DEG = 0.1
# More of each of these finds slightly better steps, and takes longer in proportion.
_COARSE_STRETCHES = (0.9, 1.05)  # of the coarse range, against what the scan needs
_FINE_SHARES = (0.3, 1.0)  # of a coarse step, that the fine layer covers beyond its own subarray
_NUDGES = (0.85, 1.15, 0.93, 1.07, 0.97, 1.03)  # factors on a step
_NEAR_BUDGET = (0.8, 1.4)  # losses, as shares of the budget, for which nudging is worth its time


class Brief(Model):
    antennas: Annotated[Whole, Field(ge=2, le=limits.SIZED_ANTENNAS)]
    scan: Annotated[Degrees, Field(ge=_FINAL_STEP_DEG, le=90)]
    max_loss: Annotated[Loss, POSITIVE]
    phase_bits: Annotated[Whole, Field(ge=1, le=_MOST_BITS)]
    spacing: Pitch | None = None
    split: tuple[Annotated[Whole, Field(ge=1)], Annotated[Whole, Field(ge=1)]] | None = None

    @model_validator(mode="after")
    def _split_divides(self) -> Self:
        if self.split and self.antennas % math.prod(self.split):
            refuse([f"split: {math.prod(self.split)} TTDs do not divide {self.antennas} antennas"])
        return self


class DelayLayer(NamedTuple):
    fanout: int
    bits: int
    step_s: float


@dataclass(frozen=True)
class Candidate:
    """One chain's delay layers, and its worst loss."""

    layers: tuple[DelayLayer, ...]
    loss_db: float = math.inf

    @property
    def delay_bits(self) -> int:
        counts = itertools.accumulate((layer.fanout for layer in self.layers), operator.mul)
        return sum(count * layer.bits for count, layer in zip(counts, self.layers, strict=True))

    @property
    def long_ttds(self) -> int:
        return self.layers[0].fanout if self.layers else 0


def front_of(candidates: list[Candidate], margin: float) -> list[Candidate]:
    """Those that lose less than `margin` times the loss of every board that is no larger."""
    kept: list[Candidate] = []
    for one in sorted(candidates, key=lambda c: (c.delay_bits, c.long_ttds, c.loss_db)):
        if all(one.loss_db < margin * k.loss_db for k in kept if k.long_ttds <= one.long_ttds):
            kept.append(one)
    return kept


class Search:
    def __init__(self, brief: Brief, band: Band) -> None:
        self.brief, self.band = brief, band
        self.spacing = brief.spacing or float(f"{SPEED_OF_LIGHT / band.carrier / 2:.6g}")
        # The delay from one antenna to the next, at the edge of the scan.
        self.reach = self.spacing * math.sin(math.radians(brief.scan)) / SPEED_OF_LIGHT
        self.worth_showing = max(3 * brief.max_loss, brief.max_loss + 0.5)

    def profile(self, candidate: Candidate) -> Table:
        brief = self.brief
        layers: list[Table] = [
            {
                "name": name,
                "kind": "delay",
                "fanout": fanout,
                "bits": bits,
                "step": DELAY.exact(step),
            }
            for name, (fanout, bits, step) in zip(
                ("coarse", "fine"), candidate.layers, strict=False
            )
        ]
        shifters = brief.antennas // math.prod(layer.fanout for layer in candidate.layers)
        layers.append(
            {"name": "shifter", "kind": "phase", "fanout": shifters, "bits": brief.phase_bits}
        )
        return {
            "version": 1,
            "name": f"sized-{brief.antennas}",
            "description": f"Sized for {brief.max_loss:g} dB within +-{brief.scan:g} deg",
            "max_loss": f"{brief.max_loss} dB",
            "band": self.band.as_table(),
            "array": {"spacing": LENGTH.exact(self.spacing)},
            "layer": layers,
        }

    def ranked(self, progress: Progress) -> list[Candidate]:
        """Screen every split with `fast`, then tune and rank the promising ones with `best`."""
        splits, screened = list(self._splits()), list[Candidate]()
        for number, split in enumerate(splits):
            screened += self._screen(split)
            progress("screening", number + 1, len(splits))
        floor = min(candidate.loss_db for candidate in screened)
        cutoff = max(self.worth_showing, 1.5 * floor)
        promising, ranked = front_of([c for c in screened if c.loss_db <= cutoff], margin=1.0), []
        for number, candidate in enumerate(promising):
            tuned = self._tuned(candidate)
            ranked.append(self._scored(tuned, "best", _RANKING_ANGLES))
            progress("ranking", number + 1, len(promising))
        return ranked

    def choose(self, ranked: list[Candidate], progress: Progress) -> Candidate | None:
        """The fewest bits that the whole compiler verifies on a fine grid. Updates `ranked`."""
        sweep = f"{-self.brief.scan}:{self.brief.scan}:{_FINAL_STEP_DEG}"
        for place, candidate in enumerate(ranked):
            if candidate.loss_db <= self.brief.max_loss:
                board = self.profile(candidate)
                verdict = compile_design(board=board, angle=sweep, progress=progress).verdict
                ranked[place] = replace(candidate, loss_db=float(-verdict.gain_db.min()))
                if verdict.verified and ranked[place].loss_db <= self.brief.max_loss:
                    return ranked[place]
        return None

    def _splits(self) -> Iterator[tuple[int, ...]]:
        """The fanouts of no, one or two delay layers, unless their squint alone is too much."""
        yield ()
        antennas = self.brief.antennas
        for groups in _divisors(antennas):
            network = self._network(Candidate((DelayLayer(groups, 1, 1e-12),)))
            if -decibels(ideal_gain(network, self._advance(2)))[-1] <= self.worth_showing:
                yield (groups,)
                yield from ((coarse, groups // coarse) for coarse in _divisors(groups)[:-1])

    def _screen(self, split: tuple[int, ...]) -> Iterator[Candidate]:
        """For each number of fine bits, add coarse bits until more of them stop helping."""
        if not split:
            yield self._scored(Candidate(()), "fast", _SCREENING_ANGLES)
            return
        best_before = math.inf
        for fine_bits in range(1, _MOST_BITS + 1) if split[1:] else [0]:
            losses = [math.inf]
            for coarse_bits in range(1, _MOST_BITS + 1):
                trials = self._likely_steps(split, coarse_bits, fine_bits)
                scored = (self._scored(trial, "fast", _SCREENING_ANGLES) for trial in trials)
                best = min(scored, key=lambda candidate: candidate.loss_db)
                yield best
                losses.append(best.loss_db)
                if self._saturated(losses[-2], best.loss_db):
                    break
            if self._saturated(best_before, min(losses)):
                return
            best_before = min(losses)

    def _saturated(self, before: float, after: float) -> bool:
        return after < self.brief.max_loss / 3 or (after > 0.95 * before and after < 2.0)

    def _likely_steps(
        self, split: tuple[int, ...], coarse_bits: int, fine_bits: int
    ) -> Iterator[Candidate]:
        """Coarse spans the array; fine spans its subarray and what coarse rounds off."""
        subarray = self.reach * self.brief.antennas / split[0]
        for stretch in _COARSE_STRETCHES:
            step = stretch * subarray * (split[0] - 1) / (2**coarse_bits - 0.5)
            coarse = DelayLayer(split[0], coarse_bits, _round_step(step))
            if not fine_bits:
                yield Candidate((coarse,))
            for share in _FINE_SHARES if fine_bits else ():
                span = subarray * (1 - 1 / split[1]) + share * step
                yield Candidate(
                    (coarse, DelayLayer(split[1], fine_bits, _round_step(span / 2**fine_bits)))
                )

    def _tuned(self, candidate: Candidate) -> Candidate:
        """Nudge each step, for the boards that may come to hold the budget."""
        if not _NEAR_BUDGET[0] < candidate.loss_db / self.brief.max_loss < _NEAR_BUDGET[1]:
            return candidate
        best = self._scored(candidate, "fast", _RANKING_ANGLES)
        for factor, depth in itertools.product(_NUDGES, range(len(best.layers))):
            layers = list(best.layers)
            layers[depth] = layers[depth]._replace(
                step_s=_round_step(layers[depth].step_s * factor)
            )
            trial = self._scored(Candidate(tuple(layers)), "fast", _RANKING_ANGLES)
            best = min(best, trial, key=lambda one: one.loss_db)
        return best

    def _network(self, candidate: Candidate) -> Network:
        return networks_of(validate(Board, self.profile(candidate), "size"), self.band)[0]

    def _advance(self, angles: int) -> Floats:
        """Mirrored beams are alike, so one side of the scan serves."""
        return np.outer(np.linspace(0, self.reach, angles + 1)[1:], np.arange(self.brief.antennas))

    def _scored(self, candidate: Candidate, method: str, angles: int) -> Candidate:
        network, advance = self._network(candidate), self._advance(angles)
        gain = network.gain(quantizer(network, method)(advance), advance)
        return replace(candidate, loss_db=float(-decibels(gain.min())))


def _divisors(count: int) -> list[int]:
    return [divisor for divisor in range(2, count + 1) if count % divisor == 0]


def _round_step(step: float) -> float:
    return float(f"{max(step, 1e-18):.3g}")
