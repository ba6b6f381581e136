"""The keys and flags that shape a beam, as users type them."""

import pytest
from shapes import ATTENUATOR, board_of, compiled
from support import EXAMPLES

from ttdcompiler import InputError, compile_design

LINE = board_of(("phase", 4, 6), ATTENUATOR)
PHASES = board_of(("phase", 4, 6))


@pytest.mark.parametrize(
    ("board", "options", "words"),
    [
        (PHASES, {"taper": "hann"}, "no gain control.*sidelobes"),
        (PHASES, {"weights": [1, 0.5, 1, 1]}, "sizes differ.*sidelobes"),
        (LINE, {"taper": "haming"}, "did you mean 'hamming'"),
        (LINE, {"taper": "taylor"}, 'like "taylor -30 dB"'),
        (LINE, {"taper": "taylor -5 dB"}, "run from -13"),
        (LINE, {"taper": "hann -30 dB"}, "hann takes no"),
        (LINE, {"taper": [1, 1, 1]}, "has 3 entries; give 4"),
        (LINE, {"taper": [0, 0, 0, 0]}, "every antenna off"),
        (LINE, {"taper": [-6, 0, 0, -6]}, 'write levels like "-6 dB"'),
        (LINE, {"taper": [[1, 1], [1, 1]]}, "one flat list"),
        (LINE, {"taper": [1, float("nan"), 1, 1]}, "not a finite"),
        (LINE, {"weights": "1, 1, 1, 2jj"}, "is no weight"),
        (LINE, {"weights": [1, 0, 0, 1], "taper": "hann"}, "every antenna off"),
        (LINE, {"difference": "elevation"}, 'try "azimuth"'),
        (LINE, {"sidelobes": 30}, 'write "-30 dB"'),
        (LINE, {"mainlobe": 20}, "where `sidelobes` begin"),
        (LINE, {"null": "21:4:-40"}, "covers the beam at 20 deg"),
        (LINE, {"null": "95:1:-40"}, "90"),
        (LINE, {"null": "1:2:-3:4:5"}, "ANGLE:WIDTH:DEPTH"),
        (LINE, {"null": "0:1:-300"}, "deeper than -120 dB"),
        (LINE, {"angle": None, "focus": [0, 0, 1], "sidelobes": -20}, "no main lobe"),
        (
            board_of(("gain", 2, 6, "1 dB"), ("phase", 2, 6)),
            {"taper": [0, 1, 1, 1]},
            "share an attenuator",
        ),
        (board_of(("phase", 8192, 6)), {"sidelobes": -15}, "use a taper"),
    ],
)
def test_a_shape_that_cannot_be_is_refused_with_its_mend(board, options, words):
    with pytest.raises(InputError, match=words):
        compiled(board, **options)


def test_a_scene_takes_no_shape():
    with pytest.raises(InputError, match="take no shape"):
        compile_design(EXAMPLES / "paper.toml", sidelobes=-20)


@pytest.mark.parametrize(
    "null",
    [
        "-30:2:-9dB",
        "-30 deg, 2, −9 dB",
        "depth=-9,angle=-30,width=2",
        [(-30, 2, -9)],
        [{"angle": -30, "width": 2, "depth": "-9 dB"}],
    ],
)
def test_a_null_can_be_written_in_several_ways(null):
    (read,) = compiled(PHASES, null=null, method="paper").job.design.nulls
    assert (read.angle, read.width, read.depth) == (-30, 2, -9)


def test_a_chosen_main_lobe_is_named_and_can_be_kept(ttdc):
    run = ttdc(
        "compile",
        "-o",
        "build",
        "--board",
        "cn0566",
        "--angle",
        "30",
        "--sidelobes=-25dB",
        "--method",
        "fast",
        "--json",
    )
    assert run.json["beams"][0]["sidelobe_db"] <= -25
    assert any("main lobe is taken to be" in note for note in run.json["notes"])


def test_a_broken_mask_exits_3_and_says_where(ttdc):
    run = ttdc(
        "compile",
        "-o",
        "build",
        "--board",
        "cn0566",
        "--angle",
        "0",
        "--sidelobes=-40dB",
        "--mainlobe",
        "20",
        "--method",
        "paper",
        status=3,
    )
    assert "the sidelobes reach" in run.out + run.err
