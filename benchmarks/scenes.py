"""What the joint optimizer finds, as the figures of docs/benchmarks.md.

python benchmarks/scenes.py [printed] [large] [fair] [partial] [delays]
"""

import copy
import itertools
import random
import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ttdcompiler import compile_design
from ttdcompiler.lower.scenes import aim_chains
from ttdcompiler.paper.setting import analog
from ttdcompiler.pipeline.scene import joint_problem
from ttdcompiler.solve.scene.aiming import Aimer
from ttdcompiler.solve.scene.joint import Effort, alternate, as_printed
from ttdcompiler.solve.scene.precoder import regularized_inverse
from ttdcompiler.solve.scene.restarts import best_of_many
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.reading.request import read_job

EXAMPLES = Path(__file__).parents[1] / "examples"
# What version 0.1.0 found on `large_panels(seed, stronger_db)` when it was allowed 48 starts.
RATES_OF_48_STARTS = {
    (2, 0): 1.9085,
    (0, 0): 2.1945,
    (1, 0): 2.1112,
    (3, 0): 2.2245,
    (1, 5): 3.7079,
    (4, 15): 9.2461,
    (0, 36): 21.0000,
}


def example(name="paper", **scene):
    """An example's design, with its board written out."""
    design = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
    design["board"] = read_board(design["board"]).as_table()
    design["scene"] |= scene
    return design


def large_panels(seed, stronger_db=0, **panel):
    """The paper's scene with four 32 x 32 panels, and a path gain lowered to keep its SNR."""
    design = example(seed=seed, gain_to_user=-60 - 20 * np.log10(1024 / 16).item() + stronger_db)
    for table in design["board"]["panel"]:
        table |= {"rows": 32, "columns": 32, **panel}
    return design


def problem_of(design, method="best"):
    job = aim_chains(read_job(design, None, (), {}))
    return joint_problem(job, analog(job, method))


def rates_over_seeds(seeds):
    """[seed, (as printed, ours)] on the same network."""
    rates = []
    for seed in range(seeds):
        problem = problem_of(example(seed=seed))
        rates.append((as_printed(problem).score, best_of_many(problem, seed).score))
    return np.array(rates)


def printed():
    as_published, ours = rates_over_seeds(50).T
    gains = ours / as_published - 1
    yield (
        f"against Algorithm 2 over 50 seeds: {ours.mean():.3f} and {as_published.mean():.3f} "
        f"bit/s/Hz; {gains.mean():.1%} more on average, and {gains.min():.1%} at least"
    )


def four_swept_starts(problem):
    """The peer for time, like version 0.1.0: Algorithm 2 from its own and four aimed starts."""
    fresh, found = Aimer(problem, random.Random(0).random).fresh_starts(), []
    glance = Effort(rounds=4, steps=8, sweeps=2, tolerance=2e-3)
    for states in itertools.islice(fresh, 4):
        precoder = regularized_inverse(problem.effective(states))
        found.append(alternate(problem, states, precoder, glance))
    best = max(found, key=lambda one: one.score)
    return max(as_printed(problem).score, alternate(problem, best.states, best.precoder).score)


def large():
    for (seed, stronger_db), reference in RATES_OF_48_STARTS.items():
        design, start = large_panels(seed, stronger_db), time.process_time()
        rate = compile_design(design).verdict.rate
        middle = time.process_time()
        for method in ("best", "float"):  # a compile needs its reference too
            four_swept_starts(problem_of(design, method))
        ratio = (middle - start) / (time.process_time() - middle)
        yield (
            f"four 1024-element panels, seed {seed}, +{stronger_db} dB: {rate:.3f} bit/s/Hz, "
            f"{rate / reference:.1%} of 48 swept starts, in {ratio:.2f} of the time of four"
        )


def fair():
    for objective in ("sum", "fair"):
        images = [compile_design(example(seed=seed, objective=objective)) for seed in range(10)]
        rates = np.array([image.verdict.users.rates for image in images])
        yield (
            f"objective {objective}, mean of 10 seeds: the weakest user has "
            f"{rates.min(axis=1).mean():.2f} of {rates.sum(axis=1).mean():.2f} bit/s/Hz"
        )


@dataclass
class Hardware:
    """An array's devices over all chains, and the longest delay that its beams use."""

    ttds: int
    shifters: int
    delay_bits: int
    longest_ps: float

    @classmethod
    def of(cls, image):
        layers = image.job.board.layers
        count = {layer.name: image.codes[layer.name][0].size for layer in layers}
        delays = [layer for layer in layers if layer.kind == "delay"]
        return cls(
            ttds=sum(count[layer.name] for layer in delays),
            shifters=sum(count[layer.name] for layer in layers if layer.kind == "phase"),
            delay_bits=sum(count[layer.name] * layer.bits for layer in delays),
            longest_ps=round(max(use.used_s for use in image.ranges) * 1e12, 1),
        )


def with_panels_apart(design):
    """The base station is moved to where it sees the panels across 50 degrees, not 2."""
    design = copy.deepcopy(design)
    design["scene"]["base_station"] = {"position": ["5 m", "82 m", "5 m"], "axis": [0, 1, 0.75]}
    return design


def partial():
    for apart, name in itertools.product((False, True), ("paper", "paper-partial")):
        designs = [example(name, seed=seed) for seed in range(5)]
        images = [compile_design(with_panels_apart(d) if apart else d) for d in designs]
        angles = np.sort(images[0].verdict.angle_deg[0]).round().tolist()
        rate = np.mean([image.verdict.rate for image in images])
        yield f"{name}, panels at {angles} deg: {Hardware.of(images[0])}, {rate:.3f} bit/s/Hz"


def delays():
    for name, panel in (
        ("no TTDs", {}),
        ("a TTD for each 8 x 8 tile", {"delay": {"tile": [8, 8], "bits": 6, "step": "2 ps"}}),
        ("a TTD for each 4 x 4 tile", {"delay": {"tile": [4, 4], "bits": 6, "step": "2 ps"}}),
    ):
        rates = [compile_design(large_panels(seed, 5, **panel)).verdict.rate for seed in range(3)]
        yield f"four 32 x 32 panels with {name}: {np.mean(rates):.3f} bit/s/Hz over 3 seeds"


if __name__ == "__main__":
    for section in (printed, large, fair, partial, delays):
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            for line in section():
                print(line, flush=True)
