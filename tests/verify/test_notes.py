"""What a user would otherwise find at the bench."""

import re

import numpy as np
import pytest
from peers import board_of
from support import EXAMPLES, C

from ttdcompiler import compile_design

KINDS = ("to squint", "another lobe", "off target", "this geometry")
BAND = {"carrier": 10e9, "bandwidth": 100e6}


def notes(image, kind):
    return [note for note in image.notes if kind in note]


def where(image, kind):
    (note,) = notes(image, kind)
    found = re.search(r"it is at (\S+) deg(?:, elevation (\S+) deg)?", note)
    return float(found[1]), float(found[2] or 0)


@pytest.mark.parametrize("name", ["cn0566", "planar", "adar4000-reference", "pe44820-array"])
def test_a_sound_design_gets_none_of_them(name):
    image = compile_design(EXAMPLES / f"{name}.toml")
    assert [note for kind in KINDS for note in notes(image, kind)] == []


def test_squint_is_told_in_the_terminal_the_json_and_the_verdicts_line(ttdc):
    flags = ("compile", "--board", "paper-ps", "--angle", "20,60", "-o", "out")
    run = ttdc(*flags)
    gain = ttdc(*flags, "--json").json["beams"][-1]["gain_db"]
    assert f"the weakest beam's gain is {gain:.3f} dB" in run.out.splitlines()[-2]
    for text in (
        run.err,
        ttdc("verify", "out").err,
        "".join(ttdc("verify", "out", "--json").json["notes"]),
    ):
        assert text.count("to squint in beam 1") == 1


def test_a_grating_lobe_is_found_where_the_closed_form_puts_it():
    image = compile_design(board="cn0566", carrier=12e9, angle=[0, 80])
    expected = np.degrees(np.arcsin(np.sin(np.radians(80)) - C / 12e9 / 0.014))
    assert where(image, "another lobe") == (pytest.approx(expected, abs=0.15), 0)
    assert "1 of 2 beams" in notes(image, "another lobe")[0]


def test_a_grating_lobe_at_the_top_of_the_band_alone_is_found():
    board = board_of((16, 9, 2), spacing="15 mm")
    image = compile_design(board=board, carrier=10e9, bandwidth=6e9, angle=45)
    expected = np.degrees(np.arcsin(np.sqrt(0.5) - C / 13e9 / 0.015))
    assert where(image, "another lobe")[0] == pytest.approx(expected, abs=0.3)
    assert "13 GHz" in notes(image, "another lobe")[0]


def test_a_long_line_and_scattered_antennas_are_scanned_too():
    expected = np.degrees(np.arcsin(0.5 - C / 10e9 / 0.03))
    long = compile_design(
        board=board_of((1500, 5), spacing="30 mm"), angle=30, carrier=10e9, bandwidth=0
    )
    assert where(long, "another lobe")[0] == pytest.approx(expected, abs=0.1)
    places = np.random.default_rng(0).normal(0, 0.3, (16, 3)) + np.outer(np.arange(16), [30, 0, 0])
    board = board_of((16, 5)) | {
        "array": {"positions": [[f"{x} mm", 0, f"{z} mm"] for x, _, z in places]}
    }
    assert where(compile_design(board=board, angle=30, **BAND), "another lobe")[0] == pytest.approx(
        expected, abs=0.3
    )


def test_a_one_bit_surface_has_a_mirror_beam():
    image = compile_design(board="opensourceris", angle=30, elevation=10)
    assert where(image, "another lobe") == pytest.approx((-30, -10), abs=0.7)


def test_a_peak_off_target_is_named():
    """The printed method leaves the delays at zero for a negative angle."""
    board = board_of((16, 8, 2), spacing="14 mm")
    assert where(compile_design(board=board, angle=-3, method="paper", **BAND), "off target") == (
        0,
        0,
    )
    assert not notes(compile_design(board=board, angle=-1.5, method="paper", **BAND), "off target")


@pytest.mark.parametrize(
    ("rows", "beam", "told"),
    [
        (1, {"angle": 20, "elevation": 10}, "steer in elevation"),
        (8, {"angle": 20}, "steer in angle"),
        (8, {"angle": 0, "elevation": 20}, None),
        (1, {"focus": [0, 0, 50]}, "focus beyond"),
        (1, {"focus": [0.05, 0, 0.2]}, None),
    ],
)
def test_a_geometry_that_cannot_steer_as_asked_is_named(rows, beam, told):
    board = board_of((8, 6), spacing="14 mm")
    board["array"]["rows"] = rows
    image = compile_design(board=board, **beam, **BAND)
    found = [note for kind in KINDS for note in notes(image, kind)]
    assert [told in note for note in found] == ([True] if told else [])
