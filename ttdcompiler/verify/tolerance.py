"""How many built boards would meet the loss budget: a seeded study of part tolerances."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from ttdsim.cells import Spread
from ttdsim.circuit import Circuit

from ttdcompiler.base.arrays import Bools, Floats, Progress, no_progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image
from ttdcompiler.spec.reading.request import Quantity, read_options
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Degrees, Fraction, Index, Loss, Model, Whole
from ttdcompiler.verify.check import AGREEMENT, other_hardware
from ttdcompiler.verify.rates import SceneJudge
from ttdcompiler.verify.simulation import Simulator


class _Study(Model):
    trials: Annotated[Whole, Field(ge=1, le=limits.TRIALS)]
    seed: Index
    delay_error: Fraction
    phase_error: Annotated[Degrees, Field(ge=0, le=360)]
    gain_error: Annotated[Loss, Field(le=20)]


@dataclass(frozen=True, eq=False)
class Tolerance:
    """One entry for each simulated board."""

    worst_loss_db: Floats  # the highest steering loss of any beam and chain
    passed: Bools  # within `max_loss`, and for a scene within `max_rate_loss`

    @property
    def yield_fraction(self) -> float:
        return float(self.passed.mean())

    def as_dict(self) -> dict[str, float]:
        return {
            "trials": len(self.passed),
            "yield": self.yield_fraction,
            "mean_loss_db": float(self.worst_loss_db.mean()),
            "worst_loss_db": float(self.worst_loss_db.max()),
        }


def study_tolerance(
    image: Image,
    *,
    trials: int = 200,
    seed: int = 0,
    delay_error: Quantity = 0.0,
    phase_error: Quantity = 0.0,
    gain_error: Quantity = 0.0,
    calibration: StrPath | Iterable[StrPath] = (),
    faults: Iterable[Mapping[str, Any]] = (),
    progress: Progress = no_progress,
) -> Tolerance:
    """Send the image to `trials` boards with normal errors of these standard deviations.

    `delay_error` is relative, and drawn for each cell; the others are drawn for each device.
    """
    relative = delay_error if isinstance(delay_error, str) else f"{100 * delay_error} %"
    study = read_options(
        _Study, trials=trials, seed=seed, delay_error=relative, phase_error=phase_error,
        gain_error=gain_error,
    )  # fmt: skip
    simulator, verdict = Simulator(image, other_hardware(image, calibration, faults)), image.verdict
    judge = SceneJudge(simulator) if image.scene else None
    worst, rate_holds = np.full(trials, -np.inf), np.ones(trials, bool)
    for beams in simulator.batches():
        hardware = simulator.load(beams)
        for trial in range(trials):
            spreads = _spreads(simulator.circuit, study, trial)
            weights = hardware.output(spreads).at(image.frequencies)
            gain, insertion = simulator.gain_and_insertion_loss(weights, beams)
            loss = verdict.float_gain_db[beams] - gain - insertion
            worst[trial] = max(worst[trial], loss.max())
            if judge:
                rate_holds[trial] = not any(judge.over_budget(judge.rates(hardware, spreads)))
            done = beams.start * trials + (trial + 1) * len(weights)
            progress("trying tolerances", done, image.beams * trials)
    return Tolerance(worst, rate_holds & (worst <= verdict.max_loss_db + AGREEMENT))


def _spreads(circuit: Circuit, study: _Study, trial: int) -> dict[str, Spread]:
    normal = np.random.default_rng([study.seed, trial]).standard_normal
    spreads = {}
    for stage in (*circuit.layers, *circuit.panels):
        cells = np.array(stage.cell_delays)
        delays = cells * study.delay_error * normal((stage.devices, len(cells)))
        gain = 10 ** (study.gain_error * normal(stage.devices) / 20)
        phase = np.radians(study.phase_error) * normal(stage.devices)
        spreads[stage.name] = Spread(delays, gain * np.exp(1j * phase))
    return spreads
