"""Where a probe stands, as the board's elements see it."""

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats
from ttdcompiler.solve.pattern import directions
from ttdcompiler.spec.designs.design import Source
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.job import Job


def advance_to(job: Job, probe: Source, chain: int = 0) -> Floats:
    """[element] seconds by which each wave is early at the probe, a surface's source included.

    The elements are those of one chain, in the order of its tree.
    """
    positions = element_positions(job.board, job.band.carrier)[chain_elements(job.board)[chain]]
    ends = [probe, job.design.source] if job.design.source else [probe]
    return np.asarray(sum(_nearer(positions, end) for end in ends) / SPEED_OF_LIGHT)


def _nearer(positions: Floats, end: Source) -> Floats:
    if not end.position:
        return np.asarray(positions @ directions(np.array(end.angle), end.elevation))
    point = np.array(end.position)
    return np.asarray(np.linalg.norm(point) - np.linalg.norm(point - positions, axis=1))
