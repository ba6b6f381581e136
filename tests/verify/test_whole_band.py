"""Every claimed figure against a dense sum over the band."""

import json
import tracemalloc

import numpy as np
import pytest
from dense import db, field_of, midpoints, power_of, weights_of
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import board_of
from support import C

from ttdcompiler import InputError, compile_design, load_image, save_image, study_tolerance

# (layers, spacing, carrier, bandwidth, angle), and the mean gain that a separate model reached.
CASES = {
    "gaps-8": ([(8, 8, 10)], "8 mm", 12e9, 12e9, "0:60:5", -0.148),
    "short-32": ([(32, 7, 4), (1, 6)], "8 mm", 10e9, 16e9, 60, -1.706),
    "short-128": ([(32, 8, 8), (4, 6)], "12 mm", 10e9, 4e9, 45, -3.265),
    "squint-256": ([(256, 6)], "0.5 mm", 300e9, 30e9, 60, -10.533),
}
delay_layers = st.tuples(st.integers(1, 6), st.integers(3, 9), st.sampled_from([1, 4, 10, 25]))
phase_layers = st.tuples(st.integers(1, 4), st.integers(1, 6))
trees = st.tuples(st.lists(delay_layers, max_size=2), st.lists(phase_layers, max_size=1))


@settings(max_examples=40)
@given(
    trees.map(lambda both: both[0] + both[1]).filter(bool),
    st.floats(0.05, 1.6),
    st.floats(-80, 80),
    st.sampled_from([1, 4, 8]),
)
def test_every_figure_holds_against_a_dense_sum(layers, share, angle, subcarriers):
    board, band = board_of(*layers, spacing="9 mm"), {"carrier": 12e9, "bandwidth": 12e9 * share}
    frequencies, gains = midpoints(**band), {}
    for method in ("fast", "best"):
        image = compile_design(
            board=board, angle=angle, method=method, subcarriers=subcarriers, **band
        )
        power = power_of(board, image, frequencies, angle)
        gains[method] = db(power.mean())
        assert image.verdict.gain_db.item() == pytest.approx(gains[method], abs=0.002)
    assert gains["best"] >= gains["fast"] - 1e-5

    verdict, antennas = image.verdict, len(image.positions)
    edge_to_edge = np.linspace(*(12e9 + side * band["bandwidth"] / 2 for side in (-1, 1)), 8001)
    lowest = np.sqrt(power_of(board, image, edge_to_edge, angle).min())
    assert 10 ** (verdict.worst_gain_db.item() / 20) == pytest.approx(lowest, abs=2e-3)
    carrier = np.array([12e9])
    field = field_of(weights_of(board, image, carrier), carrier, 9e-3, angle).item()
    assert abs(field) * np.exp(1j * np.radians(verdict.phase_deg.item())) == pytest.approx(field)
    sharing = antennas // np.prod([layer[0] for layer in layers if len(layer) == 3], dtype=int)
    squinted = field_of(np.ones((len(frequencies), sharing)), frequencies - 12e9, 9e-3, angle)
    assert verdict.float_gain_db.item() == pytest.approx(db(np.mean(abs(squinted) ** 2)), abs=0.002)


@pytest.mark.parametrize("name", CASES)
def test_the_search_reaches_the_reference_and_claims_no_more(name):
    layers, spacing, carrier, bandwidth, angle, reference = CASES[name]
    board = board_of(*layers, spacing=spacing)
    image = compile_design(board=board, carrier=carrier, bandwidth=bandwidth, angle=angle)
    frequencies = midpoints(carrier, bandwidth, 2001)
    true = [
        db(power_of(board, image, frequencies, angle, beam).mean())
        for beam, angle in enumerate(image.verdict.angle_deg[:, 0])
    ]
    np.testing.assert_allclose(image.verdict.gain_db[:, 0], true, atol=0.001)
    assert np.mean(true) >= reference - 0.005
    assert image.verified == (not name.startswith("short"))
    assert not any("off target" in note for note in image.notes)


def test_subcarriers_change_no_word_and_no_figure():
    board = board_of((8, 8, 10), spacing="8 mm")
    few, many = (
        compile_design(board=board, carrier=12e9, bandwidth=12e9, angle=[10, 50], subcarriers=count)
        for count in (1, 64)
    )
    assert (few.wire == many.wire).all()
    assert few.verdict.as_dict() == many.verdict.as_dict()
    assert (len(few.frequencies), len(many.frequencies)) == (1, 64)


def notched_shifter(path, points, loss_db):
    """A 3-bit shifter whose even states have a narrow notch, and whose odd ones lose 0.1 dB."""
    states = [
        {
            "code": code,
            "phase_deg": [-45.0 * code],
            "loss_db": [0.1] if code % 2 else loss_db.tolist(),
        }
        for code in range(8)
    ]
    measured = {"kind": "phase", "frequencies_hz": points.tolist(), "state": states}
    path.write_text(
        json.dumps({"format": "ttdcompiler-calibration", "version": 1, "measured": [measured]})
    )
    return path


