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


@pytest.fixture(params=["chained", "addressed", "two_buses", "oddly_named"])
def image(request):
    return request.getfixturevalue(request.param)
