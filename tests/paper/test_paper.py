import csv

import numpy as np
import pytest

from ttdcompiler.paper import figures, setting
from ttdcompiler.solve.scene import restarts

NUMBERS = [5, 6, 7, 9, 10, 11, 12, 13, 14, 15]


def regenerate(ttdc, folder):
    """Table II's rows, and a function that looks up a curve of figures.csv."""
    table = ttdc("paper", "--seeds", 1, "-o", "out", "--json").json["table"]
    assert [(row["ranges"], row["long_ttds"], row["ttds"], row["bits"]) for row in table] == [
        ([62], 128, 128, 1024),
        ([56, 6], 32, 160, 768),
        ([56, 4], 32, 96, 512),
        ([], 0, 0, 0),
    ]
    assert all(row["our_rate"] > row["printed_rate"] for row in table)
    drawn = sorted(path.name for path in (folder / "out").glob("*.png"))
    assert drawn == [f"fig{number:02d}.png" for number in NUMBERS]

    def curve(*key):
        with (folder / "out/figures.csv").open() as file:
            return np.array([row[3:] for row in csv.reader(file) if tuple(row[:3]) == key], float).T

    antenna, error = curve("6", "Floating point", "double layer, 8x2")
    per_antenna = 2 * np.pi * 13.125e9 * 0.5e-3 * np.sin(np.pi / 4) / 299_792_458
    assert error == pytest.approx(antenna % 8 * per_antenna, abs=1e-5)  # eq. 24
    return table, curve


@pytest.fixture(autouse=True)
def fresh_cache():
    setting.solve.cache_clear()


def test_one_command_draws_every_figure(ttdc, tmp_path, monkeypatch):
    """With few starts and few points on each curve."""
    monkeypatch.setattr(restarts, "_STARTS_WHEN_SMALL", 2)
    monkeypatch.setattr(figures, "_POWERS_DBM", (10.0,))
    monkeypatch.setattr(figures, "_ERRORS", (0.0,))
    monkeypatch.setattr("ttdcompiler.paper.reproduce.fitted_gain_db", lambda *_: -125.5)
    regenerate(ttdc, tmp_path)


@pytest.mark.campaign
def test_one_command_regenerates_the_paper(ttdc, tmp_path):
    table, curve = regenerate(ttdc, tmp_path)
    assert table[0]["printed_rate"] == pytest.approx(3.36, abs=0.05)
    assert all(row["float_rate"] >= row["our_rate"] for row in table)
    assert (np.diff(curve("12", "ttdcompiler", "double layer, 8x4")[1]) > 0).all()
