"""The session: what it costs, what it takes out, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from benches import memory_bench, random_codes
from ttdsim.instruments.built import Errors
from ttdsim.instruments.receiver import Conditions

from ttdcompiler.bench.rig import BenchError
from ttdcompiler.emulator.hidden import NOISY


def true_db(bench, hidden, codes):
    wire = np.array([beam.wire for beam in bench.encode(codes)])
    return 10 * np.log10(np.mean(np.abs(hidden.field(wire, bench.frequencies)) ** 2, axis=1)) - 30


def test_a_perfect_board_reads_as_the_array_factor():
    bench, _ = memory_bench(probe=20, errors=Errors(), conditions=Conditions())
    turn = 2 * np.pi * 10.25e9 * 0.014 * np.sin(np.radians(20)) / 299_792_458
    factor = np.sin(8 * turn / 2) / (8 * np.sin(turn / 2))
    assert bench.read({}).values[0, 0] == pytest.approx(1e-3 * factor**2)
    assert abs(bench.paths().mean()) == pytest.approx(abs(factor))


@pytest.mark.parametrize("batches", [[32, 6, 1], [1, 1, 1], [5, 40], [100]])
def test_the_cost_is_known_beforehand_and_every_reading_is_counted(batches):
    bench, hidden = memory_bench()
    for beams in batches:
        expected = bench.taken + bench.cost(beams)
        assert len(bench.read(random_codes(bench, beams)).values) == beams
        assert bench.taken == expected == hidden.receivers[0].readings
    assert bench.taken <= 1.07 * sum(batches) + 3


@pytest.mark.parametrize("points", [None, 5])
def test_drift_is_taken_out_and_noise_is_measured(points):
    bench, hidden = memory_bench(points=points, conditions=Conditions(noise_db=0.2, drift_db=1))
    codes = random_codes(bench, 300)
    readings = bench.read(codes, varied=True)
    assert np.std(readings.level_db - true_db(bench, hidden, codes)) < 0.23  # 0.95 with the drift
    assert readings.noise_db == pytest.approx(0.2, rel=0.35)
    assert bench.report().drift_db == pytest.approx(3.15, abs=0.4)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"floor_db": 20}, "no signal"), ({"overload_db": -10}, "overload"), ({"direct_db": 50}, "ignores the board")],
)  # fmt: skip
def test_a_wrong_bench_is_named(change, message):
    for seed in range(5):
        bench, _ = memory_bench(conditions=replace(NOISY, **change), seed=seed)
        with (
            pytest.raises(BenchError, match=f"(?s){message}.*The board holds the beam with"),
            bench,
        ):
            bench.read(random_codes(bench, 32, seed), varied=True)
