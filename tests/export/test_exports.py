"""Outside tools judge each export."""

import csv
import json
import re
from itertools import pairwise

import numpy as np
import pytest
from markdown_it import MarkdownIt
from peers import board_of
from support import BAND, HARNESS, need, run, simulated_gain_db, traffic
from systemrdl import RDLCompiler
from systemrdl.node import RegNode

from ttdcompiler import InputError, compile_design, export_image, save_image
from ttdcompiler.export.context import template_context
from ttdcompiler.export.identifiers import Namespace

NAMES = [
    "a b", "a_b", "A-B", 'x */ "y" /* ??/', "field", "module", "相位", "移相", "9\\",
    "<% die %> `include [b] \u202e", "=1+1 | <script>",
]  # fmt: skip
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


@pytest.fixture(scope="module")
def oddly_named():
    board = board_of(*[(1, 3, 1)] * 7, (2, 3), name="int */ \\")
    board["panel"] = [{"rows": 1, "columns": 2, "bits": 1} for _ in NAMES[8:]]
    for group, name in zip(board["layer"] + board["panel"], NAMES, strict=True):
        group["name"] = name
    board["bus"] = [{"name": NAMES[3]}]
    board["chip"] = [{"layer": NAMES[0], "feeds": [0], "name": "reg"}]
    return compile_design(board=board, angle=[10, 20], **BAND)


@pytest.fixture(params=["chained", "addressed", "two_buses", "oddly_named"])
def image(request):
    return request.getfixturevalue(request.param)


def exported(image, folder, kind, **options):
    (path,) = export_image(image, folder, format=kind, **options)
    return path


def built_header_user(image, folder, compiler):
    need(compiler[0])
    header = exported(image, folder, "c")
    prefixes = [f"-DLOWER(x)={header.stem}_##x", f"-DUPPER(x)={header.stem.upper()}_##x"]
    header.rename(folder / "exported.h")
    run(
        *compiler,
        *STRICT,
        *prefixes,
        "-I",
        folder,
        HARNESS / "header_user.c",
        "-o",
        folder / "user",
    )
    return folder / "user"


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


def elaborated(path):
    compiler = RDLCompiler()
    compiler.compile_file(str(path))
    return compiler.elaborate().top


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


def player_samples(image, folder, beam, startup=0, clock_hz=2_000_000):
    """sclk, mosi, cs_n and the time, at each change of the Verilog's pins."""
    source, context = exported(image, folder, "verilog"), template_context(image, 0)
    lines = context["lines"]
    settings = {
        "PLAYER": f"{source.stem}_player", "BUSES": len(context["buses"]), "LINES": len(lines),
        "BEAM": beam, "BEAM_BITS": image.beams.bit_length(), "STARTUP": startup, "CLOCK_HZ": clock_hz,
    }  # fmt: skip
    defines = (f"-D{name}={value}" for name, value in settings.items())
    run("iverilog", "-g2001", *defines, "-o", folder / "sim", source, HARNESS / "player_test.v")
    return [row.split() for row in run("vvp", folder / "sim").splitlines()]


def played(image, folder, beam, startup=0, clock_hz=2_000_000):
    """The transfers that an SPI receiver sees on the Verilog's pins, and when each ended."""
    samples = player_samples(image, folder, beam, startup, clock_hz)
    lines = template_context(image, 0)["lines"]
    bits, transfers, times = [""] * len(lines), [], []
    for before, now in pairwise(samples):
        for line in lines:
            bus, select = -1 - line["bus"]["index"], -1 - line["index"]
            edge = "01" if line["bus"]["mode"] in (0, 3) else "10"
            if now[2][select] == "0" and before[0][bus] + now[0][bus] == edge:
                assert before[1][bus] == now[1][bus], "data changed on the sampling edge"
                bits[select] += now[1][bus]
            if before[2][select] + now[2][select] == "01":
                data = np.packbits([int(bit) for bit in bits[select]]) if bits[select] else b""
                transfers.append((line["bus"]["name"], line["select"], bytes(data)))
                times.append(int(now[3]) / 2 / clock_hz)
                bits[select] = ""
    return transfers, times


@pytest.mark.parametrize("clock_hz", [2_000_000, 7_000_000])
def test_the_verilogs_pins_give_the_compiled_gain(image, clock_hz, tmp_path):
    need("iverilog")
    beam = image.beams - 1
    transfers, _ = played(image, tmp_path, beam, clock_hz=clock_hz)
    assert transfers == traffic(image, beam)
    assert simulated_gain_db(image, beam, transfers) == pytest.approx(image.verdict.gain_db[beam])


def test_the_verilog_sends_startup_on_request_and_ignores_a_missing_beam(cn0566, tmp_path):
    need("iverilog")
    transfers, times = played(cn0566, tmp_path, 1, startup=1)
    assert transfers[0][2].hex() == "000081"
    assert times[1] - times[0] > 1e-3
    assert transfers[18:] == traffic(cn0566, 1)
    assert played(cn0566, tmp_path, 3)[0] == []


