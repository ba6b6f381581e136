"""Boards that every export must be right for."""

import pytest
from export.judges import NAMES
from peers import board_of
from support import BAND

from ttdcompiler import compile_design


@pytest.fixture(scope="session")
def oddly_named():
    board = board_of(*[(1, 3, 1)] * 7, (2, 3), name="int */ \\")
    board["panel"] = [{"rows": 1, "columns": 2, "bits": 1} for _ in NAMES[8:]]
    for group, name in zip(board["layer"] + board["panel"], NAMES, strict=True):
        group["name"] = name
    board["bus"] = [{"name": NAMES[3]}]
    board["chip"] = [{"layer": NAMES[0], "feeds": [0], "name": "reg"}]
    return compile_design(board=board, angle=[10, 20], **BAND)


@pytest.fixture(scope="session")
def tapered():
    """ADAR4000s and ADAR1000s that set the gain too."""
    image = compile_design(board="adar4000-reference", angle=[-30, 10], taper="hamming")
    assert any(codes.any() for name, codes in image.codes.items() if name.endswith(".gain"))
    return image


@pytest.fixture(scope="session")
def partly_connected():
    """Two chains, each with four antennas of its own, and an attenuator for each antenna."""
    board = board_of((2, 6, 0.25), (2, 6), rf_chains=2, connection="partial")
    board["layer"].append({"name": "attenuator", "part": "pe43711", "fanout": 1})
    design = {"beam": {"chain_angles": [[-20, 30], [10, 45]], "taper": "hamming"}}
    return compile_design(design, board=board, subcarriers=64, **BAND)


@pytest.fixture(scope="session")
def tiled():
    """A surface with a TTD for each 2 x 2 tile."""
    delay = {"tile": [2, 2], "bits": 7, "step": "0.1 ps"}
    board = {"name": "tiled", "panel": [{"name": "p", "rows": 4, "columns": 6, "bits": 4, "delay": delay}]}  # fmt: skip
    return compile_design(board=board, angle=[-15, 40], elevation=20, subcarriers=64, **BAND)


@pytest.fixture(
    params=[
        "chained",
        "addressed",
        "two_buses",
        "oddly_named",
        "tapered",
        "partly_connected",
        "tiled",
    ]
)
def image(request):
    return request.getfixturevalue(request.param)
