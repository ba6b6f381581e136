"""Where a probe stands, as the board's elements see it."""

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.goal import Wave
from ttdcompiler.spec.designs.design import Source
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.job import Job


def advance_to(job: Job, probe: Source, chain: int = 0) -> Floats:
    """[element] seconds by which each wave is early at the probe, a surface's source included.

    The elements are those of one chain, in the order of its tree.
    """
    positions = element_positions(job.board, job.band.carrier)[chain_elements(job.board)[chain]]
    ends = [probe, job.design.source] if job.design.source else [probe]
    waves = (Wave(end.angle, end.elevation, end.position) for end in ends)
    return np.asarray(sum(wave.advance(positions) for wave in waves))