def test_a_measured_notch_between_the_subcarriers_counts(tmp_path):
    points = np.linspace(9e9, 11e9, 201)
    loss_db = np.where(np.abs(points - 10e9) < 45e6, 30.0, 0.0)
    board = board_of((8, 3), spacing="15 mm")
    options = {"board": board, "carrier": 10e9, "bandwidth": 1e9, "angle": 0}
    options["calibration"] = notched_shifter(tmp_path / "notch.json", points, loss_db)
    frequencies = midpoints(10e9, 1e9, 20001)
    notched = db(np.mean(10 ** (-np.interp(frequencies, points, loss_db) / 10)))

    fast = compile_design(method="fast", **options)
    assert not (fast.codes["l0"] % 2).any()
    assert fast.verdict.gain_db.item() == pytest.approx(notched, abs=1e-4)
    assert fast.verdict.insertion_loss_db.item() == pytest.approx(-notched, abs=1e-4)
    assert fast.verdict.worst_gain_db.item() == pytest.approx(-30, abs=0.01)
    best = compile_design(**options)
    assert (best.codes["l0"] % 2).all()
    assert best.verdict.gain_db.item() == pytest.approx(-0.1)


def test_min_gain_bounds_the_lowest_point_of_the_band(ttdc):
    flags = [
        "compile",
        "--board",
        "cn0566",
        "--bandwidth",
        "3GHz",
        "--angle",
        "40",
        "-o",
        "out",
        "--json",
    ]
    (row,) = ttdc(*flags).json["beams"]
    x = np.pi * 0.014 * np.sin(np.radians(40)) * 1.5e9 / C
    assert row["worst_gain_db"] == pytest.approx(db((np.sin(8 * x) / 8 / np.sin(x)) ** 2), abs=0.06)
    ttdc(*flags, f"--min-gain={row['worst_gain_db'] - 0.01}")
    assert "min_gain is -1 dB" in ttdc(*flags, "--min-gain=-1dB", status=3).err
    assert "min_gain is -1 dB" in ttdc("verify", "out", status=3).err
    assert study_tolerance("out", trials=3, phase_error=1).yield_fraction == 0


def test_a_tolerance_study_sees_between_the_subcarriers():
    """With one subcarrier, at the carrier, squint would not show at all."""
    board = board_of((32, 6), spacing="15 mm")
    image = compile_design(board=board, carrier=10e9, bandwidth=2e9, angle=50, subcarriers=1)
    assert image.verdict.gain_db.item() < -3
    study = study_tolerance(image, trials=2, phase_error=1e-6)
    np.testing.assert_allclose(
        study.worst_loss_db, image.verdict.steering_loss_db.item(), atol=1e-6
    )


def test_a_shortage_costs_what_a_longer_line_truly_buys():
    short, long = (board_of((32, bits, 4), (1, 6), spacing="8 mm") for bits in (7, 8))
    band, gains = {"carrier": 10e9, "bandwidth": 16e9}, []
    for board in (long, short):
        image = compile_design(board=board, angle=60, **band)
        gains.append(db(power_of(board, image, midpoints(**band), 60).mean()))
    assert image.ranges[0].cost_db == pytest.approx(gains[0] - gains[1], abs=0.01)


def test_a_band_too_rough_to_average_is_refused():
    with pytest.raises(InputError, match=r"turns apart.*check the units"):
        compile_design(
            board=board_of((64, 4), spacing="900 m"), carrier=1e10, bandwidth=1e10, angle=50
        )


def test_a_stored_image_keeps_every_figure(tmp_path):
    image = compile_design(board="cn0566", angle=[-20, 35], min_gain=-2, steady_phase=True)
    assert load_image(save_image(image, tmp_path)).verdict.as_dict() == image.verdict.as_dict()


def test_subcarriers_cost_a_beam_no_memory():
    """A table of these 65,536 states at every subcarrier would take 4 GB."""
    tracemalloc.start()
    compile_design(
        board=board_of((8, 16, 0.01)),
        carrier=10e9,
        bandwidth=1e9,
        angle=20,
        subcarriers=4096,
        method="fast",
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_too_many_distinct_tables_are_refused():
    faults = [{"layer": "l0", "index": index, "bit": 0, "stuck": 0} for index in range(200)]
    with pytest.raises(InputError, match="their states is 13,172,736"):
        compile_design(
            board=board_of((200, 16, 0.1), fault=faults), carrier=10e9, bandwidth=1e9, angle=20
        )


def test_best_keeps_a_min_gain_that_fast_keeps():
    options = {
        "board": board_of((16, 4, 37), spacing=f"{C / 20e9} m"),
        "carrier": 10e9,
        "bandwidth": 2e9,
        "angle": 50,
    }
    assert compile_design(**options).verdict.worst_gain_db.item() < -1
    assert compile_design(**options, min_gain=-1).verified
