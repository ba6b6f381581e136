"""Beams that aim nowhere, as an ordinary image that can be flashed or exported."""

from collections.abc import Sequence

import numpy as np

from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.setting import Setting
from ttdcompiler.image.words import Words
from ttdcompiler.lower.problem import lower
from ttdcompiler.spec.designs.design import Design
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values.model import Table, validate
from ttdcompiler.verify.check import judge
from ttdcompiler.verify.simulation import Simulator

_NOTE = "these are probe beams, which are meant to point nowhere; only their bytes are checked"


def job_aimed(job: Job, beams: Table, **keys: object) -> Job:
    """The job's board, band and source, with this `[beam]` table and nothing else."""
    table = {"band": job.band.as_table(), "beam": beams, **keys}
    if job.design.source:
        table["source"] = job.design.source.as_table()
    return Job(job.board, validate(Design, table, "the bench's beams"))


def beams_at(probe: Probe, count: int = 1) -> Table:
    """The `[beam]` table of so many beams, all at the probe."""
    if probe.position:
        return {"focus": [probe.as_table()["position"]] * count}
    return {"angle": [probe.angle] * count, "elevation": [probe.elevation]}


def probe_image(job: Job, probe: Probe, beams: Sequence[Setting]) -> Image:
    """Its gains are those at the probe, and no loss is too high."""
    words = Words(
        job=job_aimed(job, beams_at(probe, len(beams)), name="probe beams", max_loss="400 dB"),
        transfers=tuple(lay_out(job.board).frames),
        wire=np.array([beam.wire for beam in beams]),
        scene=None,
        codes={name: np.array([beam.codes[name] for beam in beams]) for name in job.board.groups},
    )
    verdict = judge(Simulator(words), lower(words.job))
    return Image(**vars(words), verdict=verdict, ranges=(), notes=(_NOTE,))
