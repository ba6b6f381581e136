"""A bench in memory, with a hidden true board behind it."""

import numpy as np

from ttdcompiler.bench.opening import bench_job
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.hidden import HiddenBoard, MemoryRig
from ttdcompiler.spec.designs.probe import parse_probes


def memory_bench(board="cn0566", probe=0, *, points=None, design=None, bench=None, **truth):
    """The bench and its hidden board. With `points` the readings are complex."""
    probes = parse_probes(probe)
    job = bench_job(design, probes, board=board)
    band = job.band
    hidden = HiddenBoard(job.board, band.carrier, probes, source=job.design.source, **truth)
    offsets = np.linspace(-0.5, 0.5, points) if points and points > 1 else np.zeros(1)
    rig = MemoryRig(hidden, band.carrier + band.bandwidth * offsets, is_complex=bool(points))
    return Bench(job, probes, rig, **(bench or {})), hidden


def random_codes(bench, beams, seed=0):
    board, random = bench.job.board, np.random.default_rng(seed)
    return {
        group.name: random.integers(1 << group.cell_count, size=(beams, board.shape_of(group)[1]))
        for group in board.beam_groups
    }
