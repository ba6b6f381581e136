"""The mended profile, for faults that are given and not searched for."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from diagnoses import SHIFTERS, TTDS
from diagnosis import board_of, hidden_bench

import ttdcompiler
from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.document import Profile
from ttdcompiler.bench.diagnose.faults import Fault, inversions
from ttdcompiler.bench.diagnose.mending import mended, needs_firmware
from ttdcompiler.bench.diagnose.places import Places
from ttdcompiler.bench.diagnose.procedure import Outcome
from ttdcompiler.bench.diagnose.result import Diagnosis, Finding
from ttdcompiler.bench.opening import bench_job
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.reading.library import read_board, shipped

PROBES = (Probe(angle=0),)


def mend(board, *faults, design=None, folder=None, settled=True):
    job = bench_job(design, PROBES, board=board)
    chain = Chain(job, 0, np.array([job.band.carrier]))
    finding = Finding(kind="", summary="it is so", evidence="", log10_odds=9, settled=settled)
    diagnosis = Diagnosis(
        findings=(finding,), unsettled=(), misfit_percent=0, feed_spread_deg=None, bench=None
    )
    profile = Profile(design, board)
    if folder:
        profile.move_to(folder)
    return mended(profile, Outcome(diagnosis, Places(chain, PROBES), chain, frozenset(faults)))


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "#" in line]


LAYERS = [
    *({"part": part} for part in ("adar1000", "adar4000", "pe44820", "hmc542b", "cascade-8bit")),
    {"kind": "phase", "bits": 5, "bit_order": "lsb", "invert": [0, 3], "complementary": True},
]


@pytest.mark.parametrize("keys", LAYERS, ids=lambda keys: keys.get("part", "plain"))
@pytest.mark.parametrize(("mirrored", "inverted"), [(True, []), (False, [1, 4]), (True, [0])])
def test_any_part_is_rewired_so_that_each_code_reaches_its_state(keys, mirrored, inverted):
    """Of the part's own gain too, where it has one."""
    has_gain = "adar" in keys.get("part", "")
    board = board_of({"name": "chip", "fanout": 4, "use_gain": has_gain, **keys})
    board["band"] = {"carrier": "10 GHz" if has_gain else "2 GHz", "bandwidth": "1 MHz"}
    faults, miswire = set(), []
    for depth, name in enumerate(["chip", "chip.gain"] if has_gain else ["chip"]):
        faults |= inversions(depth, inverted) | ({Fault("bit-order", depth)} if mirrored else set())
        miswire += [f"bit-order,layer={name}"] if mirrored else []
        miswire += [f"inverted,layer={name},bit={bit}" for bit in inverted]
    bench, sound = hidden_bench(board, 17)
    _, miswired = hidden_bench(board, 17, miswire=miswire)
    after, _ = hidden_bench(tomllib.loads(mend(board, *faults)), 17)
    random = np.random.default_rng(0)
    groups = bench.job.board.groups.items()
    codes = {name: random.integers(1 << group.cell_count, size=(40, 4)) for name, group in groups}

    def field(hidden, sender):
        wire = np.array([beam.wire for beam in sender.encode(codes)])
        return hidden.field(wire, bench.frequencies)

    assert np.allclose(field(miswired, after), field(sound, bench))
    assert not np.allclose(field(miswired, bench), field(sound, bench))


def test_a_shipped_board_keeps_its_comments_and_each_stays_with_its_table():
    faults = Fault("sense"), Fault("swapped", devices=(0, 6)), Fault("dead", devices=(6,))
    text = mend("cn0566", *faults)
    assert comments(text)[2:] == comments(shipped("board")["cn0566"].read_text())
    assert 'fanout = 8\nsense = "lag"\n\n# Each chip has a select' in text
    table = tomllib.loads(text)
    assert [chip["feeds"] for chip in table["chip"]] == [[0, 7, 4, 5], [2, 3, 6, 1]]
    assert table["fault"] == [{"antenna": 0}]  # the dead one, under its new number
    assert ttdcompiler.compile_design(board=table, angle=10, max_loss=3).verified


INLINE = """\
band = { carrier = "10 GHz", bandwidth = "1 GHz" }  # of the filter
array = { spacing = "15 mm" }
unconfirmed = "the spacing"
layer = [
    { name = "ttd", kind = "delay", fanout = 2, bits = 6, step = "8 ps" },  # U1 and U2
    { name = "shifter", part = "parts/mine.toml", fanout = 2 },
]
fault = [
    { antenna = 1 },  # a cracked joint
]
"""


def test_inline_tables_are_mended_in_place_and_paths_follow_the_output(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "mine.toml").write_text('kind = "phase"\nbits = 4\n')
    (tmp_path / "board.toml").write_text(INLINE, encoding="utf-16")
    (tmp_path / "design.toml").write_text('board = "board.toml"')
    faults = Fault("bit-order"), Fault("reversed"), Fault("stuck", 1, (2,), 3, 1)
    out = tmp_path / "out"
    text = mend(None, *faults, design=tmp_path / "design.toml", folder=out, settled=False)
    assert comments(text)[2:] == comments(INLINE)
    out.mkdir()
    (out / "mended.toml").write_text(text)
    board = read_board(out / "mended.toml")
    assert (board.layers[0].bit_order, board.array.reversed, len(board.faults)) == ("lsb", True, 2)
    assert board.unconfirmed == ("the spacing", "whether it is so")


def test_a_field_list_in_the_profile_is_edited_and_not_replaced(tmp_path):
    path = Path(tmp_path / "board.toml")
    path.write_text(
        '[band]\ncarrier = "3 GHz"\nbandwidth = "1 MHz"\n\n'
        '[[layer]]\nname = "a"\nkind = "phase"\nbits = 4\nfanout = 4\n\n'
        '[[layer.field]]  # table 3 of the data sheet\nname = "phase"\nat = "7:4"  # pins 9 to 12\n'
    )
    text = mend(path, *inversions(0, [0]))
    assert comments(text)[2:] == comments(path.read_text())
    fields = tomllib.loads(text)["layer"][0]["field"]
    assert [(field["at"], field["value"]) for field in fields] == [
        ("7:5", "code[3:1]"),
        ("4", "~code[0]"),
    ]


def test_a_second_mend_builds_on_the_first():
    board = board_of(TTDS, SHIFTERS)
    swap, crossing = Fault("swapped", devices=(0, 5)), Fault("crossed", 1, (2, 9))
    twice = tomllib.loads(mend(tomllib.loads(mend(board, swap, crossing)), swap, crossing))
    images = [ttdcompiler.compile_design(board=b, angle=25, method="fast") for b in (board, twice)]
    assert np.array_equal(images[0].wire, images[1].wire)


@pytest.mark.parametrize(("kind", "needed"), [("bit-order", True), ("sense", False)])
def test_only_a_mend_of_the_wiring_needs_new_firmware(kind, needed):
    board = board_of(TTDS, SHIFTERS)
    after = read_board(tomllib.loads(mend(board, Fault(kind, 1))))
    assert needs_firmware(read_board(board), after) == needed


def test_a_link_that_sends_codes_is_never_mended_in_its_wiring():
    board = board_of(SHIFTERS) | {"link": {"message": "SET {{ codes | join(',') }}\n"}}
    table = tomllib.loads(mend(board, Fault("swapped", devices=(0, 1))))
    assert "chip" not in table
    assert table["array"]["positions"][0][0] == "0 mm"
    with pytest.raises(ttdcompiler.MismatchError, match=r"(?s)found: it is so.*in its firmware"):
        mend(board, Fault("bit-order"))
