"""The verdict: the simulated board against the compiler's prediction and the loss budget."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from ttdsim.board import SimulatedBoard

from ttdcompiler.base.arrays import Complexes, Ints, Progress, decibels, no_progress, power_of
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.image.words import Words
from ttdcompiler.lower.networks import networks_of, surfaces_of
from ttdcompiler.solve.beam.ideal import ideal_gain
from ttdcompiler.spec.hardware.board import Board, Fault
from ttdcompiler.spec.reading.library import amend
from ttdcompiler.spec.reading.request import read_calibrations
from ttdcompiler.spec.values.model import validate
from ttdcompiler.verify.rates import SceneJudge
from ttdcompiler.verify.simulation import Simulator

AGREEMENT = 1e-9


def verify_image(
    image: Words,
    *,
    calibration: StrPath | Iterable[StrPath] = (),
    faults: Iterable[Mapping[str, Any]] = (),
    progress: Progress = no_progress,
) -> Verdict:
    """Judge an image afresh from its bytes.

    With `calibration` files or `faults` (tables as in a board's `[[fault]]`), try it on that
    other hardware. The compiler predicted nothing for that, so only the budgets are checked.
    """
    return _Check(image, other_hardware(image, calibration, faults)).verdict(progress)


def other_hardware(
    words: Words, calibration: StrPath | Iterable[StrPath], faults: Iterable[Mapping[str, Any]]
) -> Board | None:
    """Another calibration replaces the board's own; faults are added to its own."""
    measured = read_calibrations(calibration)
    broken = [validate(Fault, fault, "--fault") for fault in faults]
    if not measured and not broken:
        return None
    own = words.job.board
    bare = own.model_copy(update={"measured": ()}) if measured else own
    board = amend(bare, "other hardware", measured, broken)
    return replace(words.job, board=board).checked("other hardware").board


class _Check:
    def __init__(self, words: Words, other: Board | None) -> None:
        self.words, self.job, self.predicted = words, words.job, other is None
        self.simulator = Simulator(words, other)
        self.networks = networks_of(self.job.board, self.job.band)
        self.surfaces = surfaces_of(self.job.board, self.job.band)
        self.failures: dict[object, str] = {}  # the first of each kind

    def verdict(self, progress: Progress) -> Verdict:
        goal = self.simulator.goal
        gain, insertion, ideal = np.empty((3, *goal.angle_deg.shape))
        for beams in self.simulator.batches():
            hardware = self.simulator.load(beams)
            weights = hardware.output().at(self.words.frequencies)
            gain[beams], insertion[beams] = self.simulator.gain_and_insertion_loss(weights, beams)
            self._hear_complaints(hardware, beams)
            for chain, network in enumerate(self.networks):
                if goal.like_previous(chain):
                    ideal[beams, chain] = ideal[beams, chain - 1]
                else:
                    ideal[beams, chain] = decibels(ideal_gain(network, goal.advance(beams, chain)))
            if self.predicted:
                self._compare(hardware, weights, beams)
            progress("verifying", beams.stop, self.words.beams)
        rates, scene_failures = None, []
        if self.words.scene:
            judge = SceneJudge(self.simulator)
            rates = judge.rates(hardware)
            scene_failures += judge.over_power(rates) if self.predicted else []
            scene_failures += judge.over_budget(rates)
        verdict = Verdict(
            failures=(),
            angle_deg=goal.angle_deg.copy(),
            elevation_deg=goal.elevation_deg.copy(),
            gain_db=gain,
            float_gain_db=ideal,
            insertion_loss_db=insertion,
            max_loss_db=self.job.max_loss_db,
            max_rate_loss=self.job.max_rate_loss,
            rate=rates.rate if rates else None,
            float_rate=rates.float_rate if rates else None,
        )
        return replace(
            verdict, failures=(*self.failures.values(), *_over_budget(verdict), *scene_failures)
        )

    def _hear_complaints(self, hardware: SimulatedBoard, beams: slice) -> None:
        board = self.job.board
        for name, copy, device, what in hardware.complaints():
            chain, index = divmod(device, board.shape_of(board.groups[name])[1])
            where = f"beam {beams.start + copy}: {name!r} device {index} of chain {chain}"
            self.failures.setdefault((name, what), f"{where} {what}")

    def _codes(self, name: str, beams: slice) -> Ints:
        codes = self.words.codes[name][beams]
        return codes.reshape(len(codes), -1, codes.shape[-1])

    def _compare(self, hardware: SimulatedBoard, weights: Complexes, beams: slice) -> None:
        board = self.job.board
        for chain, network in enumerate(self.networks):
            codes = [self._codes(group.name, beams)[:, chain] for group in board.beam_groups]
            expected = network.weights(codes).transpose(1, 2, 0)
            self._expect(weights[:, chain], expected, beams, f"chain {chain}, element")
        for panel, stage in zip(board.panels, self.surfaces.panels, strict=True):
            expected = stage.responses(self.words.codes[panel.name][beams]).transpose(1, 2, 0)
            self._expect(
                hardware.response(panel.name).at(self.words.frequencies),
                expected,
                beams,
                f"{panel.name!r} element",
            )

    def _expect(self, simulated: Complexes, expected: Complexes, beams: slice, what: str) -> None:
        """Both are [beam, element, subcarrier]."""
        errors = power_of(simulated - expected)
        if not errors.max() <= AGREEMENT**2 * power_of(expected).max():
            beam, element, _ = np.unravel_index(errors.argmax(), errors.shape)
            self.failures.setdefault(
                "prediction",
                f"beam {beams.start + beam}, {what} {element}: the simulated response is "
                f"{np.sqrt(errors.max()):.2g} from the compiler's prediction, so the bytes do not "
                "set the compiled codes on this board",
            )


def _over_budget(verdict: Verdict) -> Iterator[str]:
    loss, (beam, chain) = verdict.steering_loss_db, verdict.worst
    if over := int((loss > verdict.max_loss_db + AGREEMENT).any(axis=1).sum()):
        others = f" ({over} of {len(loss)} beams are over)" if len(loss) > 1 else ""
        yield (
            f"beam {beam}, chain {chain} at {verdict.angle_deg[beam, chain]:.6g} deg loses "
            f"{loss[beam, chain]:.3f} dB, and max_loss is {verdict.max_loss_db:g} dB{others}"
        )
