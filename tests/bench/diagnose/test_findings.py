"""Each kind of fault is named, on true boards that ttdsim plays with unaligned feeds."""

import numpy as np
import pytest
from diagnoses import ROW, SHIFTERS, TREE, TTDS, chips, diagnosed, error_db, mended_table, summaries
from diagnosis import board_of, hidden_bench

LIT = {"source": {"position": ["-0.5 m", "0 m", "1.4 m"]}}
TILED = {
    "band": {"carrier": "28 GHz", "bandwidth": "2 GHz"},
    "panel": [
        {"name": "ris", "rows": 2, "columns": 6, "bits": 2}
        | {"delay": {"tile": [2, 2], "bits": 5, "step": "5 ps"}}
    ],
}
ATTENUATED = board_of(SHIFTERS | {"fanout": 12}, {"name": "pad", "part": "hmc542b", "fanout": 1})


def check(board, miswire, expected, *, true=None, design=None, chain=0, **bench):
    """The findings are these, and only the mended profile gives the beams that it promises."""
    truth = {"true": true, "design": design, "chain": chain}
    outcome = diagnosed(board, *miswire, **truth, **bench)
    assert summaries(outcome) == expected
    assert all(finding.settled for finding in outcome.diagnosis.findings)
    _, with_equal_feeds = hidden_bench(board, 0, miswire=miswire, **truth)
    assert error_db(mended_table(board, outcome), with_equal_feeds, design, chain) < 0.03
    assert error_db(board, with_equal_feeds, design, chain) > 0.1


@pytest.mark.parametrize(
    ("board", "miswire", "summary"),
    [
        (TREE, "bit-order", "layer 'shifter' takes its bits in the opposite order"),
        (TREE, "inverted,layer=ttd", "layer 'ttd' has all its pins inverted"),
        (TREE, "reversed", "the antennas are reversed"),
        (TREE, "swapped,antenna=2,with=7", "antennas 2 and 7 are swapped"),
        (TREE, "unlatched,layer=ttd,chip=1", "chip 'ttd 1' (antennas 3 to 5) never latches"),
        ("cn0566", "inverted,bit=5", "layer 'shifter' has bit 5 inverted"),
        ("cn0566", "swapped,antenna=2,with=5", "antennas 2 and 5 are swapped"),
        ("cn0566", "unlatched,chip=1", "chip 'beam1' (antennas 0 to 3) never latches"),
        (ATTENUATED, "inverted,layer=pad", "layer 'pad' has all its pins inverted"),
    ],
)
def test_one_fault_is_named_by_power_and_mended(board, miswire, summary):
    check(board, [miswire], [summary])


def test_several_faults_are_named_together():
    miswire = [
        "bit-order,layer=ttd",
        "inverted,bit=3",
        "dead,antenna=4",
        "swapped,antenna=0,with=1",
    ]
    expected = [
        "layer 'ttd' takes its bits in the opposite order",
        "antenna 4 is dead",
        "layer 'shifter' has bit 3 inverted",
        "antennas 0 and 1 are swapped",
    ]
    check(TREE, miswire, expected)


def test_a_vna_shows_the_sense_from_one_place_through_cables_and_cell_errors():
    expected = ["the sense of layer 'shifter' is lead, not lag"]
    check(TREE, ["sense"], expected, probe=0, points=3, cables="100ps", cell_error="3%")


@pytest.mark.parametrize("miswire", ["inverted,bit=1", "stuck,layer=ttd,index=2,bit=0,level=0"])
def test_a_small_fault_is_not_lost_among_fitted_feeds_and_cell_errors(miswire):
    board = board_of(TTDS | {"step": "9 ps", "bits": 7}, SHIFTERS)
    outcome = diagnosed(board, miswire, probe=20, points=1, cell_error="3%")
    (finding,) = outcome.diagnosis.findings
    assert (finding.kind, finding.bits) in {("inverted", (1,)), ("stuck", (0,))}
    assert miswire.startswith(finding.kind)


