"""What `calibrate` shows: its summary and its picture."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from measurements import compiled, line, rows, shifter, table, write_states
from peers import board_of

from ttdcompiler import calibrate
from ttdcompiler.calibration.plot import draw_calibrations


def test_a_perfect_part_is_summarized_without_rounding_noise(tmp_path, ttdc):
    write_states(tmp_path / "s", {k: line(0, -1e-9, k * 360 / 7) for k in range(7)})
    out = ttdc("calibrate", "s", "-o", "c.json").out
    assert "RMS error     0 deg" in out
    assert not re.search(r"\de-\d|-0\.00", out)


@pytest.mark.parametrize(("name", "mark"), [("p.png", b"\x89PNG"), ("p.SVG", b"nominal")])
def test_plot_writes_a_picture(tmp_path, ttdc, name, mark):
    table(tmp_path, rows("state,lag", [(k, 22 * k) for k in range(16)]))
    ttdc("calibrate", "t.csv", "-o", "c.json", "--part", "maps-010144", "--plot", name)
    assert mark in (tmp_path / name).read_bytes()


def test_a_picture_of_an_unknown_format_is_refused_before_anything_is_written(tmp_path, ttdc):
    write_states(tmp_path / "s", shifter())
    assert ".png or .svg" in ttdc("calibrate", "s", "-o", "c.json", "--plot", "p.doc", status=2).err
    assert not (tmp_path / "c.json").exists()


def test_the_figure_has_measured_beside_nominal_against_code_and_frequency(tmp_path):
    folder = write_states(tmp_path / "s", {k: line(300 + 42 * k, 1 + k) for k in range(8)})
    image = compiled(board_of((4, 3, 40)), calibrate(folder, tmp_path / "c.json"))
    figure, codes = Figure(), np.arange(8)
    draw_calibrations(figure, image.job.board, 10e9)
    delay, loss, lag_over_frequency, *_ = figure.axes
    np.testing.assert_allclose(
        [c.get_ydata() for c in delay.lines], [42 * codes, 40 * codes], atol=1e-4
    )
    np.testing.assert_allclose(
        [c.get_ydata() for c in loss.lines], [1 + codes, 0 * codes], atol=1e-4
    )
    gigahertz, lag = lag_over_frequency.collections[0].get_segments()[-1].T
    np.testing.assert_allclose(lag, 0.36 * gigahertz * 42 * 7, atol=1e-3)
