"""Beams whose angle changes with frequency."""

from dataclasses import replace

import numpy as np
import pytest
from dense import db, field_of, midpoints, power_of, weights_of
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import board_of

from ttdcompiler import InputError, compile_design, load_image, simulate, verify_image

BAND = {"carrier": 100e9, "bandwidth": 10e9}
FREQUENCIES = midpoints(**BAND, count=2400)


def angles_at(frequencies, split=None, sweep=None):
    place = (frequencies - 95e9) / 10e9
    return (
        np.take(split, (place * len(split)).astype(int))
        if split
        else np.interp(place, [0, 1], sweep)
    )


def true_gain_db(board, image, **beam):
    return db(power_of(board, image, FREQUENCIES, angles_at(FREQUENCIES, **beam)).mean())


@pytest.mark.parametrize(
    ("ttd", "beam", "reference"),
    [((64, 7, 4), {"split": [-45, 30]}, -1.70), ((64, 8, 10), {"sweep": [7.5, 52.5]}, -0.60)],
)
def test_the_gains_of_a_separate_model_are_reached(ttd, beam, reference):
    board = board_of(ttd, (1, 6), spacing="1.5 mm")
    image = compile_design(board=board, **beam, **BAND)
    assert image.verified
    assert image.verdict.gain_db.item() == pytest.approx(
        true_gain_db(board, image, **beam), abs=0.001
    )
    assert (
        image.verdict.float_gain_db.item()
        >= image.verdict.gain_db.item() - 0.005
        >= reference - 0.005
    )
    tones = image.frequencies
    expected = field_of(weights_of(board, image, tones), tones, 1.5e-3, angles_at(tones, **beam))
    np.testing.assert_allclose(simulate(image).field[0], expected, atol=1e-9)


@settings(max_examples=6)
@given(
    st.sampled_from([[(12, 8, 3), (1, 4)], [(4, 6, 9), (3, 5)], [(16, 9, 0.7)], [(10, 5)], [(2, 5, 20), (4, 3, 8), (1, 2)]]),
    st.sampled_from(["split", "sweep"]),
    st.lists(st.integers(-70, 70), min_size=2, max_size=4),
)  # fmt: skip
def test_any_spread_beam_holds_against_a_dense_sum(layers, kind, angles):
    board, beam = (
        board_of(*layers, spacing="1.5 mm"),
        {kind: angles if kind == "split" else angles[:2]},
    )
    fast, best = (compile_design(board=board, method=m, **beam, **BAND) for m in ("fast", "best"))
    for image in (fast, best):
        assert image.verdict.gain_db.item() == pytest.approx(
            true_gain_db(board, image, **beam), abs=0.002
        )
    balanced = fast.verdict.gain_db - fast.verdict.shape_figures["weakest_share_db"] < 7
    assert best.verdict.gain_db.item() >= fast.verdict.gain_db.item() - 1e-6 or not balanced
    lowest = power_of(board, best, FREQUENCIES, angles_at(FREQUENCIES, **beam)).min()
    assert 10 ** (best.verdict.worst_gain_db.item() / 20) == pytest.approx(
        np.sqrt(lowest), abs=0.004
    )


def test_a_sweep_that_stands_still_is_a_plain_beam():
    board = board_of((8, 7, 1), (4, 5), spacing="1.5 mm")
    swept, plain = (
        compile_design(board=board, **beam, **BAND).verdict
        for beam in ({"sweep": [25, 25]}, {"angle": 25})
    )
    assert swept.float_gain_db.item() == pytest.approx(plain.float_gain_db.item(), abs=1e-3)
    assert swept.gain_db.item() == pytest.approx(plain.gain_db.item(), abs=0.005)


def test_a_short_layer_is_named_with_what_it_costs():
    short, long = (
        compile_design(
            board=board_of((32, bits, 10), (1, 6), spacing="1.5 mm"), sweep=[7.5, 52.5], **BAND
        )
        for bits in (6, 7)
    )
    assert long.verified
    assert not short.verified
    assert "'l0' runs out of range" in short.notes[0]
    bought = (long.verdict.gain_db - short.verdict.gain_db).item()
    assert short.ranges[0].cost_db == pytest.approx(bought, abs=0.02)


