"""How often `ttdc measure` blames a sound board, and how often it finds a faulty one.

Each trial has its own seed, 0.2 dB of noise and a floor 40 dB under a perfect beam.
Run it as `python benchmarks/measuring.py [TRIALS]`, or with `picture` to draw docs/measure.png.
"""

import sys
from pathlib import Path

import numpy as np

import ttdcompiler
from ttdcompiler.base.style import styled
from ttdcompiler.bench.measure.page import curves
from ttdcompiler.bench.measure.sweep import measure_beams, verdict_of
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.hidden import MemoryRig
from ttdcompiler.emulator.whole_bench import Truth, hide
from ttdcompiler.spec.designs.probe import parse_probes

PICTURE = Path(__file__).parents[1] / "docs" / "measure.png"
CASES = {
    "sound": {},
    "sound, drifting 1 dB in 100 readings": {"drift": 1},
    "sound, 3% outliers": {"outliers": "3 %"},
    "one dead antenna": {"miswire": ["dead,antenna=3"]},
    "one stuck top bit": {"miswire": ["stuck,index=5,bit=5,level=1"]},
    "two antennas swapped": {"miswire": ["swapped,antenna=2,with=3"]},
    "lead for lag": {"miswire": ["sense"]},
}


def codebook(antennas):
    layer = {"name": "shifter", "kind": "phase", "bits": 6, "sense": "lag", "fanout": antennas}
    return ttdcompiler.compile_design(
        board={"layer": [layer]}, carrier=10e9, bandwidth=2e8, angle="-45:45:5", method="fast"
    )


def measured(image, points, seed, tolerance_db=0.1, probe=20, **truth):
    """The verdict on a hidden board, read in memory. `points` is None for a power meter."""
    job, band, probes = image.job, image.job.band, parse_probes(probe)
    truth = Truth(**{"noise": 0.2, "floor": -40, "seed": seed} | truth)
    hidden = hide(job.board, band.carrier, truth, probes, job.design.source)
    offsets = np.linspace(-0.5, 0.5, points) if points else np.zeros(1)
    rig = MemoryRig(hidden, band.carrier + band.bandwidth * offsets, is_complex=bool(points))
    with Bench(job, probes, rig) as bench:
        results = measure_beams(image, bench, tolerance_db)
    return verdict_of(results, bench, tolerance_db)


def refusals(image, points, trials, **truth):
    """In how many trials the board is not verified."""
    refused = 0
    for seed in range(trials):
        try:
            refused += not measured(image, points, seed, **truth).verified
        except BenchError:
            refused += 1
    return refused


def main(trials):
    print(f"Not verified, of {trials} trials with 19 beams and the probe at 20 deg\n")
    print("| Board | 8 antennas, power | 32, power | 8, VNA | 32, VNA |\n|---|---|---|---|---|")
    images = [codebook(8), codebook(32)]
    for name, truth in CASES.items():
        counts = [refusals(i, points, trials, **truth) for points in (None, 21) for i in images]
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)


def draw_picture():
    image = ttdcompiler.compile_design(board="cn0566", angle="-60:60:2.5")
    with styled():
        curves(measured(image, None, 0), "20 deg").savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    if sys.argv[1:] == ["picture"]:
        draw_picture()
    else:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
