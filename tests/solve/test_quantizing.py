import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import board_of
from quality import BOARDS, SCAN, gaps_to_exhaustive
from support import BAND, C, direct_gain_db, shared

from ttdcompiler import compile_design
from ttdcompiler.solve.phasors import turn

angles = st.floats(-90, 90)
delay_layers = st.tuples(
    st.integers(1, 4), st.integers(1, 7), st.sampled_from([0.3, 0.5, 1, 4, 13])
)
phase_layers = st.tuples(st.integers(1, 4), st.integers(1, 6))
trees = st.lists(delay_layers | phase_layers, min_size=1, max_size=4)

# From a separate model: as printed at +45 deg over the whole band; then `fast` and `best` on the
# 8 subcarriers, each mean and worst.
REFERENCE = {
    "table1": (8.332, 0.162, 0.765, 0.143, 0.737),
    "one-ps": (2.306, 0.005, 0.013, 0.005, 0.013),
    "two-bit": (2.851, 0.857, 1.097, 0.548, 0.855),
    "one-bit": (11.236, 3.710, 7.556, 2.350, 3.677),
    "lean": (26.166, 0.230, 0.280, 0.221, 0.258),
}


def compiled(layers, angle, method="best"):
    return compile_design(board=board_of(*layers), angle=angle, method=method, **BAND)


def loss_on_the_subcarriers(layers, method):
    image, board = compiled(layers, SCAN, method), board_of(*layers)
    tones, losses = image.frequencies, []
    for beam, angle in enumerate(image.verdict.angle_deg[:, 0]):
        ideal = np.abs(dense.field_of(np.ones((8, 4)), tones - 300e9, 0.5e-3, angle)) ** 2
        losses.append(
            dense.db(ideal.mean() / dense.power_of(board, image, tones, angle, beam).mean())
        )
    return np.array(losses)


def test_printed_method_gives_the_reference_codes():
    image = compiled(BOARDS["table1"], 40, "paper")
    assert image.codes["l0"][0, 0].tolist() == [0, 34, 69, 103, 137, 172, 206, 240]
    assert image.codes["l1"][0, 0].tolist() == [0, 9, 15, 15] * 8
    assert image.codes["l2"][0, 0].tolist() == [0, 5, 10, 15] * 32
    assert image.verdict.gain_db.item() == pytest.approx(-14.3077, abs=1e-4)
    assert image.verdict.float_gain_db.item() == pytest.approx(-0.0185, abs=1e-4)


@pytest.mark.parametrize("name", REFERENCE)
def test_each_method_meets_the_reference_losses(name):
    plus, *columns = REFERENCE[name]
    assert compiled(BOARDS[name], 45, "paper").verdict.loss_db.item() == pytest.approx(
        plus, abs=6e-4
    )
    fast, best = (loss_on_the_subcarriers(BOARDS[name], method) for method in ("fast", "best"))
    measured = np.array([fast.mean(), fast.max(), best.mean(), best.max()])
    assert (measured <= np.add(columns, [0.01, 0.01, 0.005, 0.005])).all(), measured


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_profiles_load_as_they_are(name):
    image = compile_design(board=shared(f"cases/{name}.toml"), angle=[-31, 45], **BAND)
    assert (image.wire == compiled(BOARDS[name], [-31, 45]).wire).all()


@given(trees, angles)
def test_codes_are_in_range_and_best_is_never_worse(layers, angle):
    gains = {}
    for method in ("paper", "fast", "best"):
        image = compiled(layers, angle, method)
        gains[method] = image.verdict.gain_db.item()
        assert not any("prediction" in failure for failure in image.verdict.failures)
        for depth, (_, bits, *_) in enumerate(layers):
            assert 0 <= image.codes[f"l{depth}"].min() <= image.codes[f"l{depth}"].max() < 2**bits
    assert gains["best"] >= max(gains["fast"] - 1e-7, gains["paper"] - 0.001)


@given(st.floats(0, 90), st.floats(0.25, 3))
def test_delays_round_by_at_most_half_a_step(angle, step):
    ideal = np.arange(16) * 2e-3 * np.sin(np.radians(angle)) / C * 1e12
    printed, fast = (
        compiled([(16, 9, step), (4, 4)], angle, method).codes["l0"][0, 0] * step - ideal
        for method in ("paper", "fast")
    )
    assert np.abs(printed).max() <= step / 2 + 1e-6
    assert np.ptp(fast) <= step + 1e-6  # half a step either side of the free common delay


