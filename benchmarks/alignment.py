"""`ttdc align` beside the usual methods: python benchmarks/alignment.py [TRIALS]

Every board is simulated by ttdsim, with feeds of random phase and 1 dB of spread. A reading has
0.2 dB of noise, and a noise floor 40 dB under a perfect beam. A loss is against the best codes for
the true board.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from ttdsim.instruments.built import Errors, every_state
from ttdsim.instruments.receiver import Conditions
from ttdsim.radiation import SPEED_OF_LIGHT, plane_wave

from ttdcompiler.bench.align.procedure import Choices, align
from ttdcompiler.bench.opening import bench_job
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.hidden import HiddenBoard, MemoryRig
from ttdcompiler.pipeline.compile import compile_job
from ttdcompiler.spec.designs.design import Beams
from ttdcompiler.spec.designs.probe import Probe, parse_probes
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.library import amend

PROBE_DEG = 10.0
SCAN = np.arange(-60.0, 61.0, 5.0)
ARRAYS = {8: 7, 32: 6, 128: 4}  # antennas: phase bits
CABLED = Errors(feed_phase_deg=180, feed_gain_db=1, cable_s=100e-12, cell_error=0.03)


def array(antennas, bits):
    layer = {"name": "shifter", "kind": "phase", "bits": bits, "sense": "lag", "fanout": antennas}
    return {"name": "array", "band": {"carrier": "28 GHz", "bandwidth": "10 MHz"}, "layer": [layer]}


def noisy(**more):
    return Conditions(**{"noise_db": 0.2, "floor_db": -40.0, **more})


def hidden_bench(board, probe=PROBE_DEG, *, points=None, chain=0, design=None, **truth):
    """A bench in memory, and the true board behind it."""
    probes = parse_probes(probe)
    job = bench_job(design, probes, board=board)
    carrier, source = job.band.carrier, job.design.source
    hidden = HiddenBoard(job.board, carrier, probes, source=source, chain=chain, **truth)
    frequencies = np.linspace(job.band.low, job.band.high, points) if points else [carrier]
    rig = MemoryRig(hidden, np.array(frequencies), is_complex=bool(points))
    return Bench(job, probes, rig, chain=chain), hidden


def compiled(bench, measured, angles):
    design = bench.job.design.model_copy(update={"beam": Beams(angle=list(angles))})
    return compile_job(Job(amend(bench.job.board, "calibration", measured), design))


def true_gains_db(bench, hidden, measured, angles):
    """[angle] over the band, of the true board, when sent the bytes that a calibration gives."""
    band, wire = bench.job.band, compiled(bench, measured, angles).wire
    frequencies = band.low + band.bandwidth * (np.arange(48) + 0.5) / 48
    beams = zip(wire, angles, strict=True)
    fields = [hidden.field(row[None], frequencies, Probe(angle=float(at))) for row, at in beams]
    return 10 * np.log10(np.mean(np.abs(fields) ** 2, axis=(1, 2)))


def band_loss_db(bench, hidden, measured, angles=SCAN):
    """The worst over the angles, against the compiler's codes for a perfect calibration."""
    best = true_gains_db(bench, hidden, hidden.calibration(), angles)
    return (best - true_gains_db(bench, hidden, measured, angles)).max()


