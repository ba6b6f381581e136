"""How often `ttdc diagnose` is right: python benchmarks/diagnosis.py [TRIALS]

Each board has 32 antennas and is simulated by ttdsim, with feeds of random phase and 1 dB of
spread. A reading has 0.2 dB of noise, and a noise floor 40 dB under a perfect beam. There are two
probes, at angles drawn for each trial, and the second is up to a degree from where it is said to
be. A faulty board has one fault, drawn among those that cost a beam from -45 to 45 degrees over
0.1 dB. It counts as named only if it is the one finding, with the right device and bit.
"""

import sys
import time
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np

import ttdcompiler
from ttdcompiler.bench.diagnose.procedure import diagnose
from ttdcompiler.bench.opening import bench_job
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.hidden import MemoryRig
from ttdcompiler.emulator.miswiring import KINDS
from ttdcompiler.emulator.whole_bench import Truth, hide
from ttdcompiler.spec.designs.probe import Probe, parse_probes

ANTENNAS = 32
SCAN = np.arange(-45.0, 46.0, 15.0)
LEAST_COST_DB = 0.1
FIRST_SEED = 1000  # the search was developed on lower ones


def board_of(*layers):
    return {"band": {"carrier": "10 GHz", "bandwidth": "1 GHz"}, "layer": list(layers)}


SHIFTERS = {"name": "shifter", "kind": "phase", "bits": 6}
TTDS = {"name": "ttd", "kind": "delay", "bits": 7, "step": "9 ps"}
BOARDS = {
    "shifters": board_of(SHIFTERS | {"fanout": 32}),
    "ttds": board_of(TTDS | {"fanout": 8}, SHIFTERS | {"fanout": 4}),
    "adar1000": board_of({"name": "shifter", "part": "adar1000", "fanout": 32}),
}


class Setup(NamedTuple):
    board: str
    points: int | None = None  # of a VNA's sweep
    truth: tuple = ()  # further flags of `ttdc emulate`, as pairs

    def __str__(self):
        more = "".join(f", {key} {value}" for key, value in self.truth)
        return f"{self.board}, by {'VNA' if self.points else 'power'}{more}"


SETUPS = [
    Setup("shifters"),
    Setup("ttds"),
    Setup("adar1000", truth=(("drift", "0.3dB"), ("outliers", "2%"))),
    Setup("ttds", 5, (("cables", "100ps"), ("cell_error", "3%"))),
]


class Fault(NamedTuple):
    kind: str
    layer: str
    keys: dict

    def __str__(self):
        """As `--miswire` takes it."""
        keys = {"layer": self.layer, **self.keys}
        return ",".join([self.kind, *(f"{key}={value}" for key, value in keys.items())])


def hidden_bench(board, probe, *, points=None, design=None, chain=0, true=None, **truth):
    """A bench in memory, and its hidden board. `true` replaces the board or the probes there."""
    probes, true = parse_probes(probe), true or {}
    job = bench_job(design, probes, board=board)
    hidden = hide(
        job.board, job.band.carrier, Truth.model_validate({"chain": chain, **truth}),
        parse_probes(true.get("probe", probe)), job.design.source,
        bench_job(design, probes, board=true["board"]).board if "board" in true else None,
    )  # fmt: skip
    frequencies = np.linspace(job.band.low, job.band.high, points) if points else [job.band.carrier]
    rig = MemoryRig(hidden, np.array(frequencies), is_complex=bool(points))
    return Bench(job, probes, rig, chain=chain), hidden


def gains_db(image, hidden, angles, points=9):
    """[beam] on the true board, toward each beam's own angle, as a mean over the band."""
    band = image.job.band
    frequencies = np.linspace(band.low, band.high, points)
    fields = [
        hidden.field(image.wire[[beam]], frequencies, Probe(angle=angle))
        for beam, angle in enumerate(angles)
    ]
    return 10 * np.log10(np.mean(np.abs(fields) ** 2, axis=(1, 2)))


@cache
def codebook(name):
    image = ttdcompiler.compile_design(board=BOARDS[name], angle=SCAN, max_loss="9 dB")
    return image, gains_db(image, hidden_bench(BOARDS[name], 0)[1], SCAN)


