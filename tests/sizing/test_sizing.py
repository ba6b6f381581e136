import itertools
import tomllib

import dense
import pytest

from ttdcompiler import compile_design, load_image, size_board


@pytest.mark.campaign
def test_the_papers_array_needs_at_most_64_delay_bits(ttdc):
    result = ttdc(
        "size", "--antennas", 128, "--carrier", "300GHz", "--bandwidth", "30GHz", "--scan", 60,
        "--max-loss", "0.3dB", "--phase-bits", 4, "-o", "sized.toml", "--json",
    ).json  # fmt: skip
    assert result["chosen"]["delay_bits"] <= 64
    ttdc("compile", "--board", "sized.toml", "--angle=-60:60:0.37", "-o", "out")
    image = load_image("out")
    assert image.verdict.gain_db.min() > -0.3
    bits = sum(image.codes[layer.name].size * layer.bits for layer in image.job.board.layers[:-1])
    assert bits / image.beams == result["chosen"]["delay_bits"]
    for one, other in itertools.permutations(result["front"], 2):
        assert any(one[key] > other[key] for key in ("delay_bits", "long_ttds", "loss_db"))


def test_the_papers_worked_example(ttdc):
    flags = ("--antennas", 128, "--carrier", "300GHz", "--bandwidth", "30GHz", "--scan", 45)
    out = ttdc("size", *flags).out
    assert "single layer: 6 bits each, 192 in all" in out
    assert "double layer: 3 fine and 6 coarse bits, 144 in all (75%)" in out
    assert 'kind = "delay"' in out


def test_a_narrow_band_needs_no_delays_and_one_bit_phases_can_miss_any_budget(ttdc, tmp_path):
    flags = ("size", "--antennas", 8, "--carrier", "10GHz", "--bandwidth", "10MHz", "--json")
    assert ttdc(*flags).json["chosen"]["delay_bits"] == 0
    impossible = ("--antennas", 2, "--phase-bits", 1, "--max-loss", "1e-9dB", "-o", "b.toml")
    assert ttdc(*flags, *impossible, status=3).json["chosen"] is None
    assert not (tmp_path / "b.toml").exists()


def test_an_existing_board_is_kept_as_a_copy(ttdc, tmp_path):
    flags = (
        "size",
        "--antennas",
        4,
        "--carrier",
        "10GHz",
        "--bandwidth",
        "1GHz",
        "-o",
        "mine.toml",
    )
    for text, copy in (("# first", "mine.toml.bak"), ("# second", "mine.toml.bak2")):
        (tmp_path / "mine.toml").write_text(text)
        assert copy in ttdc(*flags).err
        assert (tmp_path / copy).read_text() == text
    ttdc(*flags)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_board_sized_for_an_octave_holds_its_budget_between_the_subcarriers():
    band = {"carrier": 12e9, "bandwidth": 12e9}
    board = tomllib.loads(size_board(antennas=8, spacing="8 mm", scan=30, **band).profile)
    board["array"]["spacing"] = "8 mm"
    image = compile_design(board=board, angle=[7, 18, 30])
    for beam, angle in enumerate([7, 18, 30]):
        assert (
            dense.db(dense.power_of(board, image, dense.midpoints(**band), angle, beam).mean()) > -1
        )
