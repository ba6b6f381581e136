"""The sign of the phases of paths, which have no profile to be held against."""

import pytest
from measurements import FREQUENCIES, noted, rows, stored, table

from ttdcompiler import InputError, calibrate

LAGS = (735, 960, 812, 1010)


def paths(tmp_path, heading, phases, **flags):
    text = rows(f"antenna,{heading}", enumerate(phases))
    return calibrate(table(tmp_path, text), tmp_path / "c.json", **flags)


def lags_of(result):
    return tuple(-state.phase_deg[0] for state in stored(result).states)


@pytest.mark.parametrize("heading", ["Phase (deg)", "Lead/lag (deg)", "Phase (lag negative) deg"])
def test_paths_that_may_be_lags_are_asked(tmp_path, heading):
    with pytest.raises(InputError, match=r"--sign lag.*--sign s21"):
        paths(tmp_path, heading, LAGS)
    assert lags_of(paths(tmp_path, heading, LAGS, sign="lag")) == LAGS


def test_a_sign_that_nothing_can_test_is_noted(tmp_path):
    result = paths(tmp_path, "phase", [0, 20, -100, 150])
    assert lags_of(result) == (0, -20, 100, -150)
    assert noted(result, "'phase' was read as S21's phase in degrees")


def test_a_sign_that_is_known_gets_no_note(tmp_path):
    assert not paths(tmp_path, "lag_deg", LAGS).notes
    assert not paths(tmp_path, "S21 (deg)", [0, 20, -100, 150]).notes
    assert not paths(tmp_path, "phase_deg", [0, 20, -100, 150], sign="s21").notes
    falling = [(n, f, -360 * f * (n + 1) * 1e-10) for n in range(2) for f in FREQUENCIES]
    file = table(tmp_path, rows("antenna,freq_hz,phase_deg", falling))
    assert not calibrate(file, tmp_path / "c.json").notes


def test_delays_that_are_all_negative_are_noted(tmp_path):
    assert noted(paths(tmp_path, "delay_ps", [-900, -950]), "every delay is negative")
    assert not paths(tmp_path, "delay_ps", [0, -50]).notes
