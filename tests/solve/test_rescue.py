"""Boards whose best words look nothing like the nearest ones."""

from types import SimpleNamespace

import numpy as np
import pytest
from dense import db, midpoints, power_of
from peers import board_of

from ttdcompiler import compile_design

HALF_THE_RANGE = board_of((16, 5, 10), (1, 6), spacing="15 mm")
WIDE = {"carrier": 10e9, "bandwidth": 12e9}


def true_gain_db(board, image, band, angle):
    return db(power_of(board, image, midpoints(**band), angle).mean())


@pytest.mark.parametrize("angle", [60, -60])
def test_a_line_with_half_the_range_steers_each_half_of_the_array(angle):
    """Two perfect halves that drift apart add in power: (1/2)^2 + (1/2)^2."""
    image = compile_design(board=HALF_THE_RANGE, angle=angle, **WIDE)
    gain = true_gain_db(HALF_THE_RANGE, image, WIDE, angle)
    assert gain > db(0.5)
    assert image.verdict.gain_db.item() == pytest.approx(gain, abs=0.002)


def test_delays_alone_do_as_well_as_known_folded_words():
    board, band = board_of((16, 4, 16), spacing="15 mm"), {"carrier": 10e9, "bandwidth": 6e9}
    known = SimpleNamespace(
        codes={"l0": np.array([[[1, 3, 5, 7, 9, 11, 13, 15, 1, 3, 5, 7, 9, 11, 13, 15]]])}
    )
    image = compile_design(board=board, angle=40, **band)
    assert true_gain_db(board, image, band, 40) > true_gain_db(board, known, band, 40) - 0.02


def test_min_gain_takes_the_lower_mean_with_the_shallower_dip():
    free, floored, fast = (
        compile_design(board=HALF_THE_RANGE, angle=60, **WIDE, **more).verdict
        for more in ({}, {"min_gain": -12}, {"method": "fast"})
    )
    assert free.worst_gain_db.item() < -12 < floored.worst_gain_db.item()
    assert free.gain_db.item() > floored.gain_db.item() > fast.gain_db.item()
