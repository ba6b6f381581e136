"""`ttdc align` and `align_board`, as users run them."""

import json

import numpy as np
import pytest
from alignment import hidden_bench
from benches import emulated_bench

import ttdcompiler
from ttdcompiler.spec.designs.probe import Probe

CARRIER = np.array([10.25e9])


def shortfall_db(hidden, calibration, angle=-30.0):
    """Of a beam on the true cn0566, against all its antennas in phase."""
    wire = ttdcompiler.compile_design(board="cn0566", angle=angle, calibration=calibration).wire
    field = hidden.field(wire, CARRIER, Probe(angle=angle))[0, 0]
    return 20 * np.log10(abs(hidden.build.feeds.flat).mean() / abs(field))


def test_a_board_with_no_beam_gets_one_and_is_left_in_it(ttdc):
    with emulated_bench("cn0566", 20, unaligned=True) as bench:
        run = ttdc("align", "--board", "cn0566", "--probe", 20, *bench.flags, "-o", "feeds.json")
        held_dbm = bench.dbm()
    assert shortfall_db(bench.hidden, ()) > 3
    assert shortfall_db(bench.hidden, "feeds.json") < 0.05
    assert held_dbm == pytest.approx(-30, abs=1.5)
    for words in ("measured dB  predicted dB", "gain won", "uncertainty", "- lead from lag", "48 readings", "holds the aligned beam toward 20 deg"):  # fmt: skip
        assert words in run.out
    assert "unconfirmed: adar1000" in run.err


def test_a_vna_gives_delays_and_json_holds_the_figures(ttdc):
    with emulated_bench("cn0566", 0, "keysight-pna", unaligned=True, cables="300ps") as bench:
        flags = ("--board", "cn0566", "--probe", 0, "--points", 5, *bench.flags)
        result = ttdc("align", *flags, "-o", "feeds.json", "--json").json
    true_ps = bench.hidden.build.feeds.delay[0] * 1e12
    assert np.ptp([feed["delay_ps"] for feed in result["feeds"]] - true_ps) < 25
    aligned = result["checks"][0]
    assert aligned["measured_db"] == pytest.approx(aligned["predicted_db"], abs=0.3)
    assert (result["readings"], result["trusted"], result["path"]) == (48, True, "feeds.json")


def test_a_miswired_board_exits_5_and_leaves_the_old_file(ttdc, tmp_path):
    (tmp_path / "feeds.json").write_text("the old one")
    with emulated_bench("pe44820-array", unaligned=True, miswire=["bit-order"]) as bench:
        flags = ("--board", "pe44820-array", "--probe", 0, *bench.flags, "-o", "feeds.json")
        assert "ttdc diagnose" in ttdc("align", *flags, status=5).err
    assert (tmp_path / "feeds.json").read_text() == "the old one"


def test_with_no_connection_one_round_of_files_is_enough(ttdc, tmp_path):
    flags = ("--board", "cn0566", "--probe", 10, "--offline", "probes", "-o", "feeds.json")
    ttdc("align", *flags, status=6)
    _, hidden = hidden_bench("cn0566", 10)
    fields = hidden.field(ttdcompiler.load_image("probes/round-1").wire, CARRIER)
    levels = (10 * np.log10(hidden.receivers[0].milliwatts(field)[0]) for field in fields)
    rows = "".join(f"{beam},{level:.2f}\n" for beam, level in enumerate(levels))
    (tmp_path / "probes/round-1/readings.csv").write_text("beam,power (dBm)\n" + rows)
    assert "(predicted)" in ttdc("align", *flags).out
    assert shortfall_db(hidden, "feeds.json") < 0.05


def test_a_calibration_in_use_is_added_to_unless_it_is_the_one_being_replaced(tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    with emulated_bench("cn0566", unaligned=True) as bench:
        setup = {"board": "cn0566", "probe": 0, "port": bench.port, "reader": bench.dbm}
        ttdcompiler.align_board(output=first, **setup)
        on_top = ttdcompiler.align_board(output=second, calibration=first, **setup)
        assert max(abs(feed.phase_deg) for feed in on_top.feeds) < 8
        assert "keep using those too" in on_top.bench.notes[0]
        assert shortfall_db(bench.hidden, [first, on_top]) < 0.05
        ttdcompiler.align_board(output=first, calibration=first, seed=np.int64(1), **setup)
    assert shortfall_db(bench.hidden, first) < 0.05
    assert json.loads(first.read_text())["measured"][0]["spot_hz"] == 10.25e9


def test_an_interrupted_run_resumes(tmp_path):
    with emulated_bench("cn0566", unaligned=True) as bench:
        lives = iter(range(30))

        def reader():
            if next(lives, None) is None:
                raise KeyboardInterrupt
            return bench.dbm()

        setup = {"board": "cn0566", "probe": 0, "port": bench.port, "output": tmp_path / "a.json"}
        with pytest.raises(KeyboardInterrupt):
            ttdcompiler.align_board(reader=reader, **setup)
        result = ttdcompiler.align_board(reader=bench.dbm, **setup)
    assert result.bench.resumed == 30
    assert shortfall_db(bench.hidden, result) < 0.05


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--readings", 5], "--readings: 5 cannot settle 8 elements"),
        (["--readings", 0], "--readings: is 0"),
        (["--readings", 10**9], "--readings"),
        (["--seed", -1], "--seed: is -1"),
        (["-o", "."], "this is a folder"),
    ],
)
def test_bad_flags_are_named(ttdc, flags, message):
    usual = ("--board", "cn0566", "--probe", 0, "--offline", "probes", "-o", "feeds.json")
    assert message in ttdc("align", *usual, *flags, status=2).err
