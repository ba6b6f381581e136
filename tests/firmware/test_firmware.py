import random
import re
import struct
from zlib import crc32

import pytest
from boards_on_ports import recording
from firmware.controllers import avr, build_avr, build_host_core, host_core_log, sketch_of
from firmware.test_conformance import framed, run_of
from peers import board_of
from support import BAND, run, simulated_gain_db, traffic

from ttdcompiler import InputError, compile_design, export_image, save_image
from ttdcompiler.emulator.controllers import Emulator


@pytest.mark.parametrize(
    "board",
    [
        "two_buses",
        *(pytest.param(b, marks=pytest.mark.campaign) for b in ("paper_image", "addressed")),
    ],
)
def test_ttdc_flash_sets_the_compiled_gain_through_the_avr_binary(board, request, ttdc, tmp_path):
    """The sketch stores other beams, so that this one has to cross the serial line."""
    image = request.getfixturevalue(board)
    other = compile_design(
        {"band": image.job.band.as_table()}, board=image.job.board.as_table(), angle=3
    )
    path, beam = save_image(image, tmp_path), image.beams - 1
    with avr(other, tmp_path) as served:
        assert "verified" in ttdc("flash", path, "--port", served.port, "--beam", beam).out
        assert f"has beam {beam}" in ttdc("readback", path, "--port", served.port).out
        sent = served.transfers()
    assert sent[-len(image.frames()) :] == traffic(image, beam)
    assert simulated_gain_db(image, beam, sent) == pytest.approx(
        image.verdict.gain_db[beam], abs=1e-9
    )


def test_the_papers_board_fits_an_uno_with_a_full_store_of_beams(tmp_path):
    image = compile_design(board="paper-8x4", angle="-50:50:1", method="fast")
    log = build_avr(sketch_of(image, tmp_path), tmp_path)
    flash, ram = map(int, re.findall(r"uses? (\d+) bytes", log))
    assert 20_000 < flash < 32_256
    assert ram < 2048 - 512  # the rest is for the stack


def test_the_core_matches_the_emulator_on_random_and_damaged_frames(chained, tmp_path):
    """Under ASan and UBSan, which abort on the first fault."""
    emulator, draw = Emulator(chained.job.board, image=chained), random.Random(0)
    device, sent, stream = emulator.devices["main"], recording(emulator), bytearray()
    for sequence in range(20_000):
        index = draw.randrange(chained.beams)
        head = struct.pack("<IB", crc32(chained.wire[index], device.fingerprint), draw.randrange(2))
        runs = run_of(
            draw.choice([draw.randrange(400), 0xFFFF]), draw.randbytes(draw.randrange(120))
        )
        command, payload = draw.choice([
            (draw.randrange(7), draw.randbytes(draw.choice([0, 3, 7, draw.randrange(260)]))),
            (2, runs * draw.randrange(3)),
            (3, head + runs * draw.randrange(2)),
            (4, head + struct.pack("<H", draw.choice([index, 5, 0xFFFF]))),
            (5, struct.pack("<HB", draw.randrange(380), draw.randrange(140))),
        ])  # fmt: skip
        frame = bytearray(framed(sequence % 256, command, payload))
        if draw.random() < 0.3:
            at = draw.randrange(len(frame))
            frame[at : at + draw.randrange(3)] = draw.randbytes(draw.choice([0, 1, 2, 300]))
        stream += frame
    log = tmp_path / "bus.log"
    core = build_host_core(sketch_of(chained, tmp_path), tmp_path)
    replies = run(core, log, input=bytes(stream), text=False)
    assert replies == b"\0" + device.feed(bytes(stream))
    assert host_core_log(chained, log) == sent
    assert len(sent) > 500
    assert {data for *_, data in sent} == {row.tobytes() for row in chained.wire}


def test_pins_that_clash_are_refused(tmp_path):
    board = board_of(
        (2, 4, 1),
        (2, 4),
        bus=[{"name": "a", "select_pins": [7]}, {"name": "b", "select_pins": [7]}],
    )
    board["layer"][1]["bus"] = "b"
    with pytest.raises(InputError, match=r"(?s)both use the hardware SPI.*pin 7 serves both"):
        export_image(compile_design(board=board, angle=0, **BAND), tmp_path, format="firmware")
