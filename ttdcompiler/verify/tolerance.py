"""How many built boards would meet the loss budget: a seeded study of part tolerances."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from ttdsim.cells import Spread
from ttdsim.circuit import Circuit

from ttdcompiler.base.arrays import Bools, Floats, Progress
from ttdcompiler.image.image import Image
from ttdcompiler.lower.problem import lower
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Degrees, Fraction, Index, Loss, Model, Whole
from ttdcompiler.verify.beams import BeamJudge
from ttdcompiler.verify.budgets import over_budget
from ttdcompiler.verify.rates import SceneJudge
from ttdcompiler.verify.simulation import Simulator


class Study(Model):
    trials: Annotated[Whole, Field(ge=1, le=limits.TRIALS)]
    seed: Index
    delay_error: Fraction
    phase_error: Annotated[Degrees, Field(ge=0, le=360)]
    gain_error: Annotated[Loss, Field(le=20)]


@dataclass(frozen=True, eq=False)
class Tolerance:
    """One entry for each simulated board."""

    worst_loss_db: Floats  # the highest steering loss of any beam and chain
    passed: Bools  # within all of the design's budgets
    mask_kept: Bools | None = None  # where the design has a mask

    @property
    def yield_fraction(self) -> float:
        return float(self.passed.mean())

    def as_dict(self) -> dict[str, float]:
        figures = {
            "trials": len(self.passed),
            "yield": self.yield_fraction,
            "mean_loss_db": float(self.worst_loss_db.mean()),
            "worst_loss_db": float(self.worst_loss_db.max()),
        }
        if self.mask_kept is not None:
            figures["mask_yield"] = float(self.mask_kept.mean())
        return figures


def tolerance_of(image: Image, study: Study, other: Board | None, progress: Progress) -> Tolerance:
    simulator, trials = Simulator(image, other), study.trials
    beam_judge, shape = BeamJudge(simulator, lower(image.job)), simulator.goal.shape
    scene = SceneJudge(simulator) if image.scene else None
    worst, passed = np.full(trials, -np.inf), np.ones(trials, bool)
    mask_kept = passed.copy()
    for beams in simulator.batches():
        hardware = simulator.load(beams)
        for trial in range(trials):
            done = beams.start * trials + trial * hardware.copies
            progress("trying tolerances", done, image.beams * trials)
            spreads = _spreads(simulator.circuit, study, trial)
            run = beam_judge.examine(hardware.output(spreads), beams)
            built = beam_judge.verdict_on([run])
            worst[trial] = max(worst[trial], built.steering_loss_db.max())
            passed[trial] &= not any(over_budget(built))
            if run.findings:
                passed[trial] &= run.findings.kept.all()
                mask_kept[trial] &= run.findings.mask_kept.all()
            if scene:
                passed[trial] &= not any(scene.over_budget(scene.rates(hardware, spreads)))
    progress("trying tolerances", image.beams * trials, image.beams * trials)
    return Tolerance(worst, passed, mask_kept if shape and shape.mask else None)


def _spreads(circuit: Circuit, study: Study, trial: int) -> dict[str, Spread]:
    normal = np.random.default_rng([study.seed, trial]).standard_normal
    spreads = {}
    for stage in circuit.stages:
        cells = np.array(stage.cell_delays)
        delays = cells * study.delay_error * normal((stage.devices, len(cells)))
        gain = 10 ** (study.gain_error * normal(stage.devices) / 20)
        phase = np.radians(study.phase_error) * normal(stage.devices)
        spreads[stage.name] = Spread(delays, gain * np.exp(1j * phase))
    return spreads
