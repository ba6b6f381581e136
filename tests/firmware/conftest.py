import pytest

from ttdcompiler.link import script


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine slows the firmware's simulators, and that must cause no retry."""
    monkeypatch.setattr(script, "SLACK_S", 60)