@pytest.mark.parametrize(
    ("feeds", "summary"),
    [
        ({"ttd": [3, 2, 1, 0]}, "layer 'ttd' takes its codes in reverse order"),
        ({"ttd": [1, 0, 2, 3]}, "devices 0 and 1 of layer 'ttd' take each other's codes"),
        (
            {"ttd": range(4), "shifter": [0, 7, 2, 3, 4, 5, 6, 1, 8, 9, 10, 11]},
            "devices 1 and 7 of layer 'shifter' take each other's codes",
        ),
    ],
)
def test_chips_in_another_order_are_named(feeds, summary):
    check(TREE, [], [summary], true={"board": TREE | {"chip": chips(**feeds)}})


def test_a_dead_parent_is_one_finding():
    miswire = [f"dead,antenna={antenna}" for antenna in (3, 4, 5)]
    check(TREE, miswire, ["device 1 of layer 'ttd' (antennas 3 to 5) is dead"])


def test_a_surface_is_diagnosed_beside_a_direct_path():
    miswire = ["inverted,layer=ris.delay,bit=1", "dead,antenna=8"]
    expected = ["element 8 is dead, or stuck in one state", "layer 'ris.delay' has bit 1 inverted"]
    check(TILED, miswire, expected, design=LIT, direct=-15)


def test_the_second_chain_is_counted_through_the_whole_array():
    board = board_of(SHIFTERS | {"fanout": 12}) | {"rf_chains": 2, "connection": "partial"}
    miswire = ["dead,antenna=23", "swapped,antenna=13,with=16"]
    expected = [
        "device 11 of layer 'shifter' (chain 1, antenna 23) is dead",
        "antennas 13 and 16 are swapped",
    ]
    check(board, miswire, expected, chain=1)


def test_equal_feeds_show_a_stuck_level_and_a_swap_from_one_place():
    miswire = ["stuck,index=3,bit=4,level=1", "swapped,antenna=6,with=9"]
    expected = [
        "bit 4 of device 3 of layer 'shifter' (antenna 3) is stuck at 1",
        "antennas 6 and 9 are swapped",
    ]
    check(ROW, miswire, expected, probe=20, unaligned=False, noise=0.2)


def test_a_calibration_shows_a_swap_from_one_place_and_keeps_its_antennas():
    _, hidden = hidden_bench(ROW, 20, unaligned=True, miswire=["swapped,antenna=6,with=9"])
    calibrated = ROW | {"measured": [table.as_table() for table in hidden.calibration()]}
    outcome = diagnosed(calibrated, "swapped,antenna=6,with=9", probe=20, true={"board": ROW})
    assert summaries(outcome) == ["antennas 6 and 9 are swapped"]
    assert error_db(mended_table(calibrated, outcome), hidden) < 0.03


def test_faults_that_the_profile_lists_are_not_found_again():
    listed = [{"antenna": 2}, {"layer": "ttd", "index": 1, "bit": 3, "stuck": 1}]
    assert summaries(diagnosed(TREE | {"fault": listed})) == []


def test_rough_parts_and_a_misplaced_probe_are_no_fault():
    random, codes = np.random.default_rng(1), np.arange(32)
    bits = codes[:, None] >> np.arange(5) & 1
    measured = []
    for index in range(12):
        phases = -11.25 * codes + bits @ random.normal(0, 3, 5) + random.normal(0, 2, 32)
        losses = 2 + bits @ random.normal(0.2, 0.3, 5)
        states = [
            {"code": code, "phase_deg": [phase], "loss_db": [loss]}
            for code, phase, loss in zip(range(32), phases.tolist(), losses.tolist(), strict=True)
        ]
        measured.append({"kind": "phase", "layer": "shifter", "index": index, "state": states})
    true = {"board": board_of(TTDS, SHIFTERS) | {"measured": measured}, "probe": [22, -10]}
    rough = {"feed_gain": 2, "cell_error": "4%", "drift": 0.5, "outliers": "2%", "direct": -20}
    assert summaries(diagnosed(TREE, true=true, **rough)) == []
