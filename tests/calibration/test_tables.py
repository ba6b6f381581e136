"""Headings, signs and units in tables."""

import numpy as np
import pytest
from measurements import assert_holds, compiled, line, noted, rows, stored, table
from peers import board_of

from ttdcompiler import InputError, calibrate

TRUTH = {0: line(0, 4), 1: line(0, 7, 90)}
RATIOS = (10 ** (-4 / 20), 10 ** (-7 / 20))


def two_states(tmp_path, heading, phases=(0, -90), levels=(4, 7), **flags):
    text = rows(heading, zip((0, 1), phases, levels, strict=True))
    return calibrate(table(tmp_path, text), tmp_path / "c.json", **flags)


@pytest.mark.parametrize(
    ("heading", "phases", "levels", "flags"),
    [
        ("States,Phase Shift (deg),IL (dB)", (0, -90), (4, 7), {}),
        ("State #,Phase Lag [°],InsertionLoss", (0, 90), (4, 7), {}),
        ("code,Phase Delay (deg),Attenuation (dB)", (0, 90), (4, 7), {}),
        ("state,S21(DEG),S21(DB)", (0, -90), (-4, -7), {}),
        ("state,Relative Phase (rad),Amplitude (V/V)", (0, -np.pi / 2), RATIOS, {}),
        ("state,Measured Phase (deg),Loss at 25C (dB)", (0, -90), (4, 7), {}),
        ("state,phase,Insertion Loss (dB)", (0, -90), (-4, -7), {}),
        ("state,phase,loss", (0, -90), (-4, -7), {"magnitude": "gain"}),
        ("state,phase,S21 Mag", (0, -90), RATIOS, {"magnitude": "linear"}),
        ("state,Phase Shift (deg),S21 (dB)", (0, 90), (4, 7), {"sign": "lag", "magnitude": "loss"}),
        ("Zustand,Winkel,Dämpfung", (0, 90), (4, 7), {"column": ["Zustand=state", "Winkel=lag", "dämpfung=loss"]}),
    ],
)  # fmt: skip
def test_headings_are_understood(tmp_path, heading, phases, levels, flags):
    assert_holds(two_states(tmp_path, heading, phases, levels, **flags), TRUTH)


@pytest.mark.parametrize(
    "other",
    [
        "Delta",
        "Mode",
        "Phase Error (deg)",
        "Return Loss (dB)",
        "S11 (dB)",
        "Temperature (F)",
        "Desired Phase (deg)",
    ],
)
def test_a_column_that_means_nothing_to_us_is_noted_and_skipped(tmp_path, other):
    text = f"state,{other},phase_deg,loss_db\n0,1,0,4\n1,2,-90,7\n"
    result = calibrate(table(tmp_path, text), tmp_path / "c.json")
    assert_holds(result, TRUTH)
    assert noted(result, f"the column {other!r} was not used")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state,phase,loss\n0,0,-4\n1,-90,-7\n", "7 dB of loss.*7 dB of gain.*--magnitude"),
        ("state,phase,S21 Mag\n0,0,0.631\n1,-90,0.7\n", "-4.0 dB.*--magnitude linear"),
        ("state,phase (turns)\n0,0\n1,0.25\n", "no unit that we know"),
        ("antenna,phase\n0,0\n1,-2.9\n2,1.2\n", "radians"),
        ("antenna,Phase Shift (deg)\n0,0\n1,40\n", "--sign lag"),
        ("state,S21 (deg),S31 (deg)\n0,0,0\n1,9,9\n", "S21, S31; pick one"),
        ("State,Binary Word,lag\n1,00,0\n2,01,90\n", "'State', 'Binary Word' all give the state"),
        ("state,Winkel,IL\n0,0,1\n1,9,1\n", "the other columns are 'Winkel'"),
    ],
)
def test_a_table_with_two_readings_is_asked(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        calibrate(table(tmp_path, text), tmp_path / "c.json")


def test_column_picks_among_several_and_the_error_lists_them(tmp_path, ttdc):
    table(tmp_path, "state,Lag at 2.2 GHz (deg),Lag at 2.4 GHz (deg)\n0,0,0\n1,80,88\n")
    error = ttdc("calibrate", "t.csv", "-o", "c.json", status=2).err
    assert "'Lag at 2.2 GHz (deg)', 'Lag at 2.4 GHz (deg)'" in error
    run = ttdc("calibrate", "t.csv", "-o", "c.json", "--column", "lag at 2.4 GHz (deg)", "--json")
    assert [run.json["findings"][0][key] for key in ("range", "frequency_hz")] == pytest.approx(
        [88, 2.4e9]
    )


def test_a_misspelt_pick_is_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean 'phase'"):
        two_states(tmp_path, "state,phase,loss", column="phsae")


def test_a_table_at_one_frequency_serves_a_narrow_band_only(tmp_path):
    text = rows("state,frequency,lag_deg", [(k, "10GHz", 88 * k) for k in range(4)])
    result = calibrate(table(tmp_path, text), tmp_path / "c.json")
    assert noted(compiled(board_of((4, 2)), result), "measured at 10 GHz alone")
    for band in ({"bandwidth": 2e9}, {"carrier": 8e9}):
        with pytest.raises(InputError, match=r"says little outside 9.5 GHz to 10.5 GHz"):
            compiled(board_of((4, 2)), result, **band)


def test_a_delay_measured_at_one_frequency_keeps_its_slope(tmp_path):
    text = rows(
        "state,Phase at 10 GHz", [(k, np.angle(line(41 * k)[20], deg=True)) for k in range(8)]
    )
    result = calibrate(table(tmp_path, text), tmp_path / "c.json", sign="s21")
    (placed,) = compiled(board_of((4, 3, 40)), result).job.board.measured
    expected = [line(41 * k)[20] for k in range(8)]
    np.testing.assert_allclose(placed.response(np.array([10e9]))[:, 0], expected, atol=1e-6)
    assert placed.group_delays(9.8e9, 10.2e9) * 1e12 == pytest.approx(40 * np.arange(8))


def test_phases_that_are_unwrapped_already_stay_so(tmp_path):
    delays = [0.9, 1.1, 2.95, 1.05]
    cells = [(n, f, -360 * f * ns) for n, ns in enumerate(delays) for f in (2.5, 3, 3.5)]
    result = calibrate(
        table(tmp_path, rows("antenna,Freq (GHz),Phase (deg)", cells)), tmp_path / "c.json"
    )
    assert stored(result).group_delays(2.5e9, 3.5e9) * 1e9 == pytest.approx(delays)


def test_a_group_delay_over_frequency_is_integrated(tmp_path):
    cells = [(0, f, 100 + 20 * (f - 9)) for f in (9, 10, 11)]
    result = calibrate(
        table(tmp_path, rows("state,freq (GHz),Group Delay (ps)", cells)), tmp_path / "c.json"
    )
    phase = stored(result).phase(np.array([9e9, 11e9]))[0]
    assert (phase[0] - phase[1]) / (2 * np.pi * 2e9) == pytest.approx(120e-12)


def test_a_reference_row_and_a_footnote_are_no_states(tmp_path):
    text = "state,lag,loss\nThru,10,1\n0,10,5\n1,100,8\nMeasured on the evaluation board\n"
    assert_holds(calibrate(table(tmp_path, text), tmp_path / "c.json", reference="thru"), TRUTH)
