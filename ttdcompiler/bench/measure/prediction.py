"""What the simulator says that each beam gives at a probe."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Complexes, batches, power_of
from ttdcompiler.bench.probe_image import beams_at, job_aimed
from ttdcompiler.bench.session import Bench
from ttdcompiler.image.image import Image
from ttdcompiler.image.setting import Setting, settings_of
from ttdcompiler.pipeline.compile import compile_job
from ttdcompiler.verify.simulation import Simulator

# One common gain fits any single beam, and any set of beams that all read alike. An image with
# fewer beams, or with less between its strongest and its weakest, is read with control beams.
_FEWEST_BEAMS = 6
_LEAST_CONTRAST = 0.4  # of a perfect beam's field
_CONTROL_ANGLES = (-58.0, -37.0, -19.0, -5.0, 9.0, 26.0, 47.0)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The image's beams, and after them any control beams."""

    beams: list[Setting]
    field: Complexes  # [beam, frequency], where a perfect beam has 1
    control_angles_deg: tuple[float, ...]


def predict(image: Image, bench: Bench, probe: int) -> Prediction:
    field, perfect = _field(image, bench, probe)
    beams, strength = settings_of(image.wire, image.codes), np.sqrt(power_of(field).mean(axis=1))
    distinct = len(np.unique(image.wire, axis=0))
    if distinct >= _FEWEST_BEAMS and np.ptp(strength) >= _LEAST_CONTRAST * perfect:
        return Prediction(beams, field / perfect, ())
    angles = list[float]()
    for aim in (beams_at(bench.probes[probe]), {"angle": _CONTROL_ANGLES}):
        controls = compile_job(job_aimed(image.job, aim, method="fast"))
        more, as_perfect = _field(controls, bench, probe)
        field, perfect = np.vstack([field, more]), max(perfect, as_perfect)
        beams += settings_of(controls.wire, controls.codes)
        angles += controls.verdict.angle_deg[:, bench.chain].tolist()
    return Prediction(beams, field / perfect, tuple(angles))


def _field(image: Image, bench: Bench, probe: int) -> tuple[Complexes, float]:
    """From the image's bytes: field[beam, frequency], and what it would be with all in phase."""
    simulator, paths = Simulator(image), bench.paths(probe)
    fields, perfect = [], 1e-30
    for part in batches(image.beams, image.job.board.devices * len(bench.frequencies), 1 << 20):
        output = simulator.load(part).output().arranged(lambda values: values[:, bench.chain])
        weights = output.at(bench.frequencies)
        fields.append((weights * paths).sum(axis=1))
        perfect = max(perfect, np.abs(weights).sum(axis=1).mean(axis=1).max())
    return np.vstack(fields), perfect
