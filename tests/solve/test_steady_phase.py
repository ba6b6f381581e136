import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import board_of

from ttdcompiler import compile_design

BAND = {"carrier": 10e9, "bandwidth": 0.5e9}


def spread_deg(image):
    """Round the circle, over all beams."""
    phase = image.verdict.phase_deg[:, 0]
    return np.ptp((phase - phase[0] + 180) % 360)


def test_the_cn0566_holds_its_phase_unasked():
    best, fast = (
        compile_design(board="cn0566", angle="-60:60:1", method=m) for m in ("best", "fast")
    )
    assert np.abs(best.verdict.phase_deg).max() <= 2.8125 / 2 + 1e-6
    assert (best.verdict.gain_db >= fast.verdict.gain_db - 1e-8).all()


def test_the_phase_is_told_against_the_centre_wherever_the_origin_is():
    board = board_of((8, 6))
    board["array"] = {"positions": [[f"{100 + 14 * n} mm", 0, 0] for n in range(8)]}
    image = compile_design(board=board, angle="-50:50:7", **BAND)
    assert np.abs(image.verdict.phase_deg).max() <= 360 / 64 / 2 + 1e-6


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """A 5-bit shifter with uneven steps and losses, so that each beam has a phase that it likes."""
    random, path = np.random.default_rng(1), tmp_path_factory.mktemp("uneven") / "shifter.json"
    states = [
        {
            "code": code,
            "phase_deg": [-11.25 * code + random.normal(0, 2)],
            "loss_db": [random.uniform(0, 0.6)],
        }
        for code in range(32)
    ]
    measured = [{"kind": "phase", "state": states}]
    path.write_text(
        json.dumps({"format": "ttdcompiler-calibration", "version": 1, "measured": measured})
    )
    return path


@pytest.mark.parametrize("method", ["best", "fast", "paper"])
def test_steady_phase_holds_on_uneven_states_at_a_small_cost(uneven, method):
    options = {
        "board": board_of((8, 5), spacing="14 mm"),
        "angle": "-50:50:2",
        "calibration": uneven,
    }
    free, held = (
        compile_design(**options, **BAND, method=method, steady_phase=s) for s in (False, True)
    )
    assert held.verified
    assert np.abs(held.verdict.phase_deg).max() <= 11.25 / 2 + 1e-6
    assert (free.verdict.gain_db - held.verdict.gain_db).mean() < 0.2
    assert method == "fast" or spread_deg(free) > 90


@settings(max_examples=15)
@given(st.sampled_from([[(8, 8, 3)], [(4, 7, 8), (2, 3)], [(4, 2), (4, 6, 2)], [(16, 1)], [(2, 7, 9), (4, 7, 2)]]), st.floats(-40, 40))  # fmt: skip
def test_steady_phase_holds_within_a_step_on_any_tree(layers, angle):
    steps = [360 / 2 ** layer[1] for layer in layers if len(layer) == 2]
    step = min(steps or [3.6 * layer[2] for layer in layers])
    board = board_of(*layers, spacing="14 mm", max_loss="9 dB")
    image = compile_design(board=board, angle=[0, angle, angle / 3, 31], steady_phase=True, **BAND)
    assert image.verified, image.verdict.failures
    assert spread_deg(image) <= step + 1e-6


def test_a_phase_that_cannot_be_held_fails():
    """These delays turn the phase by 25 degrees, and the one live antenna is off centre."""
    board = board_of((1, 2, 2), (2, 1, 1), spacing="14 mm", max_loss="60 dB")
    image = compile_design(
        board=board | {"fault": [{"antenna": 0}]}, angle=[0, 60], steady_phase=True, **BAND
    )
    assert "from the steady phase" in image.verdict.failures[0]


def test_a_stuck_bit_is_worked_around():
    board = board_of(
        (8, 6), spacing="15 mm", fault=[{"layer": "l0", "index": 2, "bit": 5, "stuck": 1}]
    )
    assert compile_design(
        board=board, angle="-40:40:5", steady_phase=True, max_loss=3, **BAND
    ).verified


def test_delay_steps_of_over_a_period_hold_the_phase_too():
    board = board_of((4, 5, 130), spacing="15 mm", max_loss="6 dB")
    image = compile_design(
        board=board, angle="-60:60:10", steady_phase=True, carrier=10e9, bandwidth=0
    )
    assert image.verified
    assert spread_deg(image) <= 0.3 * 360