class OneLayer:
    """The true board at the carrier, as what each element adds to the field in each state."""

    def __init__(self, bench, hidden):
        circuit, self.carrier = hidden.build.circuit, bench.job.band.carrier
        (stage,), self.positions = circuit.layers or circuit.panels, circuit.positions
        states = every_state(stage).at(np.array([self.carrier]))[..., 0].T
        self.weights = states * hidden.build.feeds.flat[0][:, None] / np.abs(states).max()
        self.elements, self.states = self.weights.shape
        self.at_probe, self.receiver = self.toward(PROBE_DEG), hidden.receivers[0]
        rest = bench.encode({})[0].wire[None]
        heard = hidden.field(rest, np.array([self.carrier]))[0, 0]
        self.direct, self.readings = heard - self.at_probe[:, 0].sum(), 0

    def toward(self, angle):
        turns = plane_wave(self.positions, angle, 0.0) * self.carrier / SPEED_OF_LIGHT
        return self.weights * np.exp(2j * np.pi * turns)[:, None] / self.elements

    def read(self, codes, only=slice(None)):
        """One noisy power at the probe, with only some elements switched on."""
        self.readings += 1
        field = self.at_probe[np.arange(self.elements), codes][only].sum() + self.direct
        return self.receiver.milliwatts(np.array([field]))[0]

    def loss_db(self, codes, angle=None):
        """At the probe, or at an angle with no direct path.

        The best codes give each element its best state along some common phase. That choice
        changes only where two neighbouring states tie, so one phase between ties tries them all.
        """
        terms, direct = (self.at_probe, self.direct) if angle is None else (self.toward(angle), 0)
        ties = np.sort(np.angle(1j * (np.roll(terms, 1, axis=1) - terms)), axis=None)
        ties = np.append(ties, ties[0] + 2 * np.pi)
        if self.states > 2 and abs(direct) < 1e-9:  # each further step of phase repeats the first
            ties = ties[: self.elements + 1]
        along = np.exp(-1j * (ties[1:] + ties[:-1]) / 2)[:, None, None]
        choices = (terms * along).real.argmax(axis=2)
        each = np.arange(self.elements)
        best = np.abs(terms[each, choices].sum(axis=1) + direct).max()
        return 20 * np.log10(best / abs(terms[each, codes].sum() + direct))


def rotating_element(board, each):
    """Turn one element at a time, and leave it at the peak of a sine through the powers."""
    steps, codes = np.arange(each) * board.states // each, np.zeros(board.elements, int)
    lags = 2 * np.pi * steps / board.states
    waves = np.column_stack([np.ones(each), np.cos(lags), np.sin(lags)])
    for element in range(board.elements):
        trials = np.tile(codes, (each, 1))
        trials[:, element] = steps
        _, cosine, sine = np.linalg.lstsq(waves, list(map(board.read, trials)), rcond=None)[0]
        codes[element] = round(np.arctan2(sine, cosine) / (2 * np.pi) * board.states) % board.states
    return codes


