"""Tapers, weights and difference beams, read back from the simulated bytes."""

import numpy as np
import pytest
from scipy.signal import windows
from shapes import (
    ATTENUATOR,
    board_of,
    calibration,
    compiled,
    dense_level_db,
    levels_db,
    measurement,
    on_a_line,
    weights_of,
)
from support import with_codes

from ttdcompiler import compile_design, simulate, verify_image

LINE = board_of(("phase", 16, 8), ("gain", 1, 8, "0.25 dB"))
HALF_STEP = 0.125 + 1e-9


@pytest.mark.filterwarnings("ignore:This window")
@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("taylor -30 dB", lambda: windows.taylor(16, 4, 30)),
        ("Taylor 35dB nbar=3", lambda: windows.taylor(16, 3, 35)),
        ("chebyshev −25 dB", lambda: windows.chebwin(16, 25)),
        ("hamming", lambda: windows.hamming(16)),
        ("hann", lambda: windows.hann(16)),
        ("blackman", lambda: windows.blackman(16)),
        ("blackman trimmed", lambda: windows.blackman(18)[1:-1]),
    ],
)
def test_a_named_taper_is_scipys_to_half_a_step(name, window):
    image, wanted = compiled(LINE, taper=name), window()
    on = wanted > 1e-9
    assert image.verified
    assert np.abs(levels_db(weights_of(image))[on] - levels_db(wanted[on])).max() <= HALF_STEP
    assert (image.codes["gain"][0, 0, ~on] == 255).all()
    assert image.codes["gain"].min() == 0
    assert image.verdict.float_gain_db == pytest.approx(
        20 * np.log10(wanted.mean() / wanted.max()), abs=0.02
    )
    assert abs(image.verdict.loss_db.item()) < 0.1


def test_a_chebyshev_taper_has_its_sidelobes_width_and_efficiency():
    image, window = (
        compiled(LINE, taper="chebyshev -50 dB", angle=0, bandwidth=0),
        windows.chebwin(16, 50),
    )
    assert dense_level_db(image, on_a_line(0, 17, 90)) == pytest.approx(-50, abs=4)
    ratio = 10**2.5
    half_power = np.arccos(
        np.cosh(np.arccosh(ratio / 2**0.5) / 15) / np.cosh(np.arccosh(ratio) / 15)
    )
    figures = image.verdict.shape_figures
    assert figures["beamwidth_deg"] == pytest.approx(
        2 * np.degrees(np.arcsin(half_power / np.pi * 29.979 / 15)), rel=0.01
    )
    assert figures["taper_efficiency"] == pytest.approx(
        window.sum() ** 2 / 16 / (window**2).sum(), abs=0.005
    )


def test_a_plane_is_tapered_by_position_whatever_the_order_of_its_tiles():
    board = board_of(
        ("delay", 12, 6, "8 ps"), ("phase", 4, 6), ("gain", 1, 8, "0.25 dB"), rows=6, tile=[2, 2]
    )
    image = compiled(board, taper="hamming", elevation=10)
    column, row = np.rint(image.positions[:, :2] / 0.015 + [3.5, 2.5]).astype(int).T
    wanted = windows.hamming(8)[column] * windows.hamming(6)[row]
    assert np.abs(levels_db(weights_of(image)) - levels_db(wanted)).max() <= HALF_STEP
    widths = image.verdict.shape_figures
    assert widths["elevation_beamwidth_deg"] > widths["beamwidth_deg"] > 15


def test_each_chain_of_a_partial_board_has_its_own_taper():
    board = board_of(("phase", 6, 6), ATTENUATOR) | {"rf_chains": 2, "connection": "partial"}
    named = compiled(board, taper="hamming").codes["gain"][0]
    assert named[0].tolist() == named[1].tolist() == [42, 14, 0, 0, 14, 42]
    listed = compiled(board, taper=[1] * 6 + [0, 1, 1, 1, 1, "-6 dB"]).codes["gain"][0]
    assert listed.tolist() == [[0] * 6, [63, 0, 0, 0, 0, 12]]


def test_gain_codes_even_out_the_paths_and_their_own_phase_is_steered_away(tmp_path):
    random = np.random.default_rng(1)
    paths = measurement("path", random.uniform(-180, 180, 16), random.uniform(0, 5, 16))
    states = measurement("gain", 0.7 * np.arange(256), 2 + 0.25 * np.arange(256), layer="gain")
    image = compiled(LINE, taper="taylor -25 dB", calibration=calibration(tmp_path, paths, states))
    assert (
        np.ptp(levels_db(weights_of(image)) - levels_db(windows.taylor(16, 4, 25))) <= 2 * HALF_STEP
    )
    assert image.codes["gain"].min() == 0
    assert abs(image.verdict.steering_loss_db.item()) < 0.02


