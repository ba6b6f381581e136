"""The verdict: the simulated board against the compiler's prediction, and against the budgets."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ttdsim.board import SimulatedBoard

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.image.words import Words
from ttdcompiler.lower.problem import Problem
from ttdcompiler.spec.hardware.board import Board, Fault
from ttdcompiler.spec.reading.library import amend
from ttdcompiler.spec.reading.request import read_calibrations
from ttdcompiler.spec.values.model import validate
from ttdcompiler.verify.beams import BeamJudge
from ttdcompiler.verify.budgets import unsteady
from ttdcompiler.verify.prediction import mispredictions
from ttdcompiler.verify.rates import SceneJudge
from ttdcompiler.verify.simulation import Simulator

Faults = Iterable[Mapping[str, Any]]


def other_hardware(
    words: Words, calibration: StrPath | Iterable[StrPath], faults: Faults
) -> Board | None:
    """Another calibration replaces the board's own; faults are added to its own."""
    measured = read_calibrations(calibration)
    listed = [faults] if isinstance(faults, Mapping | str) else faults or ()
    broken = [validate(Fault, fault, "--fault") for fault in listed]
    if not measured and not broken:
        return None
    own = words.job.board
    bare = own.model_copy(update={"measured": ()}) if measured else own
    board = amend(bare, "other hardware", measured, broken)
    return replace(words.job, board=board).checked("other hardware").board


def judge(simulator: Simulator, problem: Problem, progress: Progress = no_progress) -> Verdict:
    """The compiler predicted nothing for other hardware, so there only the budgets count."""
    words, job, goal, other = (
        simulator.words,
        problem.job,
        problem.goal,
        simulator.on_other_hardware,
    )
    first_failures: dict[object, str] = {}  # one of each kind
    beam_judge, runs = BeamJudge(simulator, problem), []
    for beams in simulator.batches():
        progress("verifying", beams.start, words.beams)
        hardware = simulator.load(beams)
        output = hardware.output()
        runs.append(beam_judge.examine(output, beams, progress))
        for kind, complaint in _complaints(job.board, hardware, beams):
            first_failures.setdefault(kind, complaint)
        for failure in () if other else mispredictions(words, problem, hardware, output, beams):
            first_failures.setdefault("prediction", failure)
    verdict = beam_judge.verdict_on(runs)
    failures = [*first_failures.values(), *beam_judge.failures(verdict, runs)]
    if goal.steady_phase and not other:
        failures += unsteady(verdict, problem)
    if words.scene:
        scene = SceneJudge(simulator, progress)
        rates = scene.rates(hardware)
        verdict = replace(verdict, rate=rates.rate, float_rate=rates.float_rate, users=rates.users)
        if not other:
            failures += scene.over_power(rates)
        failures += scene.over_budget(rates)
    progress("verifying", words.beams, words.beams)
    return replace(verdict, failures=tuple(failures))


def _complaints(
    board: Board, hardware: SimulatedBoard, beams: slice
) -> Iterator[tuple[object, str]]:
    """What the simulated chips object to, each with its kind."""
    for name, copy, device, what in hardware.complaints():
        chain, index = divmod(device, board.shape_of(board.groups[name])[1])
        where = f"beam {beams.start + copy}: {name!r} device {index} of chain {chain}"
        yield (name, what), f"{where} {what}"
