import pytest

from ttdcompiler import save_image
from ttdcompiler.link import iiod, script


@pytest.fixture
def patience(monkeypatch):
    """On real ports, a busy machine must cause no retry. Time-outs are tested on simulated time."""
    monkeypatch.setattr(script, "SLACK_S", 60)
    monkeypatch.setattr(iiod, "_TIMEOUT_S", 60)


@pytest.fixture
def saved(tmp_path):
    return lambda image: save_image(image, tmp_path / "image")