def test_gain_codes_follow_the_loss_of_each_beams_shifter_states(tmp_path):
    codes = np.arange(256)
    states = measurement(
        "phase", -codes * 360 / 256, 4 + 1.5 * np.sin(codes / 256 * 2 * np.pi), layer="phase"
    )
    image = compiled(
        LINE, taper="hamming", angle=[-30, 12], calibration=calibration(tmp_path, states)
    )
    for beam in range(2):
        assert (
            np.ptp(levels_db(weights_of(image, beam=beam)) - levels_db(windows.hamming(16)))
            <= 2 * HALF_STEP
        )


def test_a_nearly_dead_path_does_not_drag_the_array_down(tmp_path):
    paths = measurement("path", np.zeros(16), 30 * (np.arange(16) == 1))
    image = compiled(LINE, taper="hamming", calibration=calibration(tmp_path, paths))
    assert image.verified
    assert image.codes["gain"][0, 0, [1, 7]].tolist() == [0, 0]


def test_subarrays_get_their_mean_amplitude():
    image = compiled(
        board_of(("gain", 4, 6, "0.5 dB"), ("phase", 2, 6)), taper=[1, 3, 4, 4, 4, 4, 1, 1]
    )
    assert image.verified
    assert image.codes["gain"].ravel().tolist() == [12, 0, 0, 24]
    assert any("share an attenuator" in note for note in image.notes)


@pytest.mark.parametrize("board", ["cn0566", "adar4000-reference"])
def test_a_chips_own_gain_makes_a_taper(board):
    image = compile_design(board=board, taper="hamming", angle=20)
    weights = weights_of(image)
    assert image.verified
    assert np.abs(levels_db(weights) - levels_db(windows.hamming(len(weights)))).max() < 0.7


def test_weights_multiply_the_steering():
    wanted = np.array([1, 0.5j, -0.7, 0.5 - 0.5j])
    board = board_of(("phase", 4, 8), ("gain", 1, 8, "0.25 dB"))
    for weights in (
        wanted,
        "1, 0.5@90, -0.7, -3.01 dB @ -45 deg",
        ["1", "0.5j", -0.7, "0.5 − 0.5j"],
    ):
        image = compiled(board, weights=weights, angle=0, bandwidth=0)
        assert image.verified
        assert weights_of(image) / weights_of(image)[0] == pytest.approx(wanted, abs=0.02)
    steered = weights_of(compiled(board, weights=wanted, angle=30))
    assert steered / steered[0] == pytest.approx(
        wanted * np.exp(-1j * np.pi * np.arange(4) / 2), abs=0.03
    )


@pytest.mark.parametrize(
    "layers", [[("phase", 16, 6)], [("delay", 16, 8, "2 ps")], [("phase", 15, 6), ATTENUATOR]]
)
def test_a_difference_beam_has_its_null_on_the_target(layers):
    image = compiled(board_of(*layers), difference=True, bandwidth=0)
    assert image.verified
    before, on, after = simulate(image).pattern([14.5, 20, 25.5])[0]
    assert abs(on) < 0.04
    assert min(abs(before), abs(after)) > 0.6
    assert abs(np.angle(-before / after)) < 0.1


def test_a_sum_beam_never_passes_for_a_difference_beam():
    board = board_of(("phase", 16, 6))
    wrong = with_codes(compiled(board, difference=True), phase=compiled(board).codes["phase"])
    assert "max_loss" in " ".join(verify_image(wrong).failures)


def test_a_beam_without_its_taper_never_verifies():
    flat = with_codes(compiled(LINE, taper="taylor -30 dB"), gain=np.zeros(16, int))
    assert "misses its taper" in " ".join(verify_image(flat).failures)
    short = compiled(board_of(("phase", 16, 6), ("gain", 1, 2, "1 dB")), taper="blackman")
    assert "misses its taper" in " ".join(short.verdict.failures)


def test_loss_that_all_antennas_share_is_insertion_loss():
    image = compiled(LINE, taper="hamming")
    verdict = verify_image(with_codes(image, gain=image.codes["gain"] + 12))
    assert verdict.insertion_loss_db == pytest.approx(3, abs=0.05)
    assert verdict.steering_loss_db == pytest.approx(0, abs=0.05)