@given(angles, st.integers(1, 8), st.sampled_from(["lag", "lead"]))
def test_phases_wrap_to_the_nearest_state(angle, bits, sense):
    board = board_of((16, bits))
    board["layer"][0]["sense"] = sense
    codes = compile_design(board=board, angle=angle, method="paper", **BAND).codes["l0"][0, 0]
    ideal = np.arange(16) * 0.5e-3 * np.sin(np.radians(angle)) * 300e9 / C
    error = (codes / 2**bits * (1 if sense == "lag" else -1) - ideal + 0.5) % 1 - 0.5
    assert np.abs(error).max() <= 0.5 / 2**bits + 1e-9


@given(st.sampled_from(list(BOARDS)), st.floats(0.01, 90))
def test_mirrored_angles_are_alike_in_gain(name, angle):
    # Toward endfire the layers run short, and the search may end on another peak.
    for method, tolerance in (("fast", 1e-6), ("best", 0.02 if angle < 60 else 0.05)):
        plus, minus = compiled(BOARDS[name], [angle, -angle], method).verdict.gain_db.ravel()
        assert plus == pytest.approx(minus, abs=tolerance)


def test_best_is_close_to_exhaustive_search():
    gaps = gaps_to_exhaustive(boards=10, angles=5, seed=1)
    assert gaps.min() > -1e-7
    assert gaps.mean() < 0.01


def test_a_beam_has_the_same_codes_alone_and_in_a_codebook():
    codebook = compiled(BOARDS["two-bit"], "-60:60:0.25")
    for beam in (0, 133, 391):
        alone = compiled(BOARDS["two-bit"], codebook.verdict.angle_deg[beam, 0])
        assert (alone.wire[0] == codebook.wire[beam]).all()


def test_uneven_cells_are_searched_as_they_are():
    cells = [1.3, 1.7, 4.9, 6.8, 17.0, 29.0]
    board = board_of((8, 6, 1), (4, 3))
    board["layer"][0] = {
        "name": "l0",
        "kind": "delay",
        "fanout": 8,
        "cells": [f"{c} ps" for c in cells],
    }
    image = compile_design(board=board, angle=-37, **BAND)
    delay = (image.codes["l0"][0, 0, :, None] >> np.arange(6) & 1) @ cells * 1e-12
    frequencies = dense.midpoints(**BAND)
    turns = np.outer(frequencies, delay.repeat(4)) + image.codes["l1"][0, 0] / 8
    gain = direct_gain_db(np.exp(-2j * np.pi * turns), frequencies, 0.5e-3, -37)
    assert image.verdict.gain_db.item() == pytest.approx(gain, abs=1e-7)
    assert image.verdict.loss_db.item() < 0.23  # what 3-bit rounding alone would cost


def test_a_short_layer_is_named_with_its_shortfall_and_cost():
    image = compiled(BOARDS["table1"], 45)
    coarse, fine = image.ranges
    per_antenna = 0.5e-3 * np.sin(np.pi / 4) / C
    assert coarse.missing_s == pytest.approx(112 * per_antenna - 127.5e-12, abs=1e-18)
    assert fine.missing_s == pytest.approx(12 * per_antenna - 7.5e-12, abs=1e-18)
    longer = compiled([(8, 9, 0.5), (4, 6, 0.5), (4, 4)], 45)
    bought = (longer.verdict.gain_db - image.verdict.gain_db).item()
    assert coarse.cost_db + fine.cost_db == pytest.approx(bought, abs=0.005)
    assert "'l1' runs out of range" in image.notes[1]
    assert not longer.notes


def test_the_fine_layer_makes_up_for_a_short_coarse_one():
    assert compiled([(4, 4, 1), (2, 6, 1), (4, 6)], 50, "fast").verdict.loss_db.item() < 0.01


def test_table_phasors_equal_numpy():
    turns = np.random.default_rng(0).uniform(-3, 3, 10_000)
    np.testing.assert_allclose(turn(turns), np.exp(2j * np.pi * turns), atol=1e-14, rtol=0)


def test_far_out_of_range_the_search_leaves_the_centred_solution():
    fast, best = (compiled([(8, 6, 1), (4, 3, 1), (4, 4)], 60, m) for m in ("fast", "best"))
    assert (best.verdict.gain_db - fast.verdict.gain_db).item() > 0.5
