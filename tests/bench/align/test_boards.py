"""Boards of every shape, and what is said of each."""

import numpy as np
import pytest
from alignment import array, band_loss_db, compiled, hidden_bench, noisy, true_gains_db
from ttdsim.instruments.built import Errors

from ttdcompiler import InputError
from ttdcompiler.bench.align.procedure import Choices, align
from ttdcompiler.bench.session import Bench
from ttdcompiler.emulator.hidden import MemoryRig
from ttdcompiler.spec.designs.probe import parse_probes

ANGLES = [-40.0, 25.0]
CABLED = Errors(180, 1, cable_s=50e-12, cell_error=0.03)


def delay(fanout, bits=6):
    return {"kind": "delay", "fanout": fanout, "bits": bits, "step": "8 ps"}


def phase(fanout, bits=5):
    return {"kind": "phase", "fanout": fanout, "bits": bits, "sense": "lag"}


def gain(fanout):
    return {"kind": "gain", "fanout": fanout, "bits": 5, "step": "0.5 dB"}


def tree(*layers, **more):
    named = [{"name": f"layer{depth}", **layer} for depth, layer in enumerate(layers)]
    return {"band": {"carrier": "10 GHz", "bandwidth": "2 GHz"}, "layer": named, **more}


def surface(bits=1):
    panel = {"name": "surface", "rows": 6, "columns": 6, "bits": bits, "sense": "lag"}
    return {"band": {"carrier": "5 GHz", "bandwidth": "100 MHz"}, "panel": [panel]}


def aligned(board, probe=10, choices=None, **truth):
    bench, hidden = hidden_bench(board, probe, **truth)
    return align(bench, Choices(**choices or {})), bench, hidden


def unsettled(result, words):
    return any(line.startswith(words) for line in result.unsettled)


BOARDS = {
    "delays alone": tree(delay(8)),
    "delays, phases and attenuators": tree(delay(4), phase(2), gain(1)),
    "phases before delays": tree(phase(4), delay(2)),
    "one phase for two attenuators": tree(phase(4), gain(2)),
    "two phase bits": tree(phase(8, bits=2)),
    "two antennas": tree(phase(2)),
    "planar": tree(phase(9), array={"rows": 3}),
    "known faults": tree(delay(4), phase(2), fault=[{"antenna": 3}, {"layer": "layer0", "index": 0, "bit": 2, "stuck": 1}]),
}  # fmt: skip


@pytest.mark.parametrize("points", [None, 4])
@pytest.mark.parametrize("name", BOARDS)
def test_any_tree_is_aligned(name, points):
    errors = CABLED if points else Errors(180, 1)
    result, bench, hidden = aligned(BOARDS[name], points=points, errors=errors)
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.1
    assert result.uncertainty.loss_db < 0.05


@pytest.mark.parametrize("connection", ["full", "partial"])
def test_one_chain_of_several(connection):
    board = tree(phase(6), rf_chains=2, connection=connection)
    result, bench, hidden = aligned(board, chain=1)
    (paths,) = result.measured
    first = 6 if connection == "partial" else 0
    assert (paths.chain, paths.codes) == (1, list(range(first, first + 6)))
    assert true_gains_db(bench, hidden, [paths], ANGLES).min() > 20 * np.log10(abs(hidden.build.feeds.flat[1]).mean()) - 0.3  # fmt: skip
    assert unsettled(result, "the RF chains other than 1")


def test_the_feeds_are_those_of_the_true_board_within_the_stated_error():
    misses, errors = [], []
    for seed in range(4):
        result, _, hidden = aligned(array(16, 6), seed=seed)
        found = np.exp(1j * np.radians([feed.phase_deg for feed in result.feeds]))
        turned = found / hidden.build.feeds.flat[0]
        misses += np.angle(turned / turned.mean(), deg=True).tolist()
        errors += [feed.phase_error_deg for feed in result.feeds]
    assert 0.7 < np.std(np.divide(misses, errors)) < 1.4


def test_a_near_probe_is_given_by_its_position():
    result, bench, hidden = aligned(array(16, 6), "0.02m,0m,0.08m")
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.05
    assert "nearer than" not in result.unsettled[-1]


def test_a_second_probe_that_stands_a_little_off_is_allowed_for_and_named():
    told, hidden = hidden_bench(array(32, 6), [0, 21.5])
    rig = MemoryRig(hidden, told.frequencies, is_complex=False)
    result = align(Bench(told.job, parse_probes([0, 20]), rig), Choices())
    assert band_loss_db(told, hidden, result.measured, ANGLES) < 0.05
    advice, _, angle = result.bench.notes[0].rpartition(" ")
    assert advice.endswith("`ttdc measure` --probe") and float(angle) == pytest.approx(
        21.5, abs=0.05
    )


