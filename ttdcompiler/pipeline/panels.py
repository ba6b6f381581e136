"""The codes of the panels that stand beside an array."""

from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Ints, Progress
from ttdcompiler.lower.problem import Problem
from ttdcompiler.lower.surfaces import panel_codes, surfaces_of
from ttdcompiler.solve.scene.channel import SceneSolution


class SetPanels(NamedTuple):
    codes: dict[str, Ints]  # [beam, device] for each panel, and for its TTDs
    scene: SceneSolution | None


def set_panels(problem: Problem, stages: list[Ints], progress: Progress) -> SetPanels:
    """Solved for a scene, or else at rest. `stages` are the array's codes."""
    job = problem.job
    if not (job.board.layers and job.board.panels):
        return SetPanels({}, None)
    surfaces = surfaces_of(job.board, job.band)
    states, scene = surfaces.rest_states(), None
    if job.design.scene:
        from ttdcompiler.pipeline.scene import solve_scene  # one beam need not load the optimizer

        states, scene = solve_scene(job, problem.networks, problem.goal, stages, progress)
    rows = panel_codes(job.board, surfaces, states.astype(np.int32))
    return SetPanels({name: np.tile(row, (job.beams, 1)) for name, row in rows.items()}, scene)
