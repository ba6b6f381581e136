"""Ordinary files that version 0.1.0 misread or refused, from beside the checkout."""

import numpy as np
import pytest
from measurements import stored
from support import shared

from ttdcompiler import InputError, calibrate, compile_design, verify_image


def case(name):
    return shared("cases/measurements") / name


def compiled_with(name, result, **options):
    board = case(name.split("/")[0]) / "board.toml"
    options = {"board": board if board.exists() else "pe44820-array", "angle": 20} | options
    return compile_design(calibration=result, **options)


@pytest.mark.parametrize(
    ("name", "flags", "codes"),
    [
        ("degrees-in-names/states", {"part": "pe44820"}, range(0, 256, 16)),
        ("whole-degrees-in-names/states", {"part": "pe44820"}, range(0, 256, 32)),
        ("file-names/p", {"part": "pe44820"}, [0, 16, 32, 48]),
        ("file-names/both", {}, range(4)),
        ("binary-in-names/states", {}, range(16)),
        ("binary-column/states.csv", {}, range(8)),
        ("binary-words/table.csv", {}, range(0, 64, 8)),
        ("missing-antenna/paths.csv", {"rank": True}, [0, 1, 3, 4, 5, 6, 7]),
        ("headings/hex.csv", {}, [0, 1, 10]),
        ("vendor-table/spot.csv", {}, [0, 64, 128, 192]),
        ("vendor-table/table.csv", {}, range(4)),
        ("containers/big", {}, range(16)),
        *(
            (f"containers/{name}", {}, [0, 1])
            for name in ("csvs", "splitter.s3p", "states.mdf", "states.zip")
        ),
    ],
)
def test_the_codes(tmp_path, name, flags, codes):
    assert stored(calibrate(case(name), tmp_path / "c.json", **flags)).codes == list(codes)


@pytest.mark.parametrize(
    ("name", "flag", "answer"),
    [
        ("degrees-in-names/states", None, {}),
        ("negative-loss/states.csv", None, {}),
        ("already-unwrapped/paths.csv", None, {}),
        ("data-sheet-sign/states.csv", "--sign lag", {"sign": "lag"}),
        ("linear-magnitude/states.csv", "--magnitude linear", {"magnitude": "linear"}),
    ],
)
def test_the_beam_is_what_the_true_hardware_gives(tmp_path, name, flag, answer):
    if flag:
        with pytest.raises(InputError, match=flag):
            compiled_with(name, calibrate(case(name), tmp_path / "c.json"))
    image = compiled_with(name, calibrate(case(name), tmp_path / "c.json", **answer))
    truth = calibrate(case(name).with_name("truth.csv"), tmp_path / "truth.json")
    assert verify_image(image, calibration=truth).gain_db == pytest.approx(
        image.verdict.gain_db, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("wrong-layer/shifter", {}, "--layer shifter"),
        ("four-ports/states", {}, "--parameter S31"),
        ("sign-flip/sweeps", {"kind": "path"}, "path3.s2p.* 2.08 GHz and 2.1 GHz"),
        ("touchstone/cut-short", {}, "declares 3 frequencies and holds 2"),
    ],
)
def test_the_questions(tmp_path, name, flags, words):
    with pytest.raises(InputError, match=words):
        compiled_with(name, calibrate(case(name), tmp_path / "c.json", **flags))


def test_long_cables_on_a_coarse_sweep_get_equal_codes(tmp_path):
    result = calibrate(case("coarse-sweep/sweeps"), tmp_path / "c.json", kind="path")
    assert (
        np.ptp(compiled_with("coarse-sweep", result, angle=0, bandwidth=1e6).codes["shifter"]) == 0
    )


@pytest.mark.parametrize(
    "name", ["y-parameters", "h-parameters", "lower-triangle", "information", "two-references"]
)
def test_touchstone(tmp_path, name):
    s21 = stored(calibrate(case("touchstone") / name, tmp_path / "c.json")).response(
        np.array([2e9])
    )
    np.testing.assert_allclose(s21[:, 0], 0.5 * np.exp(-1j * np.radians([40, 130])), atol=1e-5)


def test_segments_and_headings(tmp_path):
    for folder in case("segments").iterdir():
        assert calibrate(folder, tmp_path / "c.json").findings[0].band_hz == (2e9, 3e9)
    losses = {
        path.stem: calibrate(path, tmp_path / "c.json").findings[0].loss_db
        for path in case("headings").iterdir()
    }
    assert [losses[name] for name in ("il", "hfss", "pna", "rel", "rs", "shift")] == [
        (4, 7),
        *[(4, 4)] * 5,
    ]
    assert stored(calibrate(case("antennas-as-states/sweeps"), tmp_path / "c.json")).kind == "path"
