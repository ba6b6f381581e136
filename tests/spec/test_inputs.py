"""Files as people save them, mistakes, limits, and damage."""

import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from ttdcompiler import InputError, compile_design, load_image, save_image
from ttdcompiler.base.files import write_files
from ttdcompiler.cli.split_units import refuse_split_units
from ttdcompiler.spec.designs.channel_file import read_channels
from ttdcompiler.spec.designs.design import parse_angles
from ttdcompiler.spec.values import quantities as q

SAMPLES = ROOT / "tests/samples/v1"
BOARD = """name = "Größe"
[array]
spacing = "500 µm"
[band]
carrier = "300 GHz"
bandwidth = "30 GHz"
[[layer]]
name = "d"
kind = "delay"
fanout = 4
bits = 6
step = "0.5 ps"
[[layer]]
name = "p"
kind = "phase"
fanout = 4
bits = 4
"""


@pytest.mark.parametrize(
    ("dimension", "texts", "value"),
    [
        (q.FREQUENCY, ["300ghz", " 300 GHZ ", "0.3THz", "3e5 MHz", "300\u00a0GHz"], 300e9),
        (q.ANGLE, ["-45", "−45°", "- 45 deg", "-45 Degrees", -45], -45),
        (q.LENGTH, ["500 µm", "500μm", "500um", "0,5 mm", ".05cm"], 0.5e-3),
        (q.DELAY, ["0.5 ps", "500FS", "5e-13 s"], 0.5e-12),
        (q.POWER, ["10 dBm", "10mw", "-20 dBW"], 0.01),
    ],
)
def test_units_in_any_case_and_spacing(dimension, texts, value):
    assert [dimension.parse(text) for text in texts] == [value] * len(texts)


@given(st.sampled_from([q.FREQUENCY, q.DELAY, q.LENGTH, q.POWER, q.FRACTION]), st.data())
def test_a_quantity_survives_being_stored(dimension, data):
    value = data.draw(st.floats(dimension.low, dimension.high))
    assert dimension.parse(dimension.exact(value)) == value


def test_sweeps_include_both_ends():
    assert parse_angles("0:0.3:0.1") == (0, 0.1, 0.2, 0.3)
    assert parse_angles("10°:0:-4, 45") == (10, 6, 2, 0, 45)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_end_gives_the_same_image(ttdc, tmp_path, encoding):
    (tmp_path / "b.toml").write_text(BOARD, encoding="utf-8")
    ttdc("compile", "--board", "b.toml", "--angle=-45", "-o", "a")
    (tmp_path / "b.toml").write_bytes(BOARD.replace("\n", "\r\n").encode(encoding))
    ttdc("compile", "--board", "b.toml", "--angle", "-45", "-o", "b")
    assert (tmp_path / "a/image.json").read_bytes() == (tmp_path / "b/image.json").read_bytes()
    table = json.loads((tmp_path / "a/image.json").read_text())
    (tmp_path / "a/image.json").write_text(json.dumps(table, indent=2), encoding, newline="\r\n")
    ttdc("verify", "a")


@pytest.mark.parametrize(("word", "page"), [("Решётка", "cp1251"), ("阵列天线", "gbk")])
def test_other_code_pages_pass_in_comments_and_are_never_guessed_in_names(tmp_path, word, page):
    path, plain = tmp_path / "b.toml", BOARD.replace("µ", "u")
    path.write_text(plain.replace('"Größe"', f'"a"  # {word}'), page)
    assert compile_design(board=path, angle=0).verified
    path.write_text(plain.replace("Größe", word), page)
    with pytest.raises(InputError, match=r"name: .*save the file as UTF-8"):
        compile_design(board=path, angle=0)


def test_all_of_a_files_mistakes_come_in_one_run(ttdc, tmp_path):
    text = (
        BOARD.replace('"0.5 ps"', "0.5")
        .replace("spacing", "spaceing")
        .replace("bits = 4", 'bits = "4"')
    )
    (tmp_path / "b.toml").write_text(text + "rf_chains = 2\n", encoding="utf-8")
    (tmp_path / "d.toml").write_text('board = "b.toml"\nangle = 3\nmax_rate_loss = 5\n')
    error = ttdc("compile", "d.toml", "--carrier", "28", "-o", "o", status=2).err
    for words in (
        "--carrier: 28 has no unit",
        "d.toml: angle: unknown key; it belongs in a table, such as [beam]",
        "d.toml: max_rate_loss: 5 has no unit",
        "b.toml: array.spaceing: unknown key; did you mean 'spacing'?",
        "b.toml: layer[0].step: 0.5 has no unit",
        "b.toml: layer[1].bits: must be a whole number",
        "b.toml: layer[1].rf_chains: unknown key; it belongs at the top",
    ):
        assert words in error


def test_paths_are_relative_to_the_file_that_names_them(ttdc, tmp_path):
    write_files({
        tmp_path / "designs/d.toml": "board = '..\\hw\\b.toml'\nbeam.angle = 5",
        tmp_path / "hw/b.toml": BOARD.replace('kind = "phase"', 'part = "parts/p.toml"'),
        tmp_path / "hw/parts/p.toml": 'kind = "phase"\nbits = 4\nsense = "lead"',
    })  # fmt: skip
    ttdc("compile", "designs/d.toml", "-o", "o")
    assert str(tmp_path) not in (tmp_path / "o/image.json").read_text()


