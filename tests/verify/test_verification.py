import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import board_of
from support import BAND, EXAMPLES, with_codes

from ttdcompiler import compile_design, load_image, verify_image
from ttdcompiler.verify.simulation import Simulator


@given(st.data(), st.integers(1, 12), st.integers(1, 5), st.integers(1, 3), st.integers(0, 5))
def test_any_width_order_and_polarity_survives_the_wire(data, bits, fanout, channels, padding):
    complementary = data.draw(st.booleans())
    board = board_of((fanout, bits, 0.7), (2, 3), rf_chains=2)
    board["layer"][0] |= {
        "bit_order": data.draw(st.sampled_from(["msb", "lsb"])),
        "invert": data.draw(st.booleans() | st.lists(st.integers(0, bits - 1))),
        "complementary": complementary,
        "channels": channels,
        "word_bits": bits * channels * (1 + complementary) + padding,
    }
    codes = data.draw(
        st.lists(st.integers(0, 2**bits - 1), min_size=2 * fanout, max_size=2 * fanout)
    )
    image = with_codes(compile_design(board=board, angle=0, method="fast", **BAND), l0=codes)
    switches = Simulator(image).load(slice(1)).switches("l0")
    assert not (switches.unset | switches.garbled).any()
    assert (switches.closed[0] @ 2 ** np.arange(bits)).tolist() == codes


@pytest.mark.parametrize(
    ("wiring", "sent"),
    [
        ({}, "0_00011_00110"),
        ({"bit_order": "lsb"}, "0_11000_01100"),
        ({"invert": True}, "0_11100_11001"),
        ({"invert": [0]}, "0_00010_00111"),
        ({"complementary": True}, "0101011010_0101101001"),
        ({"word_bits": 8}, "00000011_00000110"),
    ],
)
def test_plain_wiring_gives_these_bits(wiring, sent):
    board = board_of((2, 5, 1))
    board["layer"][0] |= wiring
    (frame,) = with_codes(compile_design(board=board, angle=0, **BAND), l0=[3, 6]).frames()
    assert int.from_bytes(frame.data) == int(sent, 2)


@pytest.mark.parametrize("board", ["chained", "cn0566"])
def test_every_flipped_bit_is_caught(board, request):
    image = request.getfixturevalue(board)
    for bit in range(0, image.wire.shape[1] * 8, 37 if board == "chained" else 5):
        wire = image.wire.copy()
        wire[1, bit // 8] ^= 0x80 >> bit % 8
        failures = verify_image(replace(image, wire=wire)).failures
        assert failures, bit
        assert failures[0].startswith("beam 1")


def test_a_reversed_bit_order_shows_as_lost_gain():
    board = board_of((8, 8, 1), (4, 4))
    drawn = compile_design(board=board, angle=33, **BAND)
    board["layer"][0]["bit_order"] = "lsb"
    verdict = verify_image(replace(drawn, wire=compile_design(board=board, angle=33, **BAND).wire))
    assert "prediction" in verdict.failures[0]
    assert verdict.loss_db.item() > 3


def test_swapped_devices_are_caught(chained):
    wire = chained.wire.copy()
    wire[:, [2, 5]] = wire[:, [5, 2]]
    verdict = verify_image(replace(chained, wire=wire))
    assert "prediction" in verdict.failures[0]
    assert verdict.loss_db[:, 0].min() > 0.2


@pytest.mark.parametrize("board", ["cn0566", "addressed", "two_buses"])
def test_a_beam_that_was_never_latched_does_not_verify(board, request):
    image = request.getfixturevalue(board)
    assert image.verified
    verdict = verify_image(replace(image, transfers=image.transfers[:-1]))
    assert "never latched" in verdict.failures[0]


def test_complementary_lines_that_agree_select_no_state(two_buses):
    wire = two_buses.wire.copy()
    wire[0, 3] ^= 1
    assert "select no state" in verify_image(replace(two_buses, wire=wire)).failures[0]


def test_a_missed_budget_writes_a_failed_image_and_exits_3(ttdc):
    flags = ("compile", "--board", "paper-8x4", "--angle", "-45", "--method", "paper", "-o", "out")
    assert "max_loss is 1 dB" in ttdc(*flags, status=3).err
    assert not load_image("out").verified
    assert ttdc("verify", "out/image.json", "--json", status=3).json["verified"] is False
    assert "--force" in ttdc("export", "out", "--format", "c", "-o", "x", status=3).err
    ttdc("export", "out", "--format", "c", "-o", "x", "--force")
    ttdc(*flags, "--max-loss", "40dB")


def test_the_design_outranks_the_board_in_budgets():
    board = board_of((16, 1), max_loss="6 dB")
    assert compile_design(board=board, angle=20, **BAND).verified
    assert not compile_design({"max_loss": "2 dB"}, board=board, angle=20, **BAND).verified


def test_the_papers_scene_from_the_command_line(ttdc, tmp_path, paper_image):
    result = ttdc("compile", EXAMPLES / "paper.toml", "-o", "a", "--json").json
    assert result["rate"] == paper_image.verdict.rate
    assert [(row["beam"], row["chain"]) for row in result["beams"]] == [(0, c) for c in range(4)]
    assert ttdc("verify", "a/image.json", "--json").json["beams"] == result["beams"]
    with (tmp_path / "a/words.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["beam", "chain", "layer", "index", "code", "bits"]
    assert len(rows) == 4 * (8 + 32 + 128) + 64
    assert {row["chain"] for row in rows if row["layer"].startswith("ris")} == {""}
    assert all(int(row["bits"], 2) == int(row["code"]) for row in rows)
    sent = "".join(f"{byte:08b}" for byte in paper_image.frames()[0].data)
    assert sent == "".join(row["bits"][2:] for row in rows)


def test_the_same_input_gives_the_same_bytes(ttdc, tmp_path):
    for folder in "ab":
        ttdc("compile", EXAMPLES / "paper.toml", "--method", "fast", "-o", folder)
        ttdc("export", folder, "--format", "npz", "-o", folder)
    for name in ("image.json", "words.csv", "solution.npz"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_codebook_names_its_worst_beam(ttdc):
    out = ttdc("compile", "--board", "paper-8x2", "--angle=-60:60:0.1", "-o", "out").out
    verdict = load_image("out").verdict
    assert verdict.angle_deg[:, 0].tolist() == [k / 10 for k in range(-600, 601)]
    assert f"worst: beam {verdict.worst[0]} at" in out
    assert verdict.loss_db[verdict.worst] == pytest.approx(verdict.loss_db.max())


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_verifies(example):
    assert compile_design(example).verified
