"""A design's beams as the `Goal` that the solvers and the verifier take."""

from dataclasses import replace

import numpy as np

from ttdcompiler.solve.goal import Goal, Spread, Wave
from ttdcompiler.solve.pattern import angles_of
from ttdcompiler.spec.designs.design import Beams
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.job import Job


def goal_of(job: Job) -> Goal:
    """For a scene, the job must hold the directions of its chains (see `aim_chains`)."""
    beam, chains, focus = job.design.beam, job.board.rf_chains, None
    spread = _spread_of(beam)
    if spread:
        angle = spread.angle_at(np.array([[0.5]]))
        elevation = np.array([beam.elevation or (0.0,)])
    elif beam.focus:
        focus = np.array(beam.focus)
        angle, elevation = (part[:, None] for part in angles_of(focus))
    elif beam.chain_angles:
        angle = np.array(beam.chain_angles)
        elevation = np.array(beam.chain_elevations or 0 * angle)
    else:
        angles, elevations = beam.angle or (), beam.elevation or (0.0,)
        angle = np.tile(angles, len(elevations))[:, None]
        elevation = np.repeat(elevations, len(angles))[:, None]
    positions, source = element_positions(job.board, job.band.carrier), job.design.source
    goal = Goal(
        positions=positions,
        elements=chain_elements(job.board),
        angle_deg=np.broadcast_to(angle, (len(angle), chains)),
        elevation_deg=np.broadcast_to(elevation, (len(angle), chains)),
        focus=focus,
        source=Wave(source.angle, source.elevation, source.position) if source else None,
        spread=spread,
        min_gain_db=job.min_gain_db,
        steady_phase=job.design.steady_phase,
    )
    if not job.design.shaped:
        return goal
    from ttdcompiler.lower.shapes import shape_of  # a plain beam need not load it

    return replace(goal, shape=shape_of(job, goal))


def _spread_of(beam: Beams) -> Spread | None:
    if beam.split:
        return Spread("split", beam.split)
    return Spread("sweep", beam.sweep) if beam.sweep else None
