"""TTDs on a surface."""

import tomllib

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import diric
from support import EXAMPLES, with_codes

from ttdcompiler import InputError, compile_design, load_image, save_image, simulate, verify_image

DELAY = {"tile": [2, 2], "bits": 4, "step": "10 ps"}
PANEL = {"name": "p", "rows": 2, "columns": 4, "bits": 4, "delay": DELAY}


def compiled(panel, **keys):
    board = {"panel": [panel], **keys}
    return compile_design(board=board, carrier=10e9, bandwidth=1e9, angle=35, max_loss=400)


def squint_db(width):
    """Mean gain over a 10% band of runs of `width` half-wave elements that are set by phase."""
    slope = np.pi * (np.sin(np.radians(30)) + np.sin(np.radians(45)))
    return 10 * np.log10(quad(lambda off: diric(slope * off, width) ** 2, -0.05, 0.05)[0] / 0.1)


@pytest.mark.parametrize(("tile", "width"), [(None, 32), ([32, 8], 8), ([4, 4], 4), ([1, 1], 1)])
def test_delays_win_back_the_squint_of_all_but_one_tiles_width(tile, width):
    design = tomllib.loads((EXAMPLES / "surface-with-delays.toml").read_text())
    panel = design["board"]["panel"][0]
    panel["bits"] = 8  # so that rounding the phases costs nothing
    panel["delay"] = tile and panel["delay"] | {"tile": tile}
    image = compile_design(design, method="fast", subcarriers=64)
    assert image.verified
    assert image.verdict.gain_db[0, 0] == pytest.approx(squint_db(width), abs=0.01)
    assert squint_db(32) < -3


def test_elements_and_tiles_count_in_reading_order_in_codes_bytes_and_weights(tmp_path):
    image = load_image(save_image(compiled(PANEL), tmp_path))
    image = with_codes(image, p=range(8), **{"p.delay": [0xA, 0xB]})
    assert [frame.data.hex() for frame in image.frames()] == ["ab01234567"]
    assert verify_image(image).verified
    simulated = simulate(image)
    delays = 10e-12 * np.array([10, 10, 11, 11, 10, 10, 11, 11])
    expected = np.exp(-2j * np.pi * (np.outer(image.frequencies, delays) + np.arange(8) / 16))
    np.testing.assert_allclose(simulated.reflections["p"], expected, atol=1e-12)
    np.testing.assert_allclose(simulated.weights[0], expected, atol=1e-12)


def test_faults_name_elements_and_tiles_in_reading_order():
    faults = [
        {"layer": "p", "index": 2, "dead": True},
        {"layer": "p.delay", "index": 1, "bit": 3, "stuck": 1},
    ]
    image = compiled(PANEL, fault=faults)
    assert image.verified
    assert image.codes["p.delay"][0, 1] & 8
    assert np.flatnonzero(simulate(image).reflections["p"][0] == 0).tolist() == [2]


def test_the_ttds_may_be_a_part_on_the_panels_own_controller():
    delay = {"part": "adar4000", "tile": [1, 2], "select": 1}
    image = compiled(PANEL | {"delay": delay, "link": {"baud": 9600}})
    assert image.verified
    assert image.codes["p.delay"].shape == (1, 4)
    assert {(f.controller, f.bus, f.select) for f in image.frames()} == {
        ("p", "p", 0),
        ("p", "p", 1),
    }


@pytest.mark.parametrize(
    ("delay", "cause"),
    [
        ({"tile": [2, 3]}, r"panel\[0\].delay.tile: must divide 2 rows and 4 columns"),
        ({"kind": "phase"}, r"delay.kind: must be 'delay'"),
        ({"part": "adar400"}, r"delay.part: .*did you mean 'adar400"),
        ({"name": "p"}, "two layers or panels are named 'p'"),
    ],
)
def test_mistakes_in_a_panels_delays(delay, cause):
    with pytest.raises(InputError, match=cause):
        compiled(PANEL | {"delay": DELAY | delay})