def costly_fault(name, kind, random):
    image, sound_db = codebook(name)
    board = image.job.board
    while True:
        layer = board.layers[-1 if kind == "sense" else random.integers(len(board.layers))]
        devices = board.shape_of(layer)[1]
        one, other = sorted(random.choice(ANTENNAS, 2, replace=False).tolist())
        bit = {"bit": int(random.integers(layer.cell_count))}
        keys = {
            "inverted": bit if random.random() < 0.7 else {},
            "swapped": {"antenna": one, "with": other},
            "dead": {"antenna": one},
            "stuck": {"index": int(random.integers(devices)), **bit, "level": random.integers(2)},
            "unlatched": {"chip": int(random.integers(devices // layer.channels))},
        }
        fault = Fault(kind, layer.name, keys.get(kind, {}))
        hidden = hidden_bench(BOARDS[name], 0, miswire=[str(fault)])[1]
        if (sound_db - gains_db(image, hidden, SCAN)).max() > LEAST_COST_DB:
            return fault


def is_named(fault, diagnosis, board):
    """Two pairs of faults give the same beams, and one name serves for both: a shifter's sense and
    all its pins inverted; and, by power on a board without TTDs, either of those and reversal."""
    if len(diagnosis.findings) != 1:
        return False
    (found,), keys, layer = diagnosis.findings, fault.keys, board.groups[fault.layer]
    mirrors = {"sense", "reversed"} if len(board.layers) == 1 else {"sense"}
    if found.kind in mirrors and fault.kind in {"inverted", *mirrors} and not keys:
        return layer.kind == "phase" or found.kind == fault.kind
    if found.kind != fault.kind:
        return False
    if fault.kind in ("swapped", "dead", "reversed"):
        return found.antennas == tuple(keys.values())
    first = keys.get("chip", 0) * layer.channels
    devices = {"stuck": [keys.get("index")], "unlatched": range(first, first + layer.channels)}
    every = range(layer.cell_count) if fault.kind == "inverted" else ()
    bits = [keys["bit"]] if "bit" in keys else every
    return (found.layer, found.devices, found.bits) == (
        fault.layer, tuple(devices.get(fault.kind, ())), tuple(bits),
    )  # fmt: skip


class Trial(NamedTuple):
    outcome: str  # "right", "missed", "wrong" or "refused"
    readings: int
    fault: Fault | None
    said: str


def trial(setup, kind, seed):
    """With no `kind`, the board is sound."""
    random = np.random.default_rng([seed, *map(ord, kind or "")])
    fault = costly_fault(setup.board, kind, random) if kind else None
    first, second = random.uniform(5, 30), random.uniform(-30, -5)
    bench, _ = hidden_bench(
        BOARDS[setup.board], [first, second], points=setup.points, unaligned=True,
        true={"probe": [first, second + random.uniform(-1, 1)]},
        miswire=[str(fault)] if fault else [], seed=int(random.integers(1 << 30)),
        **dict(setup.truth),
    )  # fmt: skip
    try:
        diagnosis = diagnose(bench, seed=seed).diagnosis
    except BenchError as refusal:
        return Trial("refused", bench.taken, fault, str(refusal).partition("\n")[0])
    if is_named(fault, diagnosis, bench.job.board) if fault else not diagnosis.findings:
        outcome = "right"
    else:
        outcome = "wrong" if diagnosis.findings else "missed"
    return Trial(outcome, diagnosis.readings, fault, repr(diagnosis))


def campaign(setup, trials, *, faulty):
    """The faulty boards take each kind of fault in turn."""
    kinds = list(KINDS) if faulty else [None]
    seeds = range(FIRST_SEED, FIRST_SEED + trials)
    return [trial(setup, kinds[seed % len(kinds)], seed) for seed in seeds]


def main(trials):
    for setup in SETUPS:
        for faulty in (True, False):
            start = time.process_time()
            results = campaign(setup, trials, faulty=faulty)
            counts = Counter(result.outcome for result in results)
            print(
                f"{setup}, {'one fault' if faulty else 'sound'}: {dict(counts)}; at most "
                f"{max(result.readings for result in results) / ANTENNAS:.1f} readings an antenna, "
                f"{(time.process_time() - start) / trials:.2f} s a trial",
                flush=True,
            )
            for result in (result for result in results if result.outcome != "right"):
                print(f"    {result.fault or 'sound'}: {result.said}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
