import csv

import numpy as np
import pytest


def test_one_command_regenerates_the_paper(ttdc, tmp_path):
    table = ttdc("paper", "--seeds", 1, "-o", "out", "--json").json["table"]
    assert [(row["ranges"], row["long_ttds"], row["ttds"], row["bits"]) for row in table] == [
        ([62], 128, 128, 1024),
        ([56, 6], 32, 160, 768),
        ([56, 4], 32, 96, 512),
        ([], 0, 0, 0),
    ]
    assert all(row["our_rate"] > row["printed_rate"] for row in table)
    numbers = [5, 6, 7, 9, 10, 11, 12, 13, 14, 15]
    assert sorted(path.name for path in (tmp_path / "out").glob("*.png")) == [
        f"fig{n:02d}.png" for n in numbers
    ]

    def curve(*key):
        with (tmp_path / "out/figures.csv").open() as file:
            return np.array([row[3:] for row in csv.reader(file) if tuple(row[:3]) == key], float).T

    antenna, error = curve("6", "Floating point", "double layer, 8x2")
    per_antenna = 2 * np.pi * 13.125e9 * 0.5e-3 * np.sin(np.pi / 4) / 299_792_458
    assert error == pytest.approx(antenna % 8 * per_antenna, abs=1e-5)  # eq. 24
    assert (np.diff(curve("12", "ttdcompiler", "double layer, 8x4")[1]) > 0).all()
