"""Tables whose headings or layout could be taken for something else."""

import json
import re

import numpy as np
import pytest
from measurements import noted, rows, table

from ttdcompiler import InputError, calibrate

LAGS = (0, 40, 95, 170)


def read(tmp_path, text, **flags):
    return calibrate(table(tmp_path, text), tmp_path / "c.json", **flags)


def lags_at(result, frequency=2e9):
    """By code, from the file as docs/formats.md defines it."""
    (measured,) = json.loads(result.path.read_text())["measured"]
    return {
        state["code"]: pytest.approx(360 * frequency * state["delay_s"] - state["phase_deg"][0])
        for state in measured["state"]
    }


def first_flag(error):
    return re.search(r'--column "([^"]+)"', str(error.value))[1]


@pytest.mark.parametrize(
    ("heading", "per_degree"),
    [
        ("Phase adjust (deg)", 1),
        ("Phase weight (deg)", 1),
        ("Required phase (deg)", 1),
        ("phase_corrections_rad", np.pi / 180),
        ("Delay to add (ps)", -1e12 / 360 / 2e9),
        ("Deskew delay (ns)", -1e9 / 360 / 2e9),
    ],
)
def test_corrections_are_asked_about_and_the_first_flag_inverts_them(tmp_path, heading, per_degree):
    text = rows(f"antenna,{heading}", [(n, lag * per_degree) for n, lag in enumerate(LAGS)])
    with pytest.raises(InputError, match="they are opposites") as error:
        read(tmp_path, text)
    assert lags_at(read(tmp_path, text, column=[first_flag(error)])) == dict(enumerate(LAGS))


@pytest.mark.parametrize(
    "heading",
    [
        "Phase (0.1 deg)",
        "Phase (deg x10)",
        "Phase (π rad)",
        "-Phase (deg)",
        "Round-trip delay (ps)",
    ],
)
def test_a_multiple_is_not_taken_for_the_quantity(tmp_path, heading):
    with pytest.raises(InputError, match="a multiple of the"):
        read(tmp_path, rows(f"antenna,{heading}", enumerate(LAGS)))


@pytest.mark.parametrize("heading", ["Lag (0-360 deg)", "Lag 1 (deg)", "Lag (deg) at 10 GHz"])
def test_other_numbers_in_a_heading_are_no_factors(tmp_path, heading):
    result = read(tmp_path, rows(f"antenna,{heading}", enumerate(LAGS)))
    assert lags_at(result) == dict(enumerate(LAGS))


def test_an_unknown_word_on_a_path_is_noted(tmp_path):
    result = read(tmp_path, rows("antenna,Fudge phase (deg)", enumerate(LAGS)))
    assert noted(result, "was read as the phase that each path has")


def test_a_reflection_is_not_taken_for_a_path_without_a_word(tmp_path):
    text = rows("antenna,S11 (deg)", [(n, -lag) for n, lag in enumerate(LAGS)])
    with pytest.raises(InputError, match="--parameter S11"):
        read(tmp_path, text)
    assert lags_at(read(tmp_path, text, parameter="S11")) == dict(enumerate(LAGS))
    folder = tmp_path / "ports"
    folder.mkdir()
    for antenna, lag in enumerate(LAGS):
        (folder / f"antenna{antenna}.s1p").write_text(f"# GHz S MA R 50\n2 0.9 {-lag}\n")
    assert noted(calibrate(folder, tmp_path / "c.json"), "If it is a reflection")


@pytest.mark.parametrize(
    "text",
    [
        "antenna,lag\n1 (ref),10\n2,50\n",
        "# state lag_deg\n0.0e+00 1.0e+01\n1.0e+00 5.0e+01\n",
        "state,lag\n0,10\n1,50\n,\nAverage,30\nRMS error,2\n",
        "Mode,state,lag\nMax,0,10\nMax,1,50\n",
        "state,Measured (deg)\n0,-10\n1,-50\n",
        "Applied Voltage,lag\n0.5,10\n1.5,50\n",
        "state,Freq (GHz),lag\n0,2,10\n,2.1,11\n1,2,50\n,2.1,52\n",
        'state,"dB(S(Port2,Port1)) []","ang_deg(S(Port2,Port1)) [deg]"\n0,-1,-10\n1,-1,-50\n',
        'state,"cang_deg(St(In_T1,In_T1)) [deg]","cang_deg(St(Out_T1,In_T1)) [deg]"\n0,7,-10\n1,9,-50\n',
    ],
)
def test_layouts_of_spreadsheets_and_simulators_are_read(tmp_path, text):
    assert lags_at(read(tmp_path, text)) == {0: 10, 1: 50}