def test_power_fits_the_delay_cells_when_a_spot_check_finds_them_off():
    board, errors = tree(delay(4), phase(2)), Errors(180, 1, cell_error=0.06)
    result, bench, hidden = aligned(board, errors=errors)
    assert result.cells == 24
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.1
    declined, *_ = aligned(board, errors=errors, choices={"cells": False, "force": True})
    assert "Pass --cells" in declined.doubts[0]


@pytest.mark.parametrize(("probe", "points", "open_question"), [(0, None, True), ([0, 20], None, False), ([-30, 30], None, True), (0, 3, False)])  # fmt: skip
def test_lead_and_lag_need_a_vna_or_a_second_place_that_is_no_mirror(probe, points, open_question):
    result, *_ = aligned(array(8, 6), probe, points=points)
    assert unsettled(result, "lead from lag") == open_question
    assert unsettled(result, "the feeds' delays") == (not points)
    if open_question:
        advised = float(result.unsettled[0].split("--probe ")[1].split(",")[0])
        again, *_ = aligned(array(8, 6), [*np.atleast_1d(probe).tolist(), advised])
        assert not unsettled(again, "lead from lag")


def test_one_bit_has_a_mirror_until_a_second_place_settles_it():
    once, bench, _ = aligned(array(12, 1))
    assert unsettled(once, "the feeds from their mirror") and once.at_probe_only
    assert any("good ONLY toward" in note for note in compiled(bench, once.measured, ANGLES).notes)
    result, bench, hidden = aligned(array(12, 1), [10, -20])
    assert not unsettled(result, "the feeds from their mirror") and not result.at_probe_only
    assert band_loss_db(bench, hidden, result.measured, ANGLES) < 0.1


@pytest.mark.parametrize(("bits", "points", "probe"), [(1, None, [10]), (2, None, [10, -30]), (1, 3, [10])])  # fmt: skip
def test_a_surfaces_calibration_predicts_the_probe_with_its_direct_path(bits, points, probe):
    design = {"source": {"position": ["-0.3 m", "0 m", "0.6 m"]}}
    truth = {"conditions": noisy(direct_db=-6), "design": design, "points": points}
    result, bench, hidden = aligned(surface(bits), probe, **truth)
    image = compiled(bench, result.measured, [float(angle) for angle in probe])
    for place, (wire, gain_db) in enumerate(zip(image.wire, image.verdict.gain_db, strict=True)):
        true_db = 20 * np.log10(abs(hidden.field(wire[None], np.array([5e9]), place)[0, 0]))
        assert true_db > 0.5  # above a perfect beam alone, so the two paths are in phase
        if points or bits > 1:
            assert gain_db[0] == pytest.approx(true_db, abs=0.5)
    assert any("include a direct path" in note for note in image.notes)
    assert unsettled(result, "half of each feed") == (bits == 1 and not points)


@pytest.mark.parametrize(("points", "cells"), [(None, None), (None, True), (4, None)])
def test_a_surface_with_a_ttd_for_each_tile(points, cells):
    board = surface(bits=4)
    board["panel"][0] |= {"rows": 4, "columns": 4, "delay": {"tile": [2, 2], "bits": 4, "step": "30 ps"}}  # fmt: skip
    truth = {"conditions": noisy(direct_db=-12), "points": points}
    result, bench, hidden = aligned(board, choices={"cells": cells}, **truth)
    in_phase_db = 20 * np.log10(abs(hidden.build.feeds.flat).mean())
    assert true_gains_db(bench, hidden, result.measured, ANGLES).min() > in_phase_db - 0.15
    assert result.cells == (16 if points or cells else 0)
    assert "left out of the calibration" in result.bench.notes[0]


def test_a_surface_is_not_sent_to_its_plain_reflection():
    result, *_ = aligned(surface(), 30)
    assert "--probe " in result.unsettled[0]
    assert "--probe 0" not in result.unsettled[0]


def test_the_direct_path_can_be_kept_out_of_the_file():
    truth = {"conditions": noisy(direct_db=-6), "points": 3}
    result, *_ = aligned(surface(), choices={"direct_path": False}, **truth)
    off, on = result.measured[0].response(np.array([5e9]))[:, 0]
    assert on / off == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize(("board", "message"), [(tree(phase(1)), "none to align"), (tree(phase(2048)), "elements to align")])  # fmt: skip
def test_a_board_that_cannot_be_aligned_costs_no_reading(board, message):
    bench, _ = hidden_bench(board)
    with pytest.raises(InputError, match=message):
        align(bench, Choices())
    assert not bench.taken