def test_a_taper_shapes_a_spread_beam_too():
    board = board_of((16, 8, 4), (1, 6), spacing="1.5 mm")
    board["layer"].append({"name": "pad", "kind": "gain", "fanout": 1, "bits": 6, "step": "0.5 dB"})
    image = compile_design(board=board, sweep=[0, 20], taper="hamming", **BAND)
    assert image.verified
    weights = weights_of(board, image, FREQUENCIES) * 10 ** (-0.5 * image.codes["pad"][0, 0] / 20)
    field = field_of(weights, FREQUENCIES, 1.5e-3, angles_at(FREQUENCIES, sweep=[0, 20]))
    assert image.verdict.gain_db.item() == pytest.approx(db(np.mean(abs(field) ** 2)), abs=0.001)
    assert np.ptp(image.codes["pad"]) > 30


def test_from_the_command_line_to_a_stored_image(ttdc):
    flags = ("compile", "--board", "paper-single", "-o", "out")
    assert "split: 10, 11 deg" in ttdc(*flags, "--split", "10,11").out
    assert "sweep: 10 to 12 deg" in ttdc(*flags, "--sweep", "10:12").out
    assert (
        ttdc("verify", "out", "--json").json["beams"]
        == load_image("out").verdict.as_dict()["beams"]
    )


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"split": [10]}, "give 2 to 64 angles"),
        ({"sweep": [1, 2, 3]}, "give two angles"),
        ({"split": [1, 2], "angle": 3}, "not both"),
        ({"split": [1, 2], "sidelobes": -20}, "cannot be combined with `sidelobes`"),
        ({"sweep": [1, 2], "method": "paper"}, "no such beam"),
        ({"sweep": [1, 2], "bandwidth": 0}, "0 Hz wide"),
    ],
)
def test_mistakes_are_named(options, told):
    with pytest.raises(InputError, match=told):
        compile_design(board="cn0566", **options)


@pytest.mark.parametrize("split", [[-20, 20], [-30, 0, 30]])
def test_a_split_on_subarrays_serves_every_share(split):
    """Its mean would be highest with one share getting everything."""
    board = board_of((16, 8, 4), (4, 6), spacing="1.5 mm")
    image = compile_design(board=board, split=split, **BAND)
    shares = db(
        power_of(board, image, FREQUENCIES, angles_at(FREQUENCIES, split))
        .reshape(len(split), -1)
        .mean(axis=1)
    )
    assert image.verified
    assert shares.min() > image.verdict.gain_db.item() - 7
    assert image.verdict.shape_figures["weakest_share_db"].item() == pytest.approx(
        shares.min(), abs=0.01
    )


def test_words_that_leave_a_share_unserved_fail_whatever_the_budget():
    options = {"board": board_of((16, 8, 4), (1, 6), spacing="1.5 mm"), "max_loss": 9, **BAND}
    split, plain = compile_design(split=[-20, 20], **options), compile_design(angle=20, **options)
    (failure,) = verify_image(replace(split, codes=plain.codes, wire=plain.wire)).failures
    assert "unserved" in failure


def test_a_split_that_cannot_serve_all_gives_up_as_few_shares_as_it_can():
    board = board_of((32, 9, 10), (2, 6), spacing="5.35 mm")
    split, band = [-19, 38, -36, -17], {"carrier": 28e9, "bandwidth": 8.4e9}
    image = compile_design(board=board, split=split, **band)
    power = power_of(board, image, midpoints(**band, count=2400), np.repeat(split, 600))
    assert (db(power.reshape(4, -1).mean(axis=1)) > -4).sum() == 3
    assert not image.verified


def test_the_notes_look_at_every_angle_of_a_sweep():
    board = board_of((16, 9, 10), (1, 6), spacing="2.1 mm")
    (note,) = compile_design(board=board, sweep=[-10, 40], **BAND).notes
    assert "another lobe" in note
    assert "105 GHz" in note
    board["array"]["rows"] = 16
    assert any(
        "cannot steer in angle" in note
        for note in compile_design(board=board, sweep=[-30, 30], **BAND).notes
    )