def test_yosys_synthesizes_the_verilog(cn0566, tmp_path):
    need("yosys")
    source = exported(cn0566, tmp_path, "verilog")
    log = run(
        "yosys", "-p", f"read_verilog {source}; synth_ice40 -top cn0566_player; check -assert"
    )
    assert "SB_LUT4" in log
    assert "Latch inferred" not in log


def test_mem_hex_bin_and_csv_hold_the_same_bytes(image, tmp_path):
    need("iverilog", "objcopy")
    expected = b"".join(data for beam in range(image.beams) for *_, data in traffic(image, beam))
    assert exported(image, tmp_path, "bin").read_bytes() == expected
    run(
        "objcopy", "-I", "ihex", "-O", "binary", exported(image, tmp_path, "hex"), tmp_path / "back"
    )
    assert (tmp_path / "back").read_bytes() == expected
    with exported(image, tmp_path, "csv").open() as file:
        assert b"".join(bytes.fromhex(row["bytes"][2:]) for row in csv.DictReader(file)) == expected
    (tmp_path / "read.v").write_text(f"""
        module read; reg [7:0] rom [0:{len(expected) - 1}]; integer k; initial begin
        $readmemh("{exported(image, tmp_path, "mem")}", rom);
        for (k = 0; k < {len(expected)}; k = k + 1) $write("%h", rom[k]); end endmodule""")
    run("iverilog", "-o", tmp_path / "sim", tmp_path / "read.v")
    assert run("vvp", tmp_path / "sim") == expected.hex()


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


def test_a_users_template_is_rendered(cn0566, ttdc, tmp_path):
    save_image(cn0566, tmp_path)
    (tmp_path / "beams.txt.j2").write_text(
        "{% for b in beams %}{{ b.label }}: {{ b.data[:3] | hex }}\n{% endfor %}"
    )
    ttdc("export", "image.json", "--template", "beams.txt.j2", "-o", "out")
    assert (tmp_path / "out/beams.txt").read_text().splitlines()[0] == "-20 deg: 00 10 FF"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n{{ beamz }}", "line 2: 'beamz' is undefined"),
        ("\n\n{% for %}", "line 3"),
        ("{{ board.__class__.__mro__ }}", "unsafe"),
        ("{% include '../pyproject.toml' %}", "pyproject"),
        ("{{ 1 // 0 }}", "zero"),
    ],
)
def test_a_bad_template_is_an_input_error(cn0566, tmp_path, text, cause):
    (tmp_path / "t.j2").write_text(text)
    with pytest.raises(InputError, match=cause):
        export_image(cn0566, tmp_path / "out", template=tmp_path / "t.j2")
    assert not (tmp_path / "out").exists()


def test_a_template_gets_every_beams_codes(paper_image, chained, tmp_path):
    (tmp_path / "codes.json.j2").write_text("{{ beams | map(attribute='codes') | list | tojson }}")
    for image in (paper_image, chained):
        (path,) = export_image(image, tmp_path, template=str(tmp_path / "codes.json.j2"))
        assert json.loads(path.read_text()) == [
            {name: codes[beam].tolist() for name, codes in image.codes.items()}
            for beam in range(image.beams)
        ]


@pytest.mark.parametrize("suffix", ["h", "v", "md"])
def test_a_template_can_include_a_shipped_one(addressed, suffix, tmp_path):
    (tmp_path / "mine.j2").write_text(f"{{% include 'export.{suffix}.j2' %}}")
    (path,) = export_image(addressed, tmp_path, template=tmp_path / "mine.j2")
    kind = {"h": "c", "v": "verilog", "md": "markdown"}[suffix]
    assert path.read_text() == exported(addressed, tmp_path, kind).read_text()


def test_honest_slips_work_or_get_our_own_error(cn0566, tmp_path):
    meant = exported(cn0566, tmp_path, "systemrdl", beam=2).read_text()
    path = save_image(cn0566, tmp_path)
    for image in (path, str(tmp_path)):
        assert exported(image, str(tmp_path), "SystemRDL", beam=np.int64(2)).read_text() == meant
    for slip, cause in [({"beam": 1.5}, "whole number"), ({"beam": 3}, "no beam 3"), ({"format": 5}, "no format 5")]:  # fmt: skip
        with pytest.raises(InputError, match=cause):
            export_image(cn0566, tmp_path, **{"format": "c"} | slip)


def test_a_codebook_of_several_pages_is_whole_and_shows_progress(tmp_path):
    need("iverilog", "objcopy")
    image, steps = compile_design(board="paper-8x4", angle="-50:50:0.25", method="fast"), []
    assert image.wire.size > 2 << 16
    path = exported(image, tmp_path, "hex", progress=lambda _, *step: steps.append(step))
    run("objcopy", "-I", "ihex", "-O", "binary", path, tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == image.wire.tobytes()
    assert 0 < steps[0][0] < steps[1][0] <= steps[1][1]
    assert played(image, tmp_path, 400)[0] == traffic(image, 400)
