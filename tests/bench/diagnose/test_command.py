"""`ttdc diagnose` and `diagnose_board`, as users run them."""

from pathlib import Path

import numpy as np
import pytest
from benches import emulated_bench

import ttdcompiler
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.reading.library import shipped

PROBES = ("--probe", 20, "--probe", -13)


def test_a_miswired_board_is_diagnosed_and_then_aligned_to_a_true_beam(ttdc):
    miswire = ["sense", "stuck,index=3,bit=5,level=1"]
    with emulated_bench("cn0566", [20, -13], unaligned=True, miswire=miswire) as bench:
        run = ttdc("diagnose", "--board", "cn0566", *PROBES, *bench.flags, "-o", "mine.toml")
        ttdc("align", "--board", "mine.toml", *PROBES, *bench.flags, "-o", "feeds.json")
    for words in (
        "found: the sense of layer 'shifter' is lag, not lead",
        "found: bit 5 of device 3 of layer 'shifter' (antenna 3) is stuck",
        "without this, and by",
        "the board holds the beam with every code 0",
        "wrote mine.toml, with 2 mends",
        "run `ttdc align`",
    ):
        assert words in run.out
    image = ttdcompiler.compile_design(
        board="mine.toml", calibration="feeds.json", angle=-40, method="fast"
    )
    field = bench.hidden.field(image.wire, np.array([10.25e9]), Probe(angle=-40))[0, 0]
    assert 20 * np.log10(abs(bench.hidden.build.feeds.flat).mean() / abs(field)) < 0.3


def test_a_sound_board_is_written_unchanged_and_an_old_file_is_kept(ttdc):
    Path("mine.toml").write_text("# notes of my own\n")
    with emulated_bench("cn0566", 20, "keysight-pna", unaligned=True, cables="200ps") as bench:
        flags = ("--board", "cn0566", "--probe", 20, "--points", 3, "--readings", 70, *bench.flags)
        result = ttdc("diagnose", *flags, "-o", "mine.toml", "--json").json
    assert (result["changed"], result["findings"], result["path"]) == (False, [], "mine.toml")
    assert 55 < result["readings"] <= 70
    assert Path("mine.toml").read_text() == shipped("board")["cn0566"].read_text()
    assert Path("mine.toml.bak").read_text() == "# notes of my own\n"


def test_readings_that_ignore_the_board_write_nothing(tmp_path):
    with emulated_bench("cn0566") as bench, pytest.raises(ttdcompiler.MismatchError):
        ttdcompiler.diagnose_board(
            output=tmp_path / "mine.toml", board="cn0566", probe=0, port=bench.port,
            reader=lambda: -40.0, readings=np.int64(70),
        )  # fmt: skip
    assert not list(tmp_path.glob("*.toml"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "mine.json"], "a profile is a .toml file"),
        (["design.toml", "-o", "design.toml"], "this is the design"),
        (["-o", "mine.toml", "--seed", -1], "--seed"),
        (["-o", "mine.toml", "--readings", 10], "need at least"),
        (["-o", "mine.toml", "--readings", 10**6], "use fewer"),
    ],
)
def test_a_wrong_request_is_refused_before_any_reading(ttdc, flags, message):
    Path("design.toml").write_text('board = "cn0566"')
    run = ttdc("diagnose", "--board", "cn0566", "--probe", 0, "--offline", "out", *flags, status=2)
    assert message in run.err
    assert not Path("out/round-1").exists()
