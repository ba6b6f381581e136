"""Losses against the best codes for a true board that ttdsim plays."""

import itertools

import numpy as np
import pytest
from alignment import (
    ARRAYS,
    SCAN,
    OneLayer,
    array,
    by_other,
    by_power,
    by_vna,
    greedy,
    hidden_bench,
    narrowing_greedy,
    noisy,
    null_sweep,
    rotating_element,
)
from ttdsim.instruments.receiver import Conditions

campaign = pytest.mark.campaign
SMALL_SURFACE = {
    "band": {"carrier": "5.53 GHz", "bandwidth": "20 MHz"},
    "panel": [{"name": "surface", "part": "opensourceris-cell", "rows": 8, "columns": 8}],
}


@pytest.mark.parametrize(("antennas", "bits", "direct_db"), [(5, 2, -np.inf), (8, 1, -6), (4, 3, -6)])  # fmt: skip
def test_the_judge_knows_the_best_codes(antennas, bits, direct_db):
    true = OneLayer(*hidden_bench(array(antennas, bits), conditions=noisy(direct_db=direct_db)))
    every = np.array(list(itertools.product(range(1 << bits), repeat=antennas)))
    fields = true.at_probe[np.arange(antennas), every].sum(axis=1) + true.direct
    assert true.loss_db(every[abs(fields).argmax()]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("method", "arguments", "readings", "most_db"), [(null_sweep, (), 896, 0.01), (rotating_element, (6,), 48, 1), (greedy, (32, 16), 256, 0.1), (narrowing_greedy, (6,), 48, 0.5)])  # fmt: skip
def test_the_other_methods_work_where_there_is_no_noise(method, arguments, readings, most_db):
    trials = [by_other(method, array(8, 7), s, *arguments, conditions=Conditions()) for s in range(5)]  # fmt: skip
    assert {trial.readings for trial in trials} == {readings}
    assert np.median([trial.loss_db for trial in trials]) < most_db


@pytest.mark.parametrize(
    ("antennas", "seeds"),
    [(8, 3), (32, 1), (128, 1), *(pytest.param(*case, marks=campaign) for case in [(8, 200), (32, 60), (128, 20)])],
)  # fmt: skip
def test_power_alone_aligns_an_array_at_every_angle(antennas, seeds):
    board = array(antennas, ARRAYS[antennas])
    trials = [by_power(board, seed, scan=SCAN[::2]) for seed in range(seeds)]
    met = [trial.scan_loss_db <= 0.05 and trial.readings <= 6 * antennas for trial in trials]
    assert np.mean(met) >= 0.95


@pytest.mark.parametrize(
    ("seeds", "points", "angles"), [(1, 4, [-60.0]), pytest.param(3, 21, SCAN[::4], marks=campaign)]
)
def test_a_vna_aligns_cables_and_delay_cells_over_the_band(seeds, points, angles):
    for seed in range(seeds):
        trial = by_vna(seed, angles, points)
        assert trial.readings <= 1000
        assert trial.scan_loss_db <= 0.1


@pytest.mark.parametrize(
    ("board", "direct_db"),
    [(SMALL_SURFACE, -10), (SMALL_SURFACE, 0), *(pytest.param("opensourceris", level, marks=campaign) for level in (-25, -10, 0))],
)  # fmt: skip
def test_a_surface_beside_a_direct_path_beats_greedy_search(board, direct_db):
    truth = {"conditions": noisy(direct_db=direct_db)}
    ours = by_power(board, 0, **truth)
    for repeats in (1, 3):
        theirs = by_other(greedy, board, 0, 6, 2, repeats, **truth)
        assert ours.readings <= theirs.readings
        assert ours.loss_db < min(0.5, theirs.loss_db)
