"""Several data lines on one clock and one latch."""

import pytest
from firmware.controllers import avr, mock_arduino
from firmware.shared_wires import (
    BOARDS,
    addressed_on_one_select,
    chains_on,
    image_of,
    randomly_wired,
)
from firmware.wires import chips_after
from support import traffic

from ttdcompiler import InputError, compile_design, connect, export_image, save_image
from ttdcompiler.image.layout import sequence_frames
from ttdcompiler.image.units import layout_of


def test_the_avr_binary_puts_each_row_of_a_tile_in_its_74hc595(ttdc, tmp_path):
    image = image_of("tile")
    rows = image.codes["p"][1].reshape(2, 8)
    assert (rows[0] != rows[1]).any()
    with avr(image, tmp_path) as served:
        ttdc("flash", save_image(image, tmp_path), "--port", served.port, "--beam", 1)
        latched = served.transfers(gated=False)
    assert latched == [
        (bus, 0, int("".join(map(str, row)), 2).to_bytes())
        for bus, row in zip(["d0", "d1"], rows, strict=True)
    ]


@pytest.mark.parametrize("name", BOARDS)
def test_the_chips_get_each_beam_whether_or_not_their_selects_gate_the_clock(name, tmp_path):
    image = image_of(name)
    with mock_arduino(image, tmp_path) as served, connect(image, served.port) as board:
        for beam in (1, 0):
            board.set_beam(beam)
            meant = chips_after(image, traffic(image, beam))
            assert chips_after(image, served.transfers()) == meant
            assert chips_after(image, served.transfers(gated=False)) == meant


def test_addressed_chips_on_one_select_each_get_their_own_startup_and_frames(tmp_path):
    image = image_of("addressed")
    startup = sequence_frames(layout_of(image).lines, "startup")
    meant = [(frame.bus, frame.select, frame.data) for frame in startup] + traffic(image, 0)
    with mock_arduino(image, tmp_path) as served, connect(image, served.port) as board:
        board.set_beam(0, startup=True)
        heard = [transfer for transfer in served.transfers() if transfer[2]]
    for bus in ("d0", "d1"):
        assert [t for t in heard if t[0] == bus] == [t for t in meant if t[0] == bus]


_ONE = {"clock_pin": 2, "select_pins": [5]}


@pytest.mark.parametrize(
    ("board", "cause"),
    [
        (chains_on(_ONE, _ONE | {"mode": 1}), "pin 2 serves both .* need the same `mode`"),
        (chains_on(_ONE, _ONE | {"data_pin": 7}), "pin 7 serves both the data_pin of 'd0' and"),
        (chains_on(_ONE, _ONE | {"select_pins": [2]}), "pin 2 serves both the clock_pin of 'd0' and select 0"),
        (chains_on(_ONE, _ONE | {"select_pins": [6, 5], "latch_select": 1}), "pin 5 serves both select 0 of 'd0' and select 1"),
        (chains_on(_ONE, {"select_pins": [5], "data_pin": None}), "give both buses a `clock_pin`"),
        (addressed_on_one_select(2, 1), "'d0' and select 0 of bus 'd1' share pin 5"),
    ],
)  # fmt: skip
def test_wires_that_cannot_be_shared_are_refused(board, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        export_image(compile_design(board=board, angle=0), tmp_path, format="firmware")
    assert not list(tmp_path.iterdir())


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(25))
def test_any_way_of_sharing_clocks_selects_and_latches_gives_the_chips_their_beam(seed, tmp_path):
    image = compile_design(board=randomly_wired(seed), angle=[-35, 20])
    with mock_arduino(image, tmp_path) as served, connect(image, served.port) as board:
        for beam in (1, 0):
            board.set_beam(beam)
            assert chips_after(image, served.transfers()) == chips_after(
                image, traffic(image, beam)
            )
