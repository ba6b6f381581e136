"""What the readings cannot settle is said, and bad readings give no profile."""

import pytest
from diagnoses import ROW, SHIFTERS, TREE, TTDS, diagnosed, mended_table, summaries
from diagnosis import board_of, hidden_bench

from ttdcompiler import InputError, MismatchError
from ttdcompiler.bench.diagnose.procedure import diagnose


def said(outcome):
    return "\n".join(outcome.diagnosis.unsettled)


def test_power_at_one_place_shows_neither_the_sense_nor_the_order():
    outcome = diagnosed(ROW, "sense", "swapped,antenna=1,with=5", probe=20)
    assert summaries(outcome) == []
    assert "lead against lag" in said(outcome)
    assert "Add a second --probe" in said(outcome)
    assert "the order of the antennas" in said(outcome)


def test_two_probes_settle_both():
    assert "lead against lag" not in said(outcome := diagnosed(ROW))
    assert "the order of the antennas" not in said(outcome)


def test_a_finding_that_has_a_twin_is_not_settled_and_the_profile_says_so():
    outcome = diagnosed(TREE, "inverted,layer=ttd", probe=20)
    (finding,) = outcome.diagnosis.findings
    assert not finding.settled
    assert "layer 'ttd' has all its pins inverted" in said(outcome) + finding.summary
    assert mended_table(TREE, outcome)["unconfirmed"] == [f"whether {finding.summary}"]


def test_unknown_feeds_hide_the_level_of_a_stuck_bit():
    outcome = diagnosed(ROW, "stuck,index=3,bit=3,level=1", probe=20)
    (finding,) = outcome.diagnosis.findings
    assert (finding.kind, finding.devices, finding.bits, finding.level) == (
        "stuck",
        (3,),
        (3,),
        None,
    )
    assert "is stuck at 0 or at 1" in said(outcome)


def test_probes_that_alias_name_the_swaps_they_would_miss():
    # On a half-wave array these see antennas four apart in the same phase.
    assert "12 of the 66 pairs" in said(diagnosed(ROW, probe=[30, 0]))


def test_a_cell_of_a_whole_turn_is_named_as_hidden_from_power():
    board = board_of(TTDS | {"step": "12.5 ps"}, SHIFTERS)
    assert "bits 3 and 4 of layer 'ttd'" in said(diagnosed(board, probe=20))


def test_a_repaired_antenna_is_pointed_out():
    outcome = diagnosed(ROW | {"fault": [{"antenna": 2}]}, probe=20, true={"board": ROW})
    assert "antenna 2: listed as dead, yet heard" in said(outcome)


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"true": {"board": board_of(TTDS | {"step": "13 ps"}, SHIFTERS)}}, "layer 'ttd' are off"),
        ({"true": {"probe": [20, 20]}}, "the probes disagree"),
        ({"floor": -18}, "too noisy|no signal"),
        ({"overload": -12}, "overload"),
        (
            {"miswire": [f"unlatched,chip={chip}" for chip in range(12)]},
            "ignores the board|no fault",
        ),
    ],
)
def test_readings_that_fit_no_profile_are_refused(truth, message):
    with pytest.raises(MismatchError, match=message):
        diagnose(hidden_bench(TREE, [20, -7], unaligned=True, **truth)[0])


def test_an_instrument_on_another_chain_is_refused():
    bench, _ = hidden_bench(ROW | {"rf_chains": 2}, 20, unaligned=True, chain=1)
    bench.chain = 0
    with pytest.raises(MismatchError, match="Check --chain"):
        diagnose(bench)


def test_too_few_readings_are_refused_before_any_is_taken():
    bench, _ = hidden_bench(TREE, 20)
    with pytest.raises(InputError, match=r"--readings: .* at least \d+"):
        diagnose(bench, readings=40)
    assert bench.taken == 0
