"""The paper's Section V, with what it leaves unsaid filled in."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.lower.analog import ideal_matrix, quantized_matrix
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.lower.problem import Problem
from ttdcompiler.lower.scenes import aim_chains
from ttdcompiler.pipeline.scene import joint_problem
from ttdcompiler.pipeline.steering import steer
from ttdcompiler.solve.scene.joint import as_printed
from ttdcompiler.solve.scene.pace import Beat, no_beat
from ttdcompiler.solve.scene.problem import JointProblem, Solution, best_of
from ttdcompiler.solve.scene.restarts import best_of_many, carried_over, polish
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.reading.request import read_job
from ttdcompiler.spec.values.model import Table

SCHEMES = {
    "paper-single": "single layer, U=32",
    "paper-8x4": "double layer, 8x4",
    "paper-8x2": "double layer, 8x2",
    "paper-ps": "phase shifters",
}
METHODS = {"paper": "As printed", "best": "ttdcompiler", "float": "Floating point"}
PUBLISHED_RATES = {"paper-single": 3.36, "paper-8x4": 3.34, "paper-8x2": 2.93}  # Table II
UNLIMITED_PHASE_BITS = 10  # stands in for the paper's infinite resolution, to 0.0001 dB


@dataclass(frozen=True)
class Case:
    """One run. `method` is "paper", "best" or "float"."""

    scheme: str = "paper-8x4"
    method: str = "paper"
    path_gain_db: float = -128.0  # of both hops together
    seed: int = 0
    power_dbm: float = 10.0
    phase_bits: int = UNLIMITED_PHASE_BITS
    step_ps: float = 0.5
    panel_side: int = 4
    channel_error: float = 0.0
    one_start: bool = False  # Algorithm 2 as printed, whatever made the analog words


def _board(case: Case) -> Table:
    board = read_board(case.scheme).as_table()
    for layer in board["layer"]:
        delay = layer["kind"] == "delay"
        layer |= {"step": f"{case.step_ps} ps"} if delay else {"bits": case.phase_bits}
    for panel in board["panel"]:
        panel |= {"rows": case.panel_side, "columns": case.panel_side}
    return board


def scene_job(case: Case) -> Job:
    scene = {
        "power": f"{case.power_dbm} dBm",
        "noise": "-85 dBm",
        "seed": case.seed,
        "gain_to_panel": case.path_gain_db + 60,
        "gain_to_user": -60,
        "base_station": {"position": ["50 m", "0 m", "3 m"], "axis": [-1, 0, 0]},
        "panel": [
            {"position": ["0 m", f"{y} m", f"{z} m"], "normal": [1, 0, 0]}
            for y in (80, 85)
            for z in (6, 8)
        ],
        "user": [{"position": ["0 m", "85 m", "0 m"], "radius": "1 m", "count": 4}],
    }
    return aim_chains(read_job({"scene": scene}, _board(case), (), {}))


def angle_job(case: Case, subcarriers: int = 8) -> Job:
    """Section III's single beam at 45 degrees."""
    return read_job(None, _board(case), (), {"angle": 45, "subcarriers": subcarriers})


def analog(job: Job, method: str) -> Complexes:
    """F[subcarrier, antenna, chain]"""
    networks, goal = networks_of(job.board, job.band), goal_of(job)
    if method == "float":
        return ideal_matrix(networks, goal)
    return quantized_matrix(networks, goal, steer(Problem(job, networks, goal), method))


class Outcome(NamedTuple):
    solution: Solution
    rate: float  # on the true channel, which the optimizer may have known only roughly


@cache
def solve(case: Case) -> Outcome:
    true, believed = _problems(case)
    solution = as_printed(believed)
    if case.method == "float":  # it also goes on from the words, lest they win by a lucky optimum
        words = replace(case, method="best")
        found = solve(words).solution
        precoder = carried_over(found, _problems(words).believed, believed)
        solution = best_of(solution, polish(believed, found.states, precoder))
    if case.method != "paper" and not case.one_start:
        solution = best_of_many(believed, case.seed, to_beat=solution)
    received = true.effective(solution.states) @ solution.precoder
    return Outcome(solution, float(true.objective.score(received)))


@cache
def _scene_analog(hardware: Case) -> Complexes:
    """The chains point at the same panels whatever the users, the power and the panels' size."""
    return analog(scene_job(hardware), hardware.method)


class _Problems(NamedTuple):
    true: JointProblem
    believed: JointProblem


def _problems(case: Case) -> _Problems:
    """The error is that of eq. 71, on each element's path to each user."""
    job = scene_job(case)
    hardware = Case(case.scheme, case.method, phase_bits=case.phase_bits, step_ps=case.step_ps)
    true = joint_problem(job, _scene_analog(hardware))
    to_users = true.routes.to_users
    real, imaginary = np.random.default_rng(case.seed).standard_normal((2, *to_users.shape))
    error = math.sqrt(case.channel_error / 2) * (real + 1j * imaginary)
    estimate = replace(true.routes, to_users=to_users * (1 + error))
    return _Problems(true, replace(true, routes=estimate))


def mean_rate(case: Case, seeds: int, beat: Beat = no_beat) -> float:
    rates = []
    for seed in range(seeds):
        beat()
        rates.append(solve(replace(case, seed=seed)).rate)
    return float(np.mean(rates))


def fitted_gain_db(seeds: int, beat: Beat = no_beat) -> float:
    """The one free parameter: the path gain at which the printed single layer has its rate."""

    def miss(gain_db: float) -> float:
        case = Case("paper-single", path_gain_db=gain_db)
        return abs(mean_rate(case, seeds, beat) - PUBLISHED_RATES[case.scheme])

    # A scan and no root finder: the rate jumps where Algorithm 2 changes its local optimum.
    rough = min(range(-140, -110), key=miss)
    return min((rough + step / 20 for step in range(-20, 21)), key=miss)
