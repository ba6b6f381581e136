"""With 32 antennas and 16 readings each: costly faults are named, and sound boards pass."""

import pytest
from diagnosis import ANTENNAS, SETUPS, campaign, trial


@pytest.mark.parametrize(("setup", "kind"), [(1, "stuck"), (0, None)])
def test_a_few_trials(setup, kind):
    result = trial(SETUPS[setup], kind, seed=0)
    assert result.outcome == "right", result
    assert result.readings <= 16 * ANTENNAS


@pytest.mark.campaign
@pytest.mark.parametrize(("setup", "trials"), [(0, 40), (1, 40), (2, 16), (3, 8)])
def test_a_costly_fault_is_named_in_95_percent_of_trials(setup, trials):
    results = campaign(SETUPS[setup], trials, faulty=True)
    assert sum(result.outcome == "right" for result in results) >= 0.95 * trials, results
    assert max(result.readings for result in results) <= 16 * ANTENNAS


@pytest.mark.campaign
def test_a_sound_board_raises_an_alarm_in_under_1_percent_of_trials():
    results = campaign(SETUPS[0], 100, faulty=False) + campaign(SETUPS[1], 50, faulty=False)
    assert sum(result.outcome != "right" for result in results) < 0.01 * len(results)
