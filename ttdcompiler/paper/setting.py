"""The paper's Section V, with what it leaves unsaid filled in."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.lower.analog import ideal_matrix, quantized_matrix
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.lower.networks import networks_of, surfaces_of
from ttdcompiler.lower.problem import Problem
from ttdcompiler.lower.scenes import aim_chains, channel_of
from ttdcompiler.pipeline.steering import steer
from ttdcompiler.solve.scene.joint import JointProblem, Solution, best_of
from ttdcompiler.solve.scene.precoder import sum_rate
from ttdcompiler.solve.scene.restarts import best_of_many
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
    return quantized_matrix(networks, steer(Problem(job, networks, goal), method))


@cache
def solve(case: Case) -> tuple[Solution, float]:
    """The optimizer's solution, and its rate on the true channel."""
    job = scene_job(case)
    scene, channel, surfaces = job.design.scene, channel_of(job), surfaces_of(job.board, job.band)
    assert scene
    # Eq. 71, on each element's path to each user.
    noise = np.random.default_rng(case.seed).standard_normal((2, *channel.to_users.shape))
    error = math.sqrt(case.channel_error / 2) * (noise[0] + 1j * noise[1])
    estimate = replace(channel, to_users=channel.to_users * (1 + error))
    matrix = analog(job, case.method)
    believed, true = (
        JointProblem(known, matrix, surfaces, scene.power, scene.noise)
        for known in (estimate, channel)
    )
    printed = case.one_start or case.method == "paper"
    solution = believed.as_printed() if printed else best_of_many(believed, case.seed)
    if case.method == "float":  # or else the words could beat it by a lucky optimum
        words = JointProblem(estimate, analog(job, "best"), surfaces, scene.power, scene.noise)
        solution = best_of(solution, believed.adopt(words, solve(replace(case, method="best"))[0]))
    return solution, float(sum_rate(true.effective(solution.states) @ solution.precoder))


def mean_rate(case: Case, seeds: int) -> float:
    return float(np.mean([solve(replace(case, seed=seed))[1] for seed in range(seeds)]))


def fitted_gain_db(seeds: int) -> float:
    """The one free parameter: the path gain at which the printed single layer has its rate."""

    def miss(gain_db: float) -> float:
        case = Case("paper-single", path_gain_db=gain_db)
        return abs(mean_rate(case, seeds) - PUBLISHED_RATES[case.scheme])

    # A scan and no root finder: the rate jumps where Algorithm 2 changes its local optimum.
    rough = min(range(-140, -110), key=miss)
    return min((rough + step / 20 for step in range(-20, 21)), key=miss)
