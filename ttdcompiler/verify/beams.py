"""The figures of a run of beams, from what one simulated board puts out."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import Floats, Progress, decibels, no_progress
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.lower.problem import Problem
from ttdcompiler.solve.methods import reference_gain
from ttdcompiler.verify.budgets import over_budget, unserved
from ttdcompiler.verify.simulation import Simulator

if TYPE_CHECKING:
    from ttdcompiler.verify.shape import Findings, ShapeJudge


@dataclass(frozen=True, eq=False)
class Run:
    """Arrays are [beam of the run, chain], by the names that a verdict gives them."""

    columns: dict[str, Floats]
    shape_figures: dict[str, Floats] = field(default_factory=dict)
    findings: "Findings | None" = None


class BeamJudge:
    """It keeps the floating-point references, so that many boards can be held against them."""

    def __init__(self, simulator: Simulator, problem: Problem) -> None:
        self._simulator, self._problem = simulator, problem
        self._references: dict[int, Floats] = {}
        self._shapes: ShapeJudge | None = None
        if problem.goal.shape:
            from ttdcompiler.verify import shape  # a plain beam need not load it

            self._shapes = shape.ShapeJudge(problem.goal, problem.networks)

    def examine(self, output: Response, beams: slice, progress: Progress = no_progress) -> Run:
        goal, shapes = self._problem.goal, self._shapes
        figures = self._simulator.figures(shapes.undone(output) if shapes else output, beams)
        columns = {
            "angle_deg": goal.angle_deg[beams],
            "elevation_deg": goal.elevation_deg[beams],
            "gain_db": figures.gain_db,
            "worst_gain_db": figures.worst_gain_db,
            "phase_deg": figures.phase_deg,
            "insertion_loss_db": figures.insertion_loss_db,
        }
        more = {"weakest_share_db": figures.weakest_share_db} if goal.spread else {}
        if not shapes:
            return Run(columns | {"float_gain_db": self._float_gain_db(beams)}, more)
        findings = shapes.examine(output, beams, figures.gain_db, figures.delivered, progress)
        columns["insertion_loss_db"] = findings.insertion_loss_db
        columns["float_gain_db"] = (
            self._float_gain_db(beams) if goal.spread else findings.float_gain_db
        )
        return Run(columns, more | shapes.figures(output, findings), findings)

    def verdict_on(self, runs: list[Run]) -> Verdict:
        """With its failures left empty."""
        job = self._problem.job
        columns = {key: np.vstack([run.columns[key] for run in runs]) for key in runs[0].columns}
        return Verdict(
            failures=(),
            angle_deg=columns["angle_deg"],
            elevation_deg=columns["elevation_deg"],
            gain_db=columns["gain_db"],
            worst_gain_db=columns["worst_gain_db"],
            phase_deg=columns["phase_deg"],
            float_gain_db=columns["float_gain_db"],
            insertion_loss_db=columns["insertion_loss_db"],
            shape_figures=_joined(runs),
            max_loss_db=job.max_loss_db,
            max_rate_loss=job.max_rate_loss,
            min_gain_db=job.min_gain_db,
        )

    def failures(self, verdict: Verdict, runs: list[Run]) -> list[str]:
        findings = [run.findings for run in runs if run.findings]
        failures = list(self._shapes.failures(findings)) if self._shapes else []
        return [*failures, *over_budget(verdict), *unserved(verdict, self._problem.goal)]

    def _float_gain_db(self, beams: slice) -> Floats:
        if beams.start not in self._references:
            problem, columns = self._problem, list[Floats]()
            for chain, network in enumerate(problem.networks):
                if problem.repeats_previous(chain):
                    columns.append(columns[-1])
                else:
                    columns.append(decibels(reference_gain(network, problem.goal, beams, chain)))
            self._references[beams.start] = np.stack(columns, axis=1)
        return self._references[beams.start]


def _joined(runs: list[Run]) -> dict[str, Floats]:
    """NaN stands where a figure does not apply to a beam."""
    keys = dict.fromkeys(key for run in runs for key in run.shape_figures)
    return {
        key: np.vstack(
            [run.shape_figures.get(key, np.nan * run.columns["gain_db"]) for run in runs]
        )
        for key in keys
    }
