"""Frames derived from the parts' drivers and datasheets, which the encoder must reproduce."""

import csv

import numpy as np
import pytest
from support import EXAMPLES, shared, with_codes

from ttdcompiler import InputError, compile_design, verify_image
from ttdcompiler.image.layout import lay_out, sequence_frames
from ttdcompiler.spec.reading.library import read_any, shipped

CARRIERS = {"adar": 10e9, "sy89": 1e9, "pe44": 2e9, "maps": 3e9}


def image_of(part, fanout, **keys):
    board = {"layer": [{"name": "x", "part": part, "fanout": fanout, **keys}]}
    return compile_design(
        board=board, carrier=CARRIERS[part[:4]], bandwidth=0, angle=0, max_loss=400
    )


def hexes(frames):
    return [frame.data.hex(" ").upper() for frame in frames]


def sent(part, codes, **keys):
    image = with_codes(image_of(part, len(codes), **keys), x=codes)
    assert verify_image(image).verified  # the simulator reads the same codes out of them
    return hexes(image.frames())


def in_order(wanted, frames):
    remaining = iter(frames)
    return all(frame in remaining for frame in wanted)


@pytest.mark.parametrize(
    ("part", "chip", "channel", "code", "frames"),
    [
        ("adar1000", 0, 0, 0, ["00 10 FF", "00 14 3F", "00 15 20", "00 28 01"]),
        ("adar1000", 1, 2, 16, ["20 18 36", "20 19 35", "20 28 01"]),
        ("adar1000-tx", 2, 1, 32, ["40 22 21", "40 23 3D", "40 28 02"]),
        ("adar1000-tx", 3, 3, 96, ["60 1F FF", "60 26 01", "60 27 1D", "60 28 02"]),
        ("adar4000", 0, 0, 25, ["01 00 19", "01 01 00", "00 08 00", "00 42 01", "00 42 00"]),
        ("adar4001", 3, 2, 127, ["0D 04 7F"]),
        ("adar4000-254ps", 1, 3, 50, ["05 06 B2"]),
        ("adar4001-254ps", 1, 3, 50, ["05 06 B2"]),
    ],
)
def test_adar_frames(part, chip, channel, code, frames):
    codes = [1] * 4
    codes[channel] = code
    assert in_order(frames, sent(part, codes, address=chip))


@pytest.mark.parametrize(
    ("part", "codes", "keys", "frame"),
    [
        ("sy89297u", [1, 0], {}, "08 00 00"),
        ("sy89297u", [0, 1], {}, "00 02 00"),
        ("sy89297u", [200, 100], {}, "01 30 98"),
        ("sy89297u", [1023, 0], {}, "0F FC 00"),
        ("pe44820", [0x8D], {"address": 3}, "16 2C"),
        ("pe44820", [1], {}, "10 00"),
        ("pe44820", [64], {"address": 5}, "00 5A"),
        ("pe44820", [255], {"address": 15}, "1F FF"),
        ("maps-010164", [1], {}, "01"),
        ("maps-010164", [16], {}, "10"),
        ("maps-010164", [63], {}, "3F"),
        ("maps-010144", [1], {}, "04"),
        ("maps-010144", [4], {}, "10"),
        ("maps-010144", [8, 1], {}, "08 04"),
    ],
)
def test_single_frame_parts(part, codes, keys, frame):
    assert sent(part, codes, **keys) == [frame]


def test_startup_sequences_begin_with_chip_0():
    lines = lay_out(image_of("adar1000", 8).job.board).lines
    lines[0].chips.reverse()
    frames = sequence_frames(lines, "startup")
    assert hexes(frames[:10]) == [
        "00 00 81", "04 01 02", "04 00 55", "00 38 60", "00 31 B0",
        "00 2E 7F", "00 34 08", "00 35 16", "00 30 00", "20 00 81",
    ]  # fmt: skip
    assert frames[0].wait_s == 1e-3
    frames = sequence_frames(lay_out(image_of("adar4000", 4).job.board).lines, "startup")
    assert hexes(frames) == ["00 00 BD"] * 3 + ["00 40 01", "00 08 00", "00 41 00", "00 11 00"]


def test_a_beam_holds_no_reset(cn0566):
    assert not any(frame.data[1] == 0 for frame in cn0566.frames())


def test_359_degrees_wraps_to_the_first_row():
    layer = {"name": "x", "part": "adar1000", "fanout": 2, "sense": "lag"}
    angle = np.degrees(np.arcsin(359 / 360 * 299_792_458 / 10e9 / 0.03))
    board = {"array": {"spacing": "30 mm"}, "layer": [layer]}
    image = compile_design(board=board, carrier=10e9, bandwidth=0, angle=angle, method="paper")
    assert image.codes["x"].tolist() == [[[0, 0]]]


def test_the_cn0566_feeds_its_elements_out_of_order(cn0566):
    image = with_codes(compile_design(board="cn0566", angle=0), shifter=np.arange(8) * 4)
    table = read_any(shipped("part")["adar1000"]).tables["q"][::4]
    q_writes = [
        frame.data[2] for frame in image.frames() if frame.data[1] in (0x15, 0x17, 0x19, 0x1B)
    ]
    assert [table.index(value) + 1 for value in q_writes] == [7, 8, 5, 6, 3, 4, 1, 2]


