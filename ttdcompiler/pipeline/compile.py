"""The pipeline: board + design -> solve -> codes -> encode -> image -> verify."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ttdcompiler.base.arrays import Floats, Progress, batches, decibels, no_progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.encode import encode
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.words import Words
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of, surfaces_of
from ttdcompiler.lower.scenes import aim_chains
from ttdcompiler.pipeline.remarks import range_use, sign_notes
from ttdcompiler.pipeline.steering import steer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.spec.designs.design import Method
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.request import Document, Quantity, read_job
from ttdcompiler.spec.values import limits
from ttdcompiler.verify.check import verify_image


def compile_design(
    design: Document | None = None,
    *,
    board: Document | None = None,
    carrier: Quantity | None = None,
    bandwidth: Quantity | None = None,
    subcarriers: int | None = None,
    angle: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    focus: ArrayLike | None = None,
    method: Method | str | None = None,
    max_loss: Quantity | None = None,
    calibration: StrPath | Iterable[StrPath] = (),
    progress: Progress = no_progress,
) -> Image:
    """Compile and verify. The keywords override the design, as the flags of `ttdc compile` do.

    An image that misses its budget is returned, not raised: see `Image.verified`.
    """
    options = {
        "carrier": carrier,
        "bandwidth": bandwidth,
        "subcarriers": subcarriers,
        "angle": angle,
        "elevation": elevation,
        "focus": focus,
        "method": method,
        "max_loss": max_loss,
    }
    return compile_job(read_job(design, board, calibration, options), progress)


def compile_job(job: Job, progress: Progress = no_progress) -> Image:
    job, layout = aim_chains(job), lay_out(job.board)
    size = job.beams * sum(len(frame.data) for frame in layout.frames)
    limits.enforce("beams x wire bytes", size, limits.WIRE_BYTES, "use fewer beams")
    networks, goal = networks_of(job.board, job.band), goal_of(job)
    stages = steer(networks, goal, job.design.method, progress)
    codes = dict(zip((group.name for group in job.board.beam_groups), stages, strict=True))
    scene = None
    if not job.board.layers:
        codes = {name: chosen[:, 0] for name, chosen in codes.items()}
    elif job.board.panels:
        surfaces = surfaces_of(job.board, job.band)
        states = surfaces.rest_states()
        if job.design.scene:
            from ttdcompiler.pipeline.scene import (
                solve_scene,  # one beam need not load the optimizer
            )

            states, scene = solve_scene(job, networks, goal, stages, progress)
        for panel, span in zip(job.board.panels, surfaces.spans, strict=True):
            codes[panel.name] = np.tile(states[span].astype(np.int32), (job.beams, 1))
    words = Words(
        job=job,
        transfers=tuple(layout.frames),
        wire=encode(layout, codes),
        scene=scene,
        codes=codes,
    )
    ranges, shortages = range_use(job, networks, goal, stages)
    return Image(
        **vars(words),
        verdict=verify_image(words, progress=progress),
        ranges=ranges,
        notes=(*shortages, *sign_notes(job.board)),
        uncalibrated_gain_db=_uncalibrated_gain(job, networks, goal, progress),
    )


def _uncalibrated_gain(
    job: Job, networks: list[Network], goal: Goal, progress: Progress
) -> Floats | None:
    """[beam, chain] gain of the measured hardware, with words that ignore the measurements."""
    if not job.board.measured:
        return None
    drawn = networks_of(job.board, job.band, as_drawn=True)
    stages = steer(drawn, goal, job.design.method, progress)
    gain = np.empty(goal.angle_deg.shape)
    for part in batches(job.beams, networks[0].antennas):
        for chain, network in enumerate(networks):
            codes = [chosen[part, chain] for chosen in stages]
            gain[part, chain] = network.gain(codes, goal.advance(part, chain))
    return decibels(gain)
