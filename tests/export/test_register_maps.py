"""The C header, SystemRDL and Markdown."""

import csv
import re

import dense
import pytest
from export.judges import NAMES, built_header_user, elaborated, exported
from markdown_it import MarkdownIt
from peers import board_of
from support import BAND, run, traffic
from systemrdl.node import RegNode

from ttdcompiler import compile_design, save_image
from ttdcompiler.export.identifiers import Namespace


@pytest.mark.parametrize(
    "compiler", [["gcc", "-std=c99"], ["g++", "-std=c++11", "-xc++"]], ids=["c", "c++"]
)
def test_gcc_builds_the_header_and_prints_the_images_bytes(image, compiler, tmp_path):
    buses = list(dict.fromkeys(frame.bus for frame in image.frames()))
    assert run(built_header_user(image, tmp_path, compiler)).splitlines() == [
        f"{beam} {buses.index(bus)} {select} {data.hex()}"
        for beam in range(image.beams)
        for bus, select, data in traffic(image, beam)
    ]


def test_the_headers_masks_and_offsets_pick_out_the_codes(chained, addressed, tmp_path):
    def macros(image):
        text = exported(image, tmp_path, "c").read_text()
        return {name: int(value, 0) for name, value in re.findall(r"#define (\w+) (\w+)u\n", text)}

    defined, frame = macros(chained), int.from_bytes(chained.frames(2)[0].data)
    for index, code in enumerate(chained.codes["fine"][2].ravel()):
        word = frame >> defined[f"PAPER_8X4_FINE_{index}_OFFSET"]
        assert word & defined["PAPER_8X4_FINE_CODE_MASK"] == code
    defined = {name.removeprefix("ADAR4000_REFERENCE_"): v for name, v in macros(addressed).items()}
    assert (defined["FINE_CH3_DELAY_REGISTER"], defined["FINE_CH3_DELAY_MASK"]) == (0x106, 0x7F)
    assert (defined["FINE_CH3_RANGE_SHIFT"], defined["SHIFTER_5_ADDRESS"]) == (7, 1)


def reset_of(register):
    return sum(field.get_property("reset") << field.low for field in register.fields())


def test_systemrdl_elaborates_a_map_whose_resets_are_the_bytes_sent(image, tmp_path):
    top = elaborated(exported(image, tmp_path, "systemrdl", beam=1))
    registers = [node for node in top.descendants() if isinstance(node, RegNode)]
    frames, rebuilt, written = image.frames(1), {}, set()
    for register in registers:
        place = re.search(
            r"bus (.*), select (\d+), (address|bit offset) (\d+)$",
            register.parent.get_property("desc"),
        )
        line, number = (place[1], int(place[2])), int(place[4])
        if place[3] == "address":
            head = number << (10 if line[1] == 0 else 13) | register.address_offset
            written.add((line[1], (head << 8 | reset_of(register)).to_bytes(3)))
        else:
            rebuilt[line] = rebuilt.get(line, 0) | reset_of(register) << number
    if written:
        assert written == {(frame.select, frame.data) for frame in frames[: len(registers)]}
    else:
        assert list(rebuilt.values()) == [int.from_bytes(f.data) for f in frames if f.data]


def test_systemrdl_fields_hold_the_codes(addressed, tmp_path):
    top = elaborated(exported(addressed, tmp_path, "systemrdl"))
    field = top.find_by_path("fine_2.reg_102.ch1_delay")
    assert (field.high, field.low) == (6, 0)
    assert field.get_property("reset") == addressed.codes["fine"][0, 0, 9]
    assert top.find_by_path("fine_2.reg_102.ch1_range").get_property("reset") == 1


def test_the_markdown_shows_each_cells_switch(chained, tmp_path):
    page = (
        MarkdownIt("commonmark")
        .enable("table")
        .render(exported(chained, tmp_path, "markdown").read_text())
    )
    rows = [re.findall(r"<td>(.*)</td>", row) for row in page.split("<tr>")]
    code = int(chained.codes["fine"][0, 0, 1])
    cells = ["delay" if bit == "1" else "ref" for bit in f"{code:04b}"]
    assert ["fine 1", "0", "0", "1", str(code), *cells, f"{code / 2:g} ps"] in rows


def test_names_stay_text(oddly_named, tmp_path):
    page = (
        MarkdownIt("commonmark")
        .enable("table")
        .render(exported(oddly_named, tmp_path, "markdown").read_text())
    )
    assert "<td>=1+1 | &lt;script&gt; 0</td>" in page
    with save_image(oddly_named, tmp_path).with_name("words.csv").open(encoding="utf-8") as file:
        layers = {row["layer"] for row in csv.DictReader(file)}
    assert layers == {*NAMES[:-1], "'" + NAMES[-1]}


def test_two_names_never_share_an_identifier():
    names, space = [*NAMES, "a_b_2", "", "é", "e", "x" * 70 + "1", "x" * 70 + "2"], Namespace()
    identifiers = [space.claim(name) for name in names]
    assert len(set(identifiers)) == len(names)
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", identifier) for identifier in identifiers)


def test_the_markdown_gives_the_gain_of_the_whole_band(tmp_path):
    """A single subcarrier, at the carrier, would hide all of this array's squint."""
    board = {"name": "b", "array": {"spacing": "15 mm"}, "layer": [{"name": "p", "kind": "phase", "bits": 8, "fanout": 32}]}  # fmt: skip
    image = compile_design(board=board, carrier=10e9, bandwidth=1e9, subcarriers=1, angle=40)
    power = dense.power_of(board, image, dense.midpoints(10e9, 1e9), 40)
    text = exported(image, tmp_path, "markdown").read_text()
    mean, lowest = map(float, re.search(r"\| 0 \| (\S+) dB \| (\S+) dB", text).groups())
    assert mean < -1
    assert (mean, lowest) == pytest.approx(dense.db([power.mean(), power.min()]), abs=0.01)
    assert "1000 MHz around 10 GHz" in text


def test_the_markdown_gives_a_masks_levels_and_a_panels_delays(tiled, tmp_path):
    design = {"beam": {"angle": 10}, "null": [{"angle": -30, "width": 1, "depth": "-25 dB"}]}
    masked = compile_design(design, board="cn0566")
    text = exported(masked, tmp_path, "markdown", force=True).read_text()
    assert "Highest level in a null |\n" in text
    assert f" {masked.verdict.null_db[0, 0]:.3f} dB |\n" in text
    code = tiled.codes["p.delay"][1, 4]
    text = exported(tiled, tmp_path, "markdown", beam=1).read_text()
    assert re.search(rf"\| p.delay 4 \| 0 \| - \| 4 \| {code} \|.* {code / 10:g} ps \|", text)


@pytest.mark.parametrize(
    ("beam", "label"),
    [
        ({"split": [-45, 30]}, "split -45, 30 deg"),
        ({"sweep": [7.5, 52.5]}, "sweep 7.5 to 52.5 deg"),
        ({"angle": -1e-14, "elevation": 1e-14}, "0 deg"),
    ],
)
def test_a_beams_label_says_where_it_points(beam, label, tmp_path):
    image = compile_design({"beam": beam}, board=board_of((8, 7, 1), (1, 6)), **BAND)
    assert f"/* beam 0: {label} */" in exported(image, tmp_path, "c").read_text()
    assert f"beam 0 ({label})" in exported(image, tmp_path, "markdown").read_text()
