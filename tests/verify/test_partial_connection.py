"""Beams on a board whose chains each feed their own run of antennas."""

import numpy as np
import pytest
from dense import db, midpoints, weights_of
from peers import board_of
from support import C

from ttdcompiler import compile_design, simulate

BAND = {"carrier": 28e9, "bandwidth": 4e9}
BOARD = board_of((4, 7, 2), (2, 5), spacing="5 mm", rf_chains=3, connection="partial")
X = (np.arange(24) - 11.5) * 5e-3


def test_each_chain_steers_its_own_antennas():
    image = compile_design({"beam": {"chain_angles": [-30, 10, 10]}}, board=BOARD, **BAND)
    assert image.verified
    frequencies, simulation = midpoints(**BAND), simulate(image)
    for chain, angle in enumerate([-30, 10, 10]):
        own = slice(8 * chain, 8 * chain + 8)
        steering = np.exp(
            2j * np.pi * np.outer(frequencies, X[own]) * np.sin(np.radians(angle)) / C
        )
        field = (weights_of(BOARD, image, frequencies, chain=chain) * steering).mean(axis=1)
        assert image.verdict.gain_db[0, chain] == pytest.approx(
            db(np.mean(abs(field) ** 2)), abs=1e-4
        )
        assert np.flatnonzero(simulation.weights[chain, 0]).tolist() == list(range(24))[own]
        np.testing.assert_allclose(simulation.pattern(angle, chain=chain), simulation.field[chain])


def test_chains_with_one_target_add_in_phase_at_the_carrier():
    phases = compile_design(board=BOARD, angle=37, **BAND).verdict.phase_deg
    assert np.abs(phases).max() <= 360 / 32 / 2 + 1e-6
