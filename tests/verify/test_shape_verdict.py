"""The verdict on a mask, against dense sums of patterns that no search has shaped."""

import numpy as np
import pytest
from shapes import (
    ATTENUATOR,
    board_of,
    calibration,
    compiled,
    dense_level_db,
    measurement,
    on_a_line,
    on_a_plane,
    unit,
)
from support import with_codes

from ttdcompiler import load_image, save_image, study_tolerance, verify_image
from ttdcompiler.lower.problem import lower
from ttdcompiler.verify.shape import ShapeJudge
from ttdcompiler.verify.simulation import Simulator

LINE = board_of(("phase", 16, 6), ATTENUATOR)


def agrees(judged, dense):
    """The verdict may find more than any grid does, and never less."""
    return -0.005 <= judged.item() - dense <= 0.05


def random_line(seed):
    random = np.random.default_rng(seed)
    board = board_of(
        ("delay", int(random.integers(3, 9)), 6, f"{random.integers(2, 30)} ps"),
        ("phase", 4, int(random.integers(2, 8))),
        ATTENUATOR,
        spacing=f"{random.integers(9, 22)} mm",
    )
    angle, mainlobe, null = (
        random.uniform(-50, 50),
        random.uniform(10, 60),
        (random.uniform(60, 89), random.uniform(0, 6), -1),
    )
    image = compiled(
        board, angle=angle, bandwidth=random.choice([0, 3e8, 3e9]), taper=f"chebyshev {random.integers(20, 60)} dB",
        sidelobes=0, mainlobe=mainlobe, null=[null], method="paper",
    )  # fmt: skip
    assert agrees(
        image.verdict.sidelobe_db,
        dense_level_db(image, on_a_line(angle, mainlobe / 2, 180, 0.04), 161),
    )
    assert agrees(
        image.verdict.null_db, dense_level_db(image, on_a_line(null[0], 0, null[1] / 2, 0.01), 321)
    )


def random_plane(seed):
    random = np.random.default_rng(seed)
    array = {"rows": 4, "tile": [2, 2]}
    if seed % 3:  # scattered, and every other time not flat either
        places = random.uniform(-25, 25, (24, 3)) * [1, 1, 0.3 * (seed % 3 - 1)]
        array = {"positions": [[f"{value} mm" for value in place] for place in places]}
    board = board_of(("delay", 6, 6, "9 ps"), ("phase", 4, 3), ATTENUATOR, **array)
    (angle, elevation), mainlobe = random.uniform(-45, 45, 2), random.uniform(40, 110)
    null = (
        -np.sign(angle) * random.uniform(40, 88),
        random.uniform(1, 14),
        -1,
        random.uniform(-40, 40),
    )
    image = compiled(
        board,
        angle=angle,
        elevation=elevation,
        bandwidth=1e9,
        taper="hamming",
        sidelobes=0,
        mainlobe=mainlobe,
        null=[null],
        method="paper",
    )
    sidelobes, near_null = (
        on_a_plane(unit(angle, elevation), mainlobe / 2, 180, 1.0),
        on_a_plane(unit(null[0], null[3]), 0, null[1] / 2, 0.2),
    )
    assert agrees(image.verdict.sidelobe_db, dense_level_db(image, sidelobes, 11))
    assert agrees(image.verdict.null_db, dense_level_db(image, near_null, 11))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("check", [random_line, random_plane])
def test_levels_match_a_dense_sum(check, seed):
    check(seed)


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(3, 40))
@pytest.mark.parametrize("check", [random_line, random_plane])
def test_levels_match_a_dense_sum_on_many_boards(check, seed):
    check(seed)


def test_equal_amplitudes_have_the_textbook_sidelobe_on_a_row_and_on_a_column():
    row = compiled(board_of(("phase", 64, 4)), angle=0, bandwidth=0, sidelobes=-13, mainlobe=4)
    column = compiled(
        board_of(("phase", 64, 4), rows=64), angle=0, bandwidth=0, sidelobes=-13, mainlobe=4
    )
    assert row.verdict.sidelobe_db == pytest.approx(-13.254, abs=0.005)
    assert column.verdict.sidelobe_db == pytest.approx(-13.254, abs=0.005)


@pytest.fixture(scope="module")
def nulled():
    return compiled(LINE, sidelobes=-22, mainlobe=22, null="-30:2:-48", method="fast")


def test_a_narrow_resonance_between_the_subcarriers_breaks_the_mask(nulled, tmp_path):
    frequencies = np.linspace(9.9e9, 10.1e9, 401)
    phases = np.zeros((16, 401))
    phases[7, 237] = 25
    other = calibration(tmp_path, measurement("path", phases, np.zeros(16), frequencies))
    assert nulled.verified
    (failure,) = verify_image(nulled, calibration=other).failures
    assert "null 0 rises to" in failure
    assert "10.018 GHz" in failure or "10.019 GHz" in failure


def test_one_wrong_step_breaks_a_deep_null(nulled):
    codes = nulled.codes["phase"].copy()
    codes[0, 0, 8] ^= 2
    assert "breaks its mask by" in " ".join(verify_image(with_codes(nulled, phase=codes)).failures)


def test_a_stored_image_gets_the_same_verdict_again(nulled, tmp_path):
    save_image(nulled, tmp_path / "image.json")
    assert verify_image(load_image(tmp_path / "image.json")).as_dict() == nulled.verdict.as_dict()


def test_a_deep_null_rarely_survives_real_errors(nulled):
    assert study_tolerance(nulled, trials=10, phase_error=0.001).yield_fraction == 1
    assert study_tolerance(nulled, trials=10, phase_error=3).yield_fraction == 0


def test_the_envelope_touches_the_verdicts_levels(nulled):
    problem = lower(nulled.job)
    output = Simulator(nulled).load(slice(0, 1)).output()
    (cut,) = ShapeJudge(problem.goal, problem.networks).envelopes(
        output, 0, 0, nulled.verdict.gain_db.item()
    )
    assert cut.highest_db[cut.limit_db == -48].max() == pytest.approx(
        nulled.verdict.null_db.item(), abs=0.05
    )
    assert cut.highest_db[cut.limit_db <= -22].max() == pytest.approx(
        nulled.verdict.sidelobe_db.item(), abs=0.05
    )
    assert np.isnan(cut.limit_db[np.abs(cut.degrees - 20) < 10.9]).all()
    assert (cut.highest_db >= cut.carrier_db).all()
