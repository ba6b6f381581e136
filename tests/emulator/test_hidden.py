"""The hidden board, against sums written out here."""

import numpy as np
import pytest
from support import C

import ttdcompiler
from ttdcompiler.emulator.whole_bench import Truth, hide, reveal
from ttdcompiler.image.setting import encode_settings
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.reading.library import read_board

CODES = np.array([3, 60, 17, 42, 9, 33, 50, 28])
PLACES = np.arange(8) - 3.5
CHAIN = {"layer": [{"name": "p", "kind": "phase", "bits": 6, "sense": "lag", "fanout": 8}]}


def changed(values, places, new):
    values = values.copy()
    values[places] = new
    return values


@pytest.mark.parametrize(
    ("miswire", "codes", "places"),
    [
        ("bit-order", np.array([int(f"{code:06b}"[::-1], 2) for code in CODES]), PLACES),
        ("inverted", 63 - CODES, PLACES),
        ("inverted,bit=4", CODES ^ 16, PLACES),
        ("sense", -CODES, PLACES),
        ("swapped,antenna=1,with=6", CODES, changed(PLACES, [1, 6], [2.5, -2.5])),
        ("reversed", CODES, -PLACES),
        ("dead,antenna=2", np.delete(CODES, 2), np.delete(PLACES, 2)),
        ("stuck,index=0,bit=5,level=1", changed(CODES, 0, 35), PLACES),
        ("unlatched,chip=2", changed(CODES, 2, 0), PLACES),
    ],
)
def test_each_miswiring_gives_the_field_that_it_should(miswire, codes, places):
    board = read_board(CHAIN)
    hidden = hide(board, 10e9, Truth(miswire=[miswire]), [Probe(angle=20)])
    (beam,) = encode_settings(board, {"p": CODES[None]})
    turns = places / 2 * np.sin(np.radians(20)) - codes / 64
    expected = np.exp(2j * np.pi * turns).sum() / 8
    assert hidden.field(beam.wire[None], np.array([10e9])).item() == pytest.approx(expected)


def test_a_near_probe_hears_each_antenna_from_its_own_distance():
    board, point = read_board(CHAIN), np.array([0.05, 0.02, 0.3])
    hidden = hide(board, 10e9, Truth(), [Probe(position=[f"{part} m" for part in point])])
    antennas = np.outer(PLACES * C / 20e9, [1, 0, 0])
    expected = np.exp(-2j * np.pi * 10e9 / C * np.linalg.norm(antennas - point, axis=1)).mean()
    field = hidden.field(encode_settings(board, {})[0].wire[None], np.array([10e9]))
    assert abs(field.item()) == pytest.approx(abs(expected))


def test_the_revealed_calibration_gives_the_hidden_board_its_beam(tmp_path):
    truth = Truth(feed_phase=180, cables="100 ps", cell_error="3 %")
    hidden = hide(read_board("adar4000-reference"), 12e9, truth, [Probe(angle=25)])
    reveal(hidden, tmp_path / "true.json")
    gains = []
    for calibration in ((), tmp_path / "true.json"):
        image = ttdcompiler.compile_design(
            board="adar4000-reference", angle=25, calibration=calibration, method="fast"
        )
        gains.append(np.abs(hidden.field(image.wire, np.linspace(10e9, 14e9, 9))).mean())
    assert gains[0] < 0.4 < 0.85 < gains[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--miswire stuk", "did you mean 'stuck'"),
        ("--miswire stuck,index=99,bit=1,level=0", "`index` from 0 to 7"),
        ("--miswire dead,layer=x,antenna=1", "no layer 'x'"),
        ("--noise 0.2", "--instrument: missing"),
        ("--instrument pnaa", "no instrument named"),
        ("--cables 100", "--cables: 100 has no unit"),
        ("--chain 1", "RF chains 0 to 0"),
    ],
)
def test_a_wrong_flag_is_named(ttdc, flags, message):
    assert message in ttdc("emulate", "--board", "cn0566", *flags.split(), status=2).err
