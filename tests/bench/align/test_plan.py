import numpy as np
import pytest

from ttdcompiler import InputError
from ttdcompiler.bench.align.beams import Beams
from ttdcompiler.bench.align.plan import plan_readings
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.spec.reading.request import read_job

STUCK = {"fault": [{"layer": "coarse", "index": 1, "bit": 5, "stuck": 0}, {"layer": "shifter", "index": 4, "bit": 0, "stuck": 0}]}  # fmt: skip


@pytest.fixture(scope="module")
def beams():
    job = read_job(STUCK, "adar4000-reference", (), {"angle": 0})
    (network,) = networks_of(job.board, job.band)
    return Beams(network, [np.full(stage.devices, 16) for stage in network.stages])


def test_a_seed_fixes_the_plan(beams):
    first, again, other = (plan_readings(beams, seed=seed).codes[2] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("more", [{}, {"cells": True, "places": 3}, {"coherent": True}])
def test_the_count_is_kept_and_each_place_begins_and_ends_with_the_reference(beams, more):
    plan = plan_readings(beams, readings=333, reserved=7, **more)
    assert len(plan.place) == 326
    for place in set(plan.place):
        assert plan.is_reference[(plan.place == place) & ~plan.is_held_out][[0, -1]].all()
    assert not np.ptp(np.hstack(plan.codes_of(plan.is_reference)), axis=0).any()


def test_delays_rest_unless_their_cells_are_fitted_or_tried(beams):
    plan = plan_readings(beams)
    assert len(plan.place) == 6 * 32
    assert ((plan.codes[0] != 16).any(axis=1) == plan.is_held_out).all()


def test_every_cell_is_toggled_and_no_beam_fights_a_stuck_bit(beams):
    coarse, fine, shifter = plan_readings(beams, cells=True).codes
    assert np.argwhere(~beams.toggled(0, coarse).any(axis=0)).tolist() == [[1, 5]]
    assert beams.toggled(1, fine).any(axis=0).all()
    assert not (shifter[:, 4] & 1).any()


def test_too_few_readings_are_refused_with_the_count_that_would_do(beams):
    with pytest.raises(InputError, match=r"--readings: 20 cannot settle 32 .* at least 64"):
        plan_readings(beams, readings=20)
