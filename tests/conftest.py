import json
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from support import EXAMPLES

import ttdcompiler
from ttdcompiler.cli import main

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def ttdc(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = Run(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return run


@pytest.fixture(scope="session")
def paper_image():
    return ttdcompiler.compile_design(EXAMPLES / "paper.toml")


@pytest.fixture(scope="session")
def chained():
    """A codebook for the paper's board, which is one shift register."""
    return ttdcompiler.compile_design(board="paper-8x4", angle=[-40, -12, 5, 23, 45])


@pytest.fixture(scope="session")
def addressed():
    """ADAR4000s and ADAR1000s on three selects."""
    return ttdcompiler.compile_design(board="adar4000-reference", angle=[-30, 10, 40])


@pytest.fixture(scope="session")
def cn0566():
    return ttdcompiler.compile_design(board="cn0566", angle=[-20, 0, 35])


@pytest.fixture(scope="session")
def two_buses():
    """Two chains that share a latch line, and a bit-banged bus in SPI mode 3."""
    board = {
        "name": "two buses",
        "bus": [
            {"name": "a", "latch_select": 2},
            {"name": "b", "mode": 3, "clock_pin": 4, "data_pin": 5, "select_pins": [6]},
        ],
        "layer": [
            {"name": "x", "kind": "delay", "fanout": 2, "bits": 5, "step": "9 ps", "invert": [1]},
            {"name": "y", "kind": "delay", "fanout": 2, "bits": 3, "step": "20 ps", "select": 1,
             "complementary": True, "bit_order": "lsb"},
            {"name": "z", "part": "maps-010144", "fanout": 2, "bus": "b"},
        ],
    }  # fmt: skip
    return ttdcompiler.compile_design(board=board, carrier=10e9, bandwidth=2e9, angle=[-25, 40])