@pytest.mark.parametrize(
    ("edit", "flags", "cause"),
    [
        (("fanout = 4", "fanout = 4000"), [], "the limit is 16,384"),
        (("bits = 6", "bits = 64"), [], "less than or equal to 16"),
        (("0.5 ps", "0 ps"), [], "above zero"),
        (("0.5 ps", "nan ps"), [], "not a finite delay"),
        (("0.5 ps", "1e999 ps"), [], "out of range"),
        (
            ("[array]", "[[panel]]\nname='r'\nrows=9999\ncolumns=9999\nbits=1\n[array]"),
            [],
            "65,536",
        ),
        (("fanout = 4", "fanout = 100"), ["--angle", "0:90:0.001"], "beams x devices"),
        (("[array]", "#" * 3_000_000), [], "the limit for its kind"),
        (("[array]", "version = 2\n[array]"), [], "upgrade ttdcompiler"),
        (("[array]", "x = " + "[" * 5000), [], "not valid TOML"),
        (('"0.5 ps"', "0.5 ps"), [], "need quotes"),
        ((), ["--bandwidth", "600GHz"], "reaches 0 Hz"),
        ((), ["--subcarriers", 10**9], "4096"),
        ((), ["--angle", "0:60:0"], "never reaches"),
        ((), ["--angle", "0:60:1e-12"], "100,000 beams"),
        ((), ["--angle", "inf"], "not a finite angle"),
        ((), ["--angle", "91"], "past endfire"),
        ((), ["--method", "bset"], "'best'"),
        ((), ["--angel", "3"], "--angle"),
        (
            ("[array]", "[[layer]]\n" * 7 + "[array]"),
            [],
            "count of layers is 9, and the limit is 8",
        ),
        (("bits = 4", "bits = 4\nband = [0, 0, 0]"), [], "band: lists 3, and the limit is 2"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(ttdc, tmp_path, edit, flags, cause):
    (tmp_path / "b.toml").write_text(BOARD.replace(*edit) if edit else BOARD, encoding="utf-8")
    result = ttdc(
        "compile", "--board", "b.toml", "--angle", 5, *flags, "-o", "o", "--json", status=2
    )
    assert cause in result.err
    assert result.json["exit_status"] == 2
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace('"14 mm"', '"15 mm"'), "edited or damaged"),
        (lambda text: text.replace('"version": ', '"version": 9', 1), r"version 9\d is newer"),
        (lambda text: "name = 1", "is no image"),
    ],
)
def test_a_cut_edited_or_newer_image_is_refused(cn0566, tmp_path, edit, cause):
    path = save_image(cn0566, tmp_path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=cause):
        load_image(path)


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("--carrier 10.25 GHz", "write --carrier 10.25GHz or"),
        ("d.toml --bandwidth=500 mhz -o o", 'or --bandwidth "500 mhz"'),
        ("--angle -45:45:5 deg", "--angle -45:45:5deg"),
    ],
)
def test_a_unit_that_the_shell_split_off_is_named(words, mend):
    with pytest.raises(InputError, match=mend):
        refuse_split_units(["compile", *words.split()])


def test_a_file_may_be_named_like_a_unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m").mkdir()
    assert refuse_split_units(["flash", "--beam", "1", "m", "--json", "-o", "s"]) is None


def test_numpy_numbers_and_arrays_pass_for_plain_ones():
    def board(whole, listed):
        layer = {
            "name": "s",
            "kind": "phase",
            "bits": whole(4),
            "fanout": whole(2),
            "invert": listed([1]),
        }
        chips = [{"layer": "s", "feeds": listed([feed]), "select": whole(0)} for feed in (1, 0)]
        return {"layer": [layer], "chip": chips, "fault": [{"antenna": whole(1)}]}

    plain, typed = (
        compile_design(board=table, carrier=1e9, bandwidth=0, angle=5)
        for table in (board(int, list), board(np.uint8, np.array))
    )
    assert typed.job.board == plain.job.board


def test_nothing_is_unpickled_and_no_bomb_is_unpacked(tmp_path):
    path = tmp_path / "c.npz"
    np.savez(path, G=np.full((1, 1, 1, 1), None), f=np.ones((1, 1, 1, 1)))
    with pytest.raises(InputError, match="G: is object"):
        read_channels(path)
    with zipfile.ZipFile(path, "w") as archive, archive.open("G.npy", "w") as member:
        header = {"descr": "<c16", "fortran_order": False, "shape": (999, 999, 999, 999)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="the limit is"):
        read_channels(path)


def test_a_failed_or_interrupted_write_leaves_earlier_outputs_whole(tmp_path):
    def interrupted():
        yield "half"
        raise KeyboardInterrupt

    write_files({tmp_path / "a": "old", tmp_path / "b": "old"})
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / "a": "new", tmp_path / "b": interrupted()})
    with pytest.raises(InputError, match="cannot write"):
        write_files({tmp_path / "a": "new", tmp_path / "b/c": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}