@pytest.mark.parametrize("heading", ["|S21|", "S21(MAG)"])
def test_a_modulus_is_a_ratio(tmp_path, heading):
    result = read(tmp_path, f"state,lag,{heading}\n0,0,0.1\n1,90,1\n")
    (measured,) = json.loads(result.path.read_text())["measured"]
    assert [state["loss_db"] for state in measured["state"]] == [[20], [0]]


def test_the_flag_that_is_offered_names_one_of_two_like_headings(tmp_path):
    text = "state,Formatted Data,Formatted Data\n0,-10,0\n1,-50,0\n"
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert lags_at(read(tmp_path, text, column=[first_flag(error)])) == {0: 10, 1: 50}


def test_a_simulators_variable_is_offered_as_the_state(tmp_path):
    text = "n [],Freq [GHz],lag\n0,2,10\n0,2.1,11\n1,2,50\n1,2.1,52\n"
    with pytest.raises(InputError, match="a sweep for each value") as error:
        read(tmp_path, text)
    assert lags_at(read(tmp_path, text, column=[first_flag(error)])) == {0: 10, 1: 50}


def test_one_missing_state_among_bare_degrees_does_not_shift_the_codes(tmp_path):
    errors = np.random.default_rng(0).normal(0, 3, 64)
    text = rows("state,lag", [(k * 5.625, k * 5.625 + errors[k]) for k in range(64) if k != 50])
    board = {
        "band": {"carrier": "3 GHz", "bandwidth": "10 MHz"},
        "layer": [{"name": "x", "part": "maps-010164", "fanout": 8}],
    }
    with pytest.raises(InputError, match="--labels deg"):
        read(tmp_path, text, board=board)
    assert set(lags_at(read(tmp_path, text, board=board, labels="deg"))) == set(range(64)) - {50}


def test_an_attenuator_is_asked_for_its_loss_and_not_for_a_phase(tmp_path):
    with pytest.raises(InputError, match="no `loss` or `gain` column"):
        read(tmp_path, "Set (dB),Measured (dB)\n0,1.5\n0.5,2\n")


@pytest.mark.parametrize(
    "other", ["Delay (ns/m)", "Phase (deg/GHz)", "Settling delay (ms)", "Theoretical Phase (deg)"]
)
def test_a_figure_beside_the_response_is_left_out(tmp_path, other):
    result = read(tmp_path, rows(f"state,lag_deg,{other}", [(0, 10, 4), (1, 50, 5)]))
    assert lags_at(result) == {0: 10, 1: 50}
    assert noted(result, f"{other!r} was not used")


@pytest.mark.parametrize("heading", ["Mag (%)", "Amplitude (mV)", "Amplitude"])
def test_amplitudes_on_a_linear_scale_are_not_taken_for_decibels(tmp_path, heading):
    text = rows(f"state,lag_deg,{heading}", [(0, 0, 80), (1, 90, 40)])
    with pytest.raises(InputError, match="--magnitude linear"):
        read(tmp_path, text)
    assert np.ptp(read(tmp_path, text, magnitude="linear").findings[0].loss_db) == pytest.approx(
        6.0206, abs=1e-4
    )


@pytest.mark.parametrize(
    ("title", "hertz"),
    [
        ("Measured at 5.8 GHz", 5.8e9),
        ("# PS-1, Frequency:,2400,MHz", 2.4e9),
        ("f = 2,4 GHz", 2.4e9),
        ("A 2-6 GHz phase shifter", None),
        ("Frequency: 2 GHz to 6 GHz", None),
        ("IF bandwidth 1 kHz", None),
    ],
)
def test_a_table_of_phases_is_at_the_frequency_in_its_title(tmp_path, title, hertz):
    result = read(tmp_path, rows(f"{title}\nstate,lag_deg", enumerate(LAGS)))
    assert result.findings[0].frequency_hz == hertz
    delays = read(tmp_path, rows(f"{title}\nstate,delay_ps", enumerate(LAGS)))
    assert delays.findings[0].frequency_hz is None


def test_a_phase_is_not_added_to_its_own_group_delay(tmp_path):
    cells = [(n, lag, 1000 + 30 * n) for n, lag in enumerate(LAGS)]
    text = rows("Element,Lag (deg),Group Delay (ps)", cells)
    with pytest.raises(InputError, match="may be the whole phase") as error:
        read(tmp_path, text)
    whole, *added = re.findall(r'--column "([^"]+)"', str(error.value))
    result = read(tmp_path, text, column=whole.replace("FREQUENCY", "2 GHz"))
    assert [lag.expected % 360 for lag in lags_at(result).values()] == pytest.approx(LAGS)
    result = read(tmp_path, text, column=added)
    assert lags_at(result)[1] == 40 + 720 * 1.03
    assert noted(result, "was added to the phase")
