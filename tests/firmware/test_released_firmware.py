"""Firmware that version 0.1.0 made, kept in tests/samples, against today's host."""

import pytest
from firmware.controllers import avr, host_core, released_sketch
from support import ROOT, traffic

from ttdcompiler import MismatchError, compile_design, connect, flash_image, load_image
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.units import units_of
from ttdcompiler.spec.reading.library import read_board

SAMPLE = ROOT / "tests/samples/v1"

# What 0.1.0 printed as TTDC_FINGERPRINT. The cn0566 is absent, because its wiring was wrong.
BOARDS = {
    "adar4000-reference": 0xECB6A698, "paper-8x2": 0x7FCA6D31, "paper-8x4": 0x7622A36F,
    "paper-ps": 0xD3A73128, "paper-single": 0xE1090D8D, "pe44820-array": 0x7BCB6BC4,
}  # fmt: skip
FOUR_OF_A_PART = {
    "adar1000": 0x23E16027, "adar1000-tx": 0xD7FD56C4, "adar4000": 0x4A4D78C3,
    "adar4000-254ps": 0x6F8A641B, "adar4001": 0x4A4D78C3, "adar4001-254ps": 0x6F8A641B,
    "cascade-4bit": 0x4525FB0C, "cascade-8bit": 0x96CC0B67, "maps-010144": 0xC07E17BB,
    "maps-010164": 0x0CB7540F, "opensourceris-cell": 0xD1457BD2, "pe44820": 0x7E374F03,
    "sy89297u": 0x9F5B43E3,
}  # fmt: skip


def fingerprint_of(board):
    board = read_board(board)
    return units_of(board, lay_out(board))[0].fingerprint


def test_shipped_boards_and_parts_keep_their_fingerprints():
    assert {name: fingerprint_of(name) for name in BOARDS} == BOARDS
    assert {
        part: fingerprint_of({"name": "b", "layer": [{"name": "x", "part": part, "fanout": 4}]})
        for part in FOUR_OF_A_PART
    } == FOUR_OF_A_PART


def test_the_released_binary_takes_stored_and_new_beams(tmp_path):
    stored = load_image(SAMPLE / "image.json")
    fresh = compile_design(SAMPLE / "design.toml", angle=[-50, 35])
    with avr(stored, tmp_path, sketch=released_sketch("sample", tmp_path)) as served:
        for image in (stored, fresh):
            with connect(image, served.port) as board:
                board.set_beam(1, startup=image is stored)
                assert board.read_back()[0].beam == 1
            assert served.transfers()[-len(image.frames()) :] == traffic(image, 1)


def test_the_released_core_takes_a_shipped_board_that_is_compiled_today(addressed, tmp_path):
    with host_core(addressed, tmp_path, released_sketch("adar4000-reference", tmp_path)) as served:
        flash_image(addressed, served.port, beam=2)
        assert served.transfers() == traffic(addressed, 2)


def test_a_startup_that_has_grown_needs_todays_firmware(addressed, tmp_path):
    old = released_sketch("adar4000-reference", tmp_path)
    with host_core(addressed, tmp_path, old) as served:
        with pytest.raises(MismatchError, match="firmware"):
            flash_image(addressed, served.port, startup=True)
        assert served.transfers() == []
    startup = units_of(addressed.job.board, lay_out(addressed.job.board))[0].startup
    with host_core(addressed, tmp_path) as served:
        flash_image(addressed, served.port, startup=True)
        sent = [data for *_, data in served.transfers()]
    assert sent == [frame.data for frame in (*startup, *addressed.frames())]


def test_firmware_for_the_miswired_cn0566_is_refused(cn0566, tmp_path):
    with host_core(cn0566, tmp_path, released_sketch("cn0566", tmp_path)) as served:
        with pytest.raises(MismatchError, match="new firmware"):
            flash_image(cn0566, served.port)
        assert served.transfers() == []


def test_the_released_core_takes_a_tapered_beam(tmp_path):
    image = compile_design(board="adar4000-reference", angle=10, taper="hamming")
    with host_core(image, tmp_path, released_sketch("adar4000-reference", tmp_path)) as served:
        flash_image(image, served.port)
        assert served.transfers() == traffic(image, 0)