def greedy(board, each, tries, repeats=1):
    """Give one element at a time the best of a few states, for as long as the readings last."""
    codes, steps = np.zeros(board.elements, int), np.arange(tries) * board.states // tries
    for turn in range(each * board.elements // (tries * repeats)):
        element = turn % board.elements
        trials = np.tile(codes, (tries, 1))
        trials[:, element] = (codes[element] + steps) % board.states
        codes = max(trials, key=lambda trial: sum(board.read(trial) for _ in range(repeats)))
    return codes


def narrowing_greedy(board, each):
    """Give one element at a time three states, and then the one between its best two so far."""
    codes = np.zeros(board.elements, int)
    for element in range(board.elements):
        turns, powers = [0, 1 / 3, 2 / 3], []
        for number in range(each):
            if number >= 3:
                between = np.exp(2j * np.pi * np.take(turns, np.argsort(powers)[-2:])).sum()
                turns.append(np.angle(between) / (2 * np.pi))
            codes[element] = round(turns[number] * board.states) % board.states
            powers.append(board.read(codes))
        codes[element] = round(turns[np.argmax(powers)] * board.states) % board.states
    return codes


def null_sweep(board):
    """With two neighbours on and the rest off, sweep one through every state to find the null."""
    codes = np.zeros(board.elements, int)
    for element in range(1, board.elements):
        trials = np.tile(codes, (board.states, 1))
        trials[:, element] = np.arange(board.states)
        null = np.argmin([board.read(trial, [element - 1, element]) for trial in trials])
        codes[element] = (null + board.states // 2) % board.states
    return codes


class Trial(NamedTuple):
    readings: int
    loss_db: float  # at the probe
    scan_loss_db: float = np.nan  # the worst from -60 to 60 degrees
    seconds: float = np.nan


def aligned(bench, **choices):
    """The alignment, or None if it was refused; and the seconds of CPU, simulation included."""
    start = time.process_time()
    try:
        return align(bench, Choices(**choices)), time.process_time() - start
    except BenchError:
        return None, time.process_time() - start


def by_power(board, seed, *, scan=(), readings=None, **truth):
    bench, hidden = hidden_bench(board, seed=seed, **truth)
    result, seconds = aligned(bench, readings=readings)
    if not result:
        return Trial(bench.taken, np.inf, np.inf, seconds)
    true, image = OneLayer(bench, hidden), compiled(bench, result.measured, [PROBE_DEG, *scan])
    at_probe, *others = next(iter(image.codes.values())).reshape(image.beams, -1)
    worst = max(map(true.loss_db, others, scan), default=np.nan)
    return Trial(result.readings, true.loss_db(at_probe), worst, seconds)


def by_vna(seed, angles=SCAN, points=21):
    bench, hidden = hidden_bench("adar4000-reference", points=points, errors=CABLED, seed=seed)
    result, seconds = aligned(bench)
    loss = band_loss_db(bench, hidden, result.measured, angles) if result else np.inf
    return Trial(bench.taken, np.nan, loss, seconds)


def by_other(method, board, seed, *arguments, **truth):
    true = OneLayer(*hidden_bench(board, seed=seed, **truth))
    codes = method(true, *arguments)
    return Trial(true.readings, true.loss_db(codes))


def row(board, method, trials):
    readings, at_probe, scan, seconds = np.array(trials).T

    def spread(losses):
        middle, high = np.quantile(losses, [0.5, 0.95], method="higher")
        return "" if np.isnan(middle) else f"{middle:.3f} / {high:.3f}"

    timed = "" if np.isnan(seconds[0]) else f"{np.median(seconds):.1f}"
    cells = board, method, len(trials), f"{readings.max():.0f}", spread(at_probe), spread(scan)
    print("|", " | ".join(map(str, (*cells, timed))), "|", flush=True)


def main(trials=100):
    print("Losses in dB, as the median / the 95th percentile. A refusal counts as infinite.\n")
    print("| board | method | trials | readings | at the probe | worst of the scan | seconds |")
    print("|---|---|---|---|---|---|---|")
    for antennas, bits in ARRAYS.items():
        board, name = array(antennas, bits), f"{antennas} antennas, {bits} bits"
        seeds = range(trials if antennas < 128 else trials * 2 // 5)
        row(name, "align", [by_power(board, seed, scan=SCAN) for seed in seeds])
        row(name, "rotating element", [by_other(rotating_element, board, s, 6) for s in seeds])
        row(name, "greedy, even steps", [by_other(greedy, board, s, 6, 6) for s in seeds])
        row(name, "greedy, narrowing", [by_other(narrowing_greedy, board, s, 6) for s in seeds])
        row(name, "null sweep", [by_other(null_sweep, board, seed) for seed in seeds])
    row("adar4000-reference", "align, by VNA", [by_vna(seed) for seed in range(trials // 5 or 1)])
    for direct_db in (-20, -10, 0):
        board, name = "opensourceris", f"opensourceris, direct path at {direct_db} dB"
        seeds, truth = range(trials // 20 or 1), {"conditions": noisy(direct_db=direct_db)}
        row(name, "align", [by_power(board, seed, **truth) for seed in seeds])
        for method, repeats in (("greedy, three passes", 1), ("greedy, one averaged pass", 3)):
            row(name, method, [by_other(greedy, board, s, 6, 2, repeats, **truth) for s in seeds])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
