"""`ttdc measure` says "verified on the bench" of a sound board, and of no other."""

import csv
from pathlib import Path

import numpy as np
import pytest
from benches import emulated_bench
from measuring import codebook, measured, refusals
from support import EXAMPLES

import ttdcompiler
from ttdcompiler.bench.rig import BenchError


@pytest.fixture(scope="module")
def eight():
    return codebook(8)


@pytest.fixture(scope="module")
def one_beam():
    return ttdcompiler.compile_design(board="pe44820-array", angle=20)


@pytest.mark.parametrize("points", [None, 5])
@pytest.mark.parametrize(
    "truth", [{}, {"noise": 0, "floor": None}, {"drift": 2}, {"outliers": "5 %"}]
)
def test_a_sound_board_is_verified(eight, points, truth):
    assert refusals(eight, points, 2, **truth) == 0


@pytest.mark.parametrize("points", [None, 5])
@pytest.mark.parametrize(
    "truth",
    [{"feed_phase": 12}, {"overload": -3}, {"miswire": ["sense"]}, {"miswire": ["dead,antenna=0"]}, {"miswire": ["swapped,antenna=3,with=4"]}],
)  # fmt: skip
def test_a_wrong_board_is_not(eight, points, truth):
    assert not measured(eight, points, 0, **truth).verified


@pytest.mark.parametrize(
    ("probe", "miswire", "fault"),
    [(0, "sense", "mirrored beams"), ([30, -30], "swapped,antenna=1,with=5", "swapped antennas")],
)  # fmt: skip
def test_a_fault_that_the_probes_cannot_show_is_in_the_verdicts_line(eight, probe, miswire, fault):
    verdict = measured(eight, None, 0, probe=probe, miswire=[miswire])
    assert verdict.verified and fault in verdict.summary.partition("NOT ruled out")[2]


def test_probes_that_show_every_fault_leave_the_verdict_plain(eight):
    summary = measured(eight, None, 0, probe=[25, -12]).summary
    assert summary == "verified on the bench, at 25 deg and -12 deg, by power at 10 GHz"


def test_one_dead_antenna_among_many_is_not_ruled_out():
    assert "a dead antenna" in measured(codebook(32), None, 0).not_ruled_out


def test_one_frequency_of_one_chain_in_a_sidelobe_shows_little():
    ttds = {"name": "ttd", "kind": "delay", "bits": 7, "step": "3 ps", "fanout": 8}
    board = {"rf_chains": 2, "layer": [ttds]}
    image = ttdcompiler.compile_design(board=board, carrier=10e9, bandwidth=2e9, angle=-20)
    faults = {"a wrong main lobe", "squint", "a fault in another RF chain"}
    assert faults <= set(measured(image, None, 0).not_ruled_out)


def test_the_tolerance_admits_a_small_error(eight):
    assert measured(eight, None, 0, tolerance_db=1, feed_phase=12).verified


def test_one_beam_is_read_with_control_beams_since_any_gain_would_fit_it(one_beam):
    sound = measured(one_beam, None, 0)
    assert sound.verified and len(sound.beams) == 1 and len(sound.controls) == 8
    assert sound.beams[0].predicted_db == pytest.approx(-30, abs=0.5)
    assert not measured(one_beam, None, 0, feed_phase=180).verified


@pytest.mark.parametrize("points", [None, 3])
def test_a_surface_may_have_a_direct_path(points):
    image = ttdcompiler.compile_design(board="opensourceris", angle="-40:40:5", method="fast")
    verdict = measured(image, points, 0, direct=-15)
    assert verdict.verified
    assert any("a direct path was fitted" in note for note in verdict.bench.notes)


def test_a_surface_with_tiles_of_delay_is_judged_element_by_element():
    panel = {"name": "p", "rows": 4, "columns": 6, "bits": 3, "sense": "lag"}
    board = {"panel": [panel | {"delay": {"part": "cascade-4bit", "tile": [2, 3]}}]}
    image = ttdcompiler.compile_design(board=board, carrier=30e9, bandwidth=2e9, angle="-40:40:10")
    sound = measured(image, 3, 0, noise=0, floor=None)
    assert sound.verified and sound.beams[6].measured_db == pytest.approx(-30, abs=0.5)
    assert not measured(image, 3, 0, feed_phase=90).verified
    assert not measured(image, 3, 0, miswire=["stuck,layer=p.delay,index=1,bit=2,level=1"]).verified


@pytest.mark.parametrize(
    ("truth", "message"),
    [({"floor": 20}, "no signal"), ({"direct": 60}, "ignores the board"), ({"floor": -15}, "too noisy")],
)  # fmt: skip
def test_readings_that_could_show_nothing_verify_nothing(eight, truth, message):
    with pytest.raises(BenchError, match=message):
        measured(eight, None, 0, **truth)


def test_the_command_writes_both_curves_and_exits_5_where_they_part(ttdc):
    design = (EXAMPLES / "pe44820-array.toml").read_text()
    Path("design.toml").write_text('name = "<b>mine</b>"\n' + design)
    ttdc("compile", "design.toml", "--angle", "-40:40:10", "-o", "image")
    with emulated_bench("pe44820-array", [0, -20], "fsw", noise=0.1) as bench:
        run = ttdc("measure", "image", *bench.flags, "--probe", "0,-20", "-o", "out")
        verdict = run.out.splitlines()[-1]
        assert verdict.startswith("verified on the bench, at 0 deg and -20 deg, by power at 2 GHz")
        assert (
            verdict.endswith("; NOT ruled out: swapped antennas") and "such as 0 and 6" in run.out
        )
        assert np.allclose(
            np.angle(bench.hardware.output().flat[0]),
            np.angle(ttdcompiler.simulate("image").weights[:, 0]),
        )
        rows = list(csv.DictReader(Path("out/measure.csv").read_text().splitlines()))
        assert [row["beam"] for row in rows] == [*"012345678"] * 2
        assert float(rows[4]["measured_db"]) == pytest.approx(-30, abs=0.3)
        page = Path("out/measure.html").read_text()
        assert "Verified on the bench:</strong> &lt;b&gt;mine" in page and page.count("<img") == 2
        assert "Not ruled out: swapped antennas" in page

        taken = bench.hidden.receivers[0].readings
        wrong = ttdc(
            "measure", "image", *bench.flags[:6], "--probe", "10", "-o", "out", "--json", status=5
        )
        assert wrong.json["readings"] == bench.hidden.receivers[0].readings - taken
    assert not wrong.json["verified"] and "beams disagree" in wrong.err
    assert (
        "erified on the bench" not in wrong.out + wrong.err + Path("out/measure.html").read_text()
    )


def test_a_board_with_no_beam_is_verified_once_it_is_aligned(tmp_path):
    board, calibration = "pe44820-array", tmp_path / "calibration.json"

    def verdict(**options):
        image = ttdcompiler.compile_design(board=board, angle="-40:40:10", **options)
        return ttdcompiler.measure_image(image, probe=20, **bench.keywords)

    with emulated_bench(board, 20, unaligned=True) as bench:
        assert not verdict().verified
        ttdcompiler.align_board(board=board, probe=20, output=calibration, **bench.keywords)
        summary = verdict(calibration=calibration).summary
    assert summary.startswith("verified") and summary.endswith("mirrored beams, swapped antennas")


@pytest.mark.campaign
@pytest.mark.parametrize("points", [None, 21])
def test_over_many_seeds_it_is_right_both_ways(eight, points):
    assert refusals(eight, points, 200) <= 1
    assert refusals(eight, points, 100, miswire=["dead,antenna=3"]) == 100