@pytest.mark.parametrize(
    ("on", "digits"),
    [
        (np.s_[0, 0], "8" + "0" * 63),
        (np.s_[15, 15], "0" * 63 + "1"),
        (np.s_[:, :8], "FF00" * 16),
        (np.s_[:8], "F" * 32 + "0" * 32),
    ],
)
def test_opensourceris_published_patterns(on, digits):
    image, states = compile_design(board="opensourceris", angle=0), np.zeros((16, 16), int)
    states[on] = 1
    assert with_codes(image, surface=states).frames()[0].data.hex().upper() == digits
    assert image.positions[0] == pytest.approx([-0.15, 0.0975, 0])  # top left


def test_opensourceris_states_are_opposite_only_mid_band():
    response = read_any(shipped("part")["opensourceris-cell"]).response
    off, on = response.response(np.array([5.53e9, 5.875e9]))
    assert np.abs(np.angle(on / off, deg=True)) == pytest.approx([180, 92], abs=1)


def test_the_tables_in_the_library_equal_their_sources():
    with shared("data/adar1000-iq.csv").open() as file:
        rows = [(int(row["i_reg"], 16), int(row["q_reg"], 16)) for row in csv.DictReader(file)]
    tables = read_any(shipped("part")["adar1000-tx"]).tables
    assert list(zip(tables["i"], tables["q"], strict=True)) == rows
    data = np.loadtxt(shared("data/opensourceris-reflection.csv"), delimiter=",", skiprows=1)
    data = data[(data[:, 0] >= 5.15e9) & (data[:, 0] <= 5.875e9)].T
    response = read_any(shipped("part")["opensourceris-cell"]).response.response(data[0])
    np.testing.assert_allclose(
        response, 10 ** (data[1::2] / 20) * np.exp(1j * np.radians(data[2::2]))
    )


@pytest.mark.parametrize("name", shipped("part"))
def test_every_part_names_its_source_and_its_doubts(name, ttdc):
    part = ttdc("boards", name, "--json").json
    assert part["sources"]
    assert part["unconfirmed"]
    assert name in ttdc("boards").out


def test_an_unconfirmed_sign_is_mentioned_once_until_it_is_stated():
    layers = [{"name": name, "part": "pe44820", "fanout": 2} for name in "ab"]
    image = compile_design(board={"layer": layers}, carrier=2e9, bandwidth=0, angle=10)
    assert ["flash a beam at +20 deg" in note for note in image.notes] == [True]
    assert not image_of("pe44820", 4, sense="lead").notes


def test_a_carrier_outside_a_parts_band_is_refused():
    with pytest.raises(InputError, match="28 GHz is outside the 8 GHz to 16 GHz of adar1000"):
        compile_design(board="cn0566", carrier=28e9, angle=0)


def test_each_chip_of_the_cn0566_has_its_own_select_and_address_0(cn0566):
    lines = lay_out(cn0566.job.board).lines
    placed = [(line.select, chip.address, chip.iio_label) for line in lines for chip in line.chips]
    assert placed == [(0, 0, "BEAM0"), (1, 0, "BEAM1")]
    assert {frame.data[0] for frame in cn0566.frames()} == {0}
    assert [(f.select, f.data.hex()) for f in cn0566.frames()[-2:]] == [
        (0, "002801"),
        (1, "002801"),
    ]


def test_the_transmit_startup_enables_the_transmit_path():
    frames = sequence_frames(lay_out(image_of("adar1000-tx", 4).job.board).lines, "startup")
    assert hexes(frames) == [
        "00 00 81", "04 01 02", "04 00 55", "00 38 60", "00 2F 7F", "00 36 16", "00 37 06", "00 31 D2",
    ]  # fmt: skip
    own = image_of("adar1000-tx", 4, startup=[{"value": 0x81}]).job.board
    assert hexes(sequence_frames(lay_out(own).lines, "startup")) == ["00 00 81"]


@pytest.mark.parametrize("name", shipped("board"))
def test_a_saved_board_compiles_to_the_same_words(name, ttdc, tmp_path):
    (tmp_path / "mine.toml").write_text(ttdc("boards", name).out)
    shipped_one, mine = (
        compile_design(board=b, angle=20, method="fast") for b in (name, "mine.toml")
    )
    assert mine.frames() == shipped_one.frames()
    assert mine.job.board == shipped_one.job.board


@pytest.mark.parametrize("name", shipped("part"))
def test_a_saved_part_compiles_to_the_same_words(name, ttdc, tmp_path):
    (tmp_path / "mine.toml").write_text(ttdc("boards", name).out)
    carrier = (read_any(shipped("part")[name]).band or (0, 1e9))[1]

    def compiled(part):
        board = {"layer": [{"name": "x", "part": part, "fanout": 4}]}
        return compile_design(board=board, carrier=carrier, bandwidth=0, angle=20, method="fast")

    shipped_one, mine = compiled(name), compiled("mine.toml")
    assert mine.frames() == shipped_one.frames()
    assert mine.job.board == shipped_one.job.board


def test_a_shown_board_includes_each_part_that_it_rests_on_once(ttdc):
    text = ttdc("boards", "adar4000-reference").out
    parts = [line.split()[3] for line in text.splitlines() if line.startswith("# ---- part")]
    assert parts == ["adar4000,", "adar4000-254ps,", "adar1000-tx,", "adar1000,"]


def test_a_design_is_not_shown_as_a_part(ttdc):
    assert "neither a board" in ttdc("boards", EXAMPLES / "cn0566.toml", status=2).err
