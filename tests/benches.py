"""Benches with a hidden true board behind them: in memory, or on ports."""

import threading
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from ttdsim.serial.faults import Faults

from ttdcompiler.bench.opening import bench_job
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.controllers import Emulator, likely_carrier
from ttdcompiler.emulator.hidden import HiddenBoard, MemoryRig
from ttdcompiler.emulator.whole_bench import Truth, hide, instruments
from ttdcompiler.spec.designs.probe import parse_probes
from ttdcompiler.spec.reading.library import read_board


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


@dataclass
class Emulated:
    port: str
    instrument: str
    resources: list
    hidden: HiddenBoard
    hardware: object

    @property
    def keywords(self):
        return {"port": self.port, "instrument": self.instrument, "resource": self.resources}

    @property
    def flags(self):
        resources = [word for resource in self.resources for word in ("--resource", resource)]
        return ["--port", self.port, "--instrument", self.instrument, *resources]

    def dbm(self, probe=0):
        """One reading of what the board holds now, for a reader to return."""
        receiver = self.hidden.receivers[probe]
        field = receiver.field(self.hardware, np.array([likely_carrier(self.hidden.board)]))
        return 10 * np.log10(receiver.milliwatts(field[0])[0])


@contextmanager
def emulated_bench(board="cn0566", probe=0, instrument="n1914a", *, protocol=None, **truth):
    """What `ttdc emulate --instrument` serves, from threads. The keywords are its flags."""
    profile, stop = read_board(board), threading.Event()
    hidden = hide(profile, likely_carrier(profile), Truth(**truth), parse_probes(probe))
    hardware = hidden.build.powered()
    ports, events = Emulator(profile, protocol=protocol, hardware=hardware).serve(Faults(), 0, 1e9)
    thread = threading.Thread(target=lambda: any(stop.is_set() for _ in events), daemon=True)
    with instruments(instrument, hidden, hardware) as resources:
        thread.start()
        try:
            yield Emulated(next(iter(ports.values())), instrument, resources, hidden, hardware)
        finally:
            stop.set()
            thread.join()
            events.close()
