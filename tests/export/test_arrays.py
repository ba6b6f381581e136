"""solution.npz, judged by plain sums."""

import numpy as np
import pytest
from export.judges import exported
from support import C


@pytest.mark.parametrize("board", ["partly_connected", "tiled"])
def test_a_sum_over_the_antennas_in_their_order_gives_the_gain(board, request, tmp_path):
    image = request.getfixturevalue(board)
    arrays, verdict = np.load(exported(image, tmp_path, "npz", beam=1)), image.verdict
    x, y, _ = image.positions.T
    for chain, weights in enumerate(arrays["F"].transpose(2, 0, 1)):
        angle, elevation = np.radians(
            [verdict.angle_deg[1, chain], verdict.elevation_deg[1, chain]]
        )
        nearer = x * np.sin(angle) * np.cos(elevation) + y * np.sin(elevation)
        field = (weights * np.exp(2j * np.pi * np.outer(arrays["frequencies_hz"], nearer) / C)).sum(
            1
        )
        power = np.mean(abs(field) ** 2) / np.count_nonzero(weights[0])
        assert 10 * np.log10(power) == pytest.approx(verdict.gain_db[1, chain], abs=1e-3)


def test_a_chain_has_zeros_at_the_antennas_of_the_others(partly_connected, tmp_path):
    weights = np.load(exported(partly_connected, tmp_path, "npz"))["F"]
    assert (weights != 0).all(axis=0).T.tolist() == [
        [True] * 4 + [False] * 4,
        [False] * 4 + [True] * 4,
    ]
