import numpy as np
import pytest
from peers import board_of
from quality import BOARDS
from support import BAND

from ttdcompiler import compile_design, save_image, simulate, study_tolerance, verify_image

BOARD = board_of(*BOARDS["one-ps"])


@pytest.mark.parametrize("method", ["fast", "best"])
def test_the_compiler_works_around_stuck_bits(method):
    healthy = compile_design(board=BOARD, angle=30, method=method, **BAND)
    faults = [
        {
            "layer": layer,
            "index": 3,
            "bit": bit,
            "stuck": 1 - int(healthy.codes[layer][0, 0, 3] >> bit & 1),
        }
        for layer, bit in (("l0", 1), ("l1", 0), ("l2", 1))
    ]
    assert verify_image(healthy, faults=faults).loss_db.item() > 1
    mended = compile_design({"fault": faults}, board=BOARD, angle=30, method=method, **BAND)
    assert mended.verdict.loss_db.item() < 0.02
    assert all(mended.codes[f["layer"]][0, 0, 3] >> f["bit"] & 1 == f["stuck"] for f in faults)


def test_dead_elements_cost_their_share_of_the_aperture():
    faults = [{"antenna": 5}, {"layer": "l1", "chain": 1, "index": 9, "dead": True}]
    image = compile_design(board=BOARD | {"rf_chains": 2, "fault": faults}, angle=-20, **BAND)
    assert image.verdict.steering_loss_db[0] == pytest.approx(
        -20 * np.log10([127 / 128, 123 / 128]), abs=0.01
    )
    assert np.flatnonzero(simulate(image).weights[1, 0] == 0).tolist() == [5, 36, 37, 38, 39]


def test_cell_and_switch_losses_add_up():
    board = board_of((2, 3, 1), (1, 6))
    board["layer"][0] |= {"cell_loss": ["0.1 dB", "0.2 dB", "0.4 dB"], "switch_loss": "0.5 dB"}
    image = compile_design(board=board, angle=60, method="fast", **BAND)
    expected = 3 * 2 * 0.5 + 0.1 * image.codes["l0"][0, 0]
    assert -20 * np.log10(np.abs(simulate(image).weights[0, 0])) == pytest.approx(expected)
    assert image.verified  # 3 dB of insertion loss is not held against the budget


def test_verify_tries_an_image_on_a_broken_board(ttdc, tmp_path):
    save_image(compile_design(board=BOARD, angle=30, **BAND), tmp_path)
    ttdc("verify", "image.json", "--fault", "antenna=3")
    assert (
        "loses 1.16"
        in ttdc("verify", "image.json", "--fault", "layer=l0,index=2,dead", status=3).out
    )
    assert "did you mean" in ttdc("verify", "image.json", "--fault", "layr=l0", status=2).err


def test_tolerance_losses_follow_ruzes_formula():
    image = compile_design(board=board_of((256, 10)), angle=0, **BAND)
    phase = study_tolerance(image, phase_error=20).worst_loss_db.mean()
    assert phase == pytest.approx(10 * np.log10(np.e) * np.radians(20) ** 2, rel=0.03)
    gain = study_tolerance(image, gain_error=2).worst_loss_db.mean()
    assert gain == pytest.approx(10 * np.log10(np.e) * (2 * np.log(10) / 20) ** 2, rel=0.03)


def test_yield_is_seeded_and_falls_as_cells_get_worse(ttdc, tmp_path):
    save_image(compile_design(board=BOARD, angle=[10, 30], **BAND), tmp_path)

    def study(error, seed=0):
        flags = ("--delay-error", error, "--trials", 60, "--seed", seed, "--json")
        return ttdc("verify", "image.json", *flags).json["tolerance"]

    assert "needs --delay-error" in ttdc("verify", "image.json", "--trials", 9, status=2).err
    assert study("0.2%") == study("0.2%") != study("0.2%", seed=1)
    assert 1 == study("0.02%")["yield"] > study("0.2%")["yield"] > study("3%")["yield"] == 0


def test_a_scenes_yield_counts_its_rate(paper_image):
    study = study_tolerance(paper_image, trials=20, phase_error=13)
    assert (study.worst_loss_db < 1).sum() > study.passed.sum()
