import pytest

from ttdcompiler import save_image
from ttdcompiler.link import script


@pytest.fixture
def slack(monkeypatch):
    """Long, so that a busy machine causes no retries. Tests that wait for timeouts shorten it."""

    def set_to(seconds):
        monkeypatch.setattr(script, "SLACK_S", seconds)

    set_to(10)
    return set_to


@pytest.fixture
def saved(tmp_path):
    return lambda image: save_image(image, tmp_path / "image")
