"""solution.npz, judged by plain sums."""

import numpy as np
import pytest
from export.judges import exported
from support import C

from ttdcompiler import compile_design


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


def test_a_sum_gives_the_rate_with_panel_delays_a_direct_path_and_partial_connection(tmp_path):
    delay = {"tile": [1, 2], "bits": 5, "step": "20 ps"}
    board = {
        "name": "b", "rf_chains": 2, "connection": "partial",
        "layer": [{"name": "s", "kind": "phase", "bits": 5, "fanout": 4}],
        "panel": [{"name": "small", "rows": 1, "columns": 3, "bits": 2},
                  {"name": "timed", "rows": 2, "columns": 8, "bits": 2, "delay": delay}],
    }  # fmt: skip
    scene = {
        "power": "0 dBm", "noise": "-90 dBm", "gain_to_panel": "-40 dB", "gain_to_user": "-50 dB",
        "base_station": {"position": ["0 m", "0 m", "1 m"]},
        "panel": [{"position": [f"{x} m", "8 m", "1 m"], "normal": [-x, 0, 0]} for x in (5, -5)],
        "user": [{"position": ["1 m", "13 m", "1 m"], "gain_direct": "-85 dB", "weight": 2},
                 {"position": ["-2 m", "10 m", "1 m"]}],
    }  # fmt: skip
    image = compile_design(
        {"scene": scene}, board=board, carrier=10e9, bandwidth=2e9, subcarriers=4
    )
    assert np.ptp(image.codes["timed.delay"]) > 0
    a = np.load(exported(image, tmp_path, "npz", force=True))
    channel = a["direct"] + np.einsum("rmki,ri,rmin->mkn", a["f"], a["phi"], a["G"])
    power = abs(channel @ a["F"] @ a["d"]) ** 2
    own = np.einsum("mkk->mk", power)
    rates = np.log2(1 + own / (power.sum(axis=2) - own + a["noise_w"])).mean(axis=0)
    assert rates.sum() == pytest.approx(image.verdict.rate)
    assert a["user_weights"].tolist() == [2, 1]
