"""What `ttdc flash` says, or refuses, before it touches real chips."""

from pathlib import Path

import pytest
from boards_on_ports import emulated
from support import EXAMPLES

from ttdcompiler import InputError, compile_design, connect, flash_image
from ttdcompiler.cli.progress import ProgressDisplay
from ttdcompiler.link.cautions import unconfirmed
from ttdcompiler.spec.reading.library import read_board

pytestmark = pytest.mark.usefixtures("patience")
BAND = {"carrier": 1e10, "bandwidth": 1e8, "method": "fast"}


@pytest.fixture(scope="module")
def old_cn0566():
    """The wiring that version 0.1.0 shipped, in a user's renamed copy."""
    chips = [
        {"name": "beam0", "layer": "x", "address": 0, "feeds": [6, 7, 4, 5]},
        {"name": "beam1", "layer": "x", "address": 1, "feeds": [2, 3, 0, 1]},
    ]
    board = {
        "name": "mine",
        "layer": [{"name": "x", "part": "adar1000", "fanout": 8}],
        "chip": chips,
    }
    return compile_design(board=board, angle=10, **BAND)


def test_what_is_unconfirmed_is_repeated_once_before_the_port_is_opened(ttdc, saved):
    board = {
        "name": "mine",
        "unconfirmed": ["that J3 is select 1"],
        "layer": [
            {"name": "a", "part": "adar4000", "fanout": 2},
            {"name": "b", "part": "adar4000", "fanout": 1},
            {"name": "c", "part": "adar1000", "fanout": 1, "select": 1, "sense": "lead"},
        ],
    }
    path = saved(compile_design(board=board, angle=0, **BAND))
    said = ttdc("flash", path, "--port", "no-such-port", status=4).err
    assert said.startswith("unconfirmed: mine: that J3 is select 1\n")
    assert said.count("adar4000: the amplifiers' state after a reset") == 1
    assert "lead or a lag" not in said
    assert (
        "mine: that J3 is select 1"
        in ttdc("flash", path, "--dry-run", "--json").json["unconfirmed"]
    )


@pytest.mark.parametrize("part", ["pe4302", "pe43711"])
def test_an_attenuator_whose_latch_must_idle_low_says_so(part):
    board = read_board({"layer": [{"name": "x", "part": "maps-010164", "fanout": 2}, {"name": "a", "part": part, "fanout": 1}]})  # fmt: skip
    assert any("invert the one on LE" in note for note in unconfirmed(board))


def test_the_miswired_cn0566_is_never_verified_in_silence(ttdc, old_cn0566, cn0566, saved):
    assert "miswired" in old_cn0566.notes[0]
    for more, status in (([], 0), (["--fault", "antenna=0"], 3)):
        assert "miswired" in ttdc("verify", saved(old_cn0566), *more, status=status).err
    assert not any("miswired" in note for note in cn0566.notes)


def test_the_miswired_cn0566_is_flashed_with_a_warning(ttdc, old_cn0566, cn0566, saved):
    with emulated(old_cn0566) as board:
        for command in ("flash", "readback"):
            result = ttdc(command, saved(old_cn0566), "--port", board.port, "--json")
            assert result.err.count("half the array is never set") == 1
            assert "miswired" in result.json["warnings"][0]
        with pytest.warns(UserWarning, match="miswired"):
            flash_image(saved(old_cn0566), board.port)
    assert ttdc("flash", saved(cn0566), "--dry-run", "--json").json["warnings"] == []


@pytest.mark.parametrize("name", ["firmware", "c", "bin"])
def test_the_miswired_cn0566_is_exported_with_a_warning(ttdc, old_cn0566, saved, name):
    result = ttdc("export", saved(old_cn0566), "--format", name, "-o", ".", "--json")
    assert result.err.count("half the array is never set") == 1
    if name == "firmware":
        assert "miswired" in Path(result.json["files"][0]).read_text()


def test_a_stored_start_up_that_only_resets_the_transmitter_is_refused(ttdc, saved):
    table = read_board({"layer": [{"name": "x", "part": "adar1000-tx", "fanout": 4}]}).as_table()
    ttdc("flash", saved(compile_design(board=table, angle=0, **BAND)), "--dry-run", "--startup")
    del table["layer"][0]["enable"]
    image = compile_design(board=table, angle=0, **BAND)
    assert "only resets" in ttdc("flash", saved(image), "--port", "x", "--startup", status=2).err
    assert "only resets" in ttdc("export", saved(image), "--format", "c", "-o", ".").err
    with emulated(image) as board, connect(image, board.port) as link:
        with pytest.raises(InputError, match="only resets"):
            link.set_beam(startup=True)
        assert board.transfers() == []
        link.set_beam()


def test_a_boards_own_protocol_cannot_carry_the_start_up(ttdc, saved):
    board = {
        "layer": [{"name": "x", "part": "adar1000", "fanout": 4}],
        "link": {"message": "{{ data }}"},
    }
    path = saved(compile_design(board=board, angle=0, **BAND))
    assert "beams alone" in ttdc("flash", path, "--port", "x", "--startup", status=2).err


def test_a_dry_run_shows_a_boards_own_messages(ttdc, saved):
    image = compile_design(board=EXAMPLES / "own-firmware/text-line.toml", angle=20, method="fast")
    line = "SET " + ",".join(map(str, image.codes["shifter"].ravel())) + "\n"
    assert repr(line) in ttdc("flash", saved(image), "--dry-run").out
    (message,) = ttdc("flash", saved(image), "--dry-run", "--json").json["messages"]
    assert bytes.fromhex(message["bytes"]) == line.encode()


def test_the_wait_for_a_board_is_shown_as_progress(ttdc, cn0566, saved, monkeypatch):
    tasks = []
    monkeypatch.setattr(ProgressDisplay, "update", lambda _, task, *steps: tasks.append(task))
    ttdc("flash", saved(cn0566), "--port", "no-such-port", status=4)
    assert tasks[-1] == "waiting for the board"
