"""What the emulator says of the beam that it has been given."""

import re

import pytest
from cables import Rig
from ttdsim.serial.faults import Faults

from ttdcompiler import compile_design
from ttdcompiler.emulator.controllers import Emulator
from ttdcompiler.spec.reading.library import read_board

BAND = {"carrier": 1e10, "bandwidth": 1e8, "method": "fast"}
TILED = {"name": "p", "rows": 4, "columns": 4, "bits": 4, "delay": {"part": "adar4000", "tile": [2, 2], "select": 1}}  # fmt: skip
PARTIAL = {"rf_chains": 2, "connection": "partial", "layer": [{"name": "x", "part": "adar1000", "fanout": 4}]}  # fmt: skip


def pointing(image, emulator):
    rig = Rig(image, Faults())
    rig.flash(0)
    for transfer in rig.latched:
        emulator.hardware.transfer(*transfer)
    return emulator.pointing()


@pytest.mark.parametrize("board", [{"panel": [TILED]}, PARTIAL], ids=["tiled", "partial"])
@pytest.mark.parametrize("knows_image", [False, True])
def test_it_points_where_the_beam_does_in_any_order_of_elements(board, knows_image):
    image = compile_design(board=board, angle=-40, **BAND)
    emulator = Emulator(image.job.board, image=image if knows_image else None, carrier="10 GHz")
    angles = [float(angle) for angle in re.findall(r"points at (\S+)", pointing(image, emulator))]
    assert angles == pytest.approx([-40] * image.job.board.rf_chains, abs=2)


def test_an_emulator_of_the_plain_board_shows_a_taper():
    image = compile_design(
        {"board": "cn0566", "beam": {"angle": 20, "taper": "hann"}}, method="fast"
    )
    said = pointing(image, Emulator(read_board("cn0566")))
    gain = float(re.fullmatch(r"latched: chain 0 points at \S+ deg \((\S+) dB\)", said)[1])
    assert gain == pytest.approx(image.verdict.gain_db[0, 0], abs=0.2)
    assert gain < -3
