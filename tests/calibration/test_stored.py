"""Calibration files that users have stored keep their meaning."""

import json

import pytest
from support import ROOT

from ttdcompiler import InputError, compile_design

SAMPLE = ROOT / "tests/samples/v2/calibration.json"


def test_a_version_2_file_gets_its_codes_and_antennas_from_the_board():
    image = compile_design(board="pe44820-array", angle=10, calibration=SAMPLE)
    states, paths, fit = image.job.board.measured
    assert states.codes == [256, 320, 384, 448]
    assert image.job.board.layers[0].use_free_bits
    assert (paths.codes, paths.guessed) == ([1, 7], ())
    assert (fit.fitted, fit.spot_hz) == (True, 2e9)


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | {"version": 3}))
    with pytest.raises(InputError, match="version 3 is newer"):
        compile_design(board="pe44820-array", angle=10, calibration=tmp_path / "c.json")
