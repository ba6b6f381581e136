"""Bad readings never give a confident calibration."""

import re
from itertools import product

import numpy as np
import pytest
from alignment import aligned, array, band_loss_db, hidden_bench, noisy

from ttdcompiler.bench.align.evidence import held_out_misfit
from ttdcompiler.bench.align.procedure import Choices, align
from ttdcompiler.bench.align.survey import Prediction
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.emulator.miswiring import miswired
from ttdcompiler.spec.reading.library import read_board

ANGLES = [-30.0, 10.0]


def bench_with(antennas=8, probe=10, *, miswire=(), points=None, seed=0, live=True, **conditions):
    board = array(antennas, 6)
    bench, hidden = hidden_bench(
        board, probe, points=points, seed=seed, conditions=noisy(**conditions),
        wired=lambda circuit: miswired(circuit, read_board(board), miswire),
    )  # fmt: skip
    bench.is_live = live
    return bench, hidden


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ({"floor_db": 20}, "no signal"),
        ({"floor_db": 20, "live": False}, "no signal"),
        ({"floor_db": 20, "points": 3}, "no signal"),
        ({"direct_db": 60}, "ignores the board"),
        ({"overload_db": -60, "floor_db": -np.inf}, "ignores the board"),
        ({"overload_db": -60, "floor_db": -np.inf, "live": False, "antennas": 32}, "ignores the board"),
        ({"level_db": -np.inf}, "ignores the board"),
        ({"overload_db": -17, "antennas": 32}, "^overload"),
        ({"overload_db": -3}, "below the fit's prediction.*\n.*overloaded"),
        ({"miswire": ["bit-order"]}, "does not match its profile.*\n.*ttdc diagnose"),
        ({"miswire": ["bit-order"], "points": 3}, "does not match its profile.*\n.*ttdc diagnose"),
        ({"miswire": ["inverted,bit=2"]}, "ttdc diagnose"),
        ({"miswire": ["stuck,index=3,bit=5,level=1"]}, "ttdc diagnose"),
        ({"miswire": ["unlatched,chip=2"]}, "antenna 2 does not follow the codes"),
        ({"miswire": ["sense"], "points": 3}, "a lead where the profile says lag"),
        ({"miswire": ["reversed"], "probe": [0, 20]}, "count from the other end"),
        ({"miswire": ["swapped,antenna=2,with=5"], "probe": [0, 20]}, "ttdc diagnose"),
    ],
)  # fmt: skip
def test_each_trouble_is_refused_by_name(trouble, message):
    with pytest.raises(BenchError, match=message):
        align(bench_with(**trouble)[0], Choices())


@pytest.mark.parametrize("trouble", [{"floor_db": 20}, {"direct_db": 60}])
def test_a_long_run_stops_early_when_it_hears_no_board(trouble):
    bench, _ = bench_with(128, **trouble)
    with pytest.raises(BenchError, match=r"no signal|ignores the board"):
        align(bench, Choices())
    assert bench.taken < 50


@pytest.mark.parametrize("trouble", [{"miswire": ["bit-order"]}, {"floor_db": 20}, {"level_db": -np.inf}])  # fmt: skip
def test_force_gives_a_calibration_that_says_it_is_in_doubt(trouble):
    result = align(bench_with(**trouble)[0], Choices(force=True))
    assert result.doubts
    assert not result.as_table()["trusted"]
    assert "IN DOUBT" in repr(result)


@pytest.mark.parametrize("points", [None, 3])
def test_outliers_and_drift_are_survived_and_reported(points):
    bench, hidden = bench_with(32, points=points, outliers=0.05, drift_db=1.0, seed=2)
    result = align(bench, Choices())
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.05
    assert 0.01 < result.outliers / result.readings < 0.1
    assert result.bench.drift_db == pytest.approx(result.readings / 100, abs=0.3)
    assert "outliers" in result.bench.notes[0]


@pytest.mark.parametrize(("antennas", "points"), [(8, None), (32, None), (8, 3)])
def test_a_path_round_an_array_is_no_fault_of_the_board(antennas, points):
    bench, hidden = bench_with(antennas, points=points, direct_db=-20)
    result = align(bench, Choices())
    level = re.match(r"a direct path, at about (\S+) dB", result.bench.notes[0])[1]
    assert float(level) == pytest.approx(-20, abs=1.5)
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.05


def test_two_outliers_among_the_unseen_beams_pass_only_on_a_bench_that_has_others():
    predicted = Prediction(np.ones((1, 8)), np.full((1, 8), 0.03**2), np.ones((1, 1)))
    measured = np.array([[1, 1, 2.5, 1, 1, 0.3, 1, 1]])
    assert held_out_misfit(measured, predicted) > 0.1
    assert held_out_misfit(measured, predicted, outliers=0.03) == 0


def test_too_few_readings_are_named_as_the_cause():
    with pytest.raises(BenchError, match="need 4 readings for each element"):
        align(bench_with(64)[0], Choices(readings=128))


def test_a_dead_antenna_is_named_and_the_rest_aligned():
    bench, hidden = bench_with(miswire=["dead,antenna=3"])
    result = align(bench, Choices())
    assert "dead or miswired: antenna 3;" in result.bench.notes[0]
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.05


@pytest.mark.campaign
@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("trouble", [{"floor_db": 20}, {"direct_db": 50}, {"miswire": ["bit-order"]}])  # fmt: skip
def test_readings_that_say_nothing_never_pass(trouble, live):
    benches = (bench_with(seed=seed, live=live, **trouble)[0] for seed in range(100))
    assert not any(aligned(bench)[0] for bench in benches)


@pytest.mark.parametrize(("bit", "seed"), [*product([4], range(6)), *product([3], range(3))])
def test_a_stuck_bit_of_90_or_45_degrees_among_eight_antennas_is_refused(bit, seed):
    """The fit absorbs most of it, and yet it costs some beams up to 1 dB."""
    bench, _ = bench_with(probe=20, seed=seed, miswire=[f"stuck,index=3,bit={bit},level=1"])
    with pytest.raises(BenchError, match="ttdc diagnose"):
        align(bench, Choices())


@pytest.mark.parametrize("points", [None, 3])
def test_among_many_antennas_it_costs_little_and_is_named(points):
    bench, _ = bench_with(32, points=points, miswire=["stuck,index=21,bit=3,level=0"])
    notes = align(bench, Choices()).bench.notes
    assert any(note.startswith("bit 3 of device 21 of") for note in notes)
