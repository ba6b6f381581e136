"""The mask's search, judged by dense sums that share no code with it."""

import itertools

import numpy as np
import pytest
from scipy.signal import windows
from shaped import CASES, Case, convex_optimum
from shapes import (
    ATTENUATOR,
    board_of,
    calibration,
    compiled,
    dense_level_db,
    levels_db,
    measurement,
    on_a_line,
    on_a_plane,
    unit,
    weights_of,
)
from threadpoolctl import threadpool_limits

from ttdcompiler import compile_design
from ttdcompiler.solve.shape.decode import decode, relax
from ttdcompiler.solve.shape.reference import Reference
from ttdcompiler.verify.shape import _cause

# What simulated annealing of the codes reached, in a separate model, to two decimals.
ANNEALED_DB = {"fine-32": -5.15, "coarse-32": -2.87, "phase-64": -0.26, "phase-16": -0.12}


@pytest.mark.parametrize("name", CASES)
def test_the_cases_hold_with_at_least_the_annealed_gain(name):
    image = compile_design(CASES[name].design())
    margin, gain = CASES[name].judge_image(image)
    assert image.verified
    assert margin >= 0
    assert round(gain, 2) >= ANNEALED_DB[name]
    assert image.verdict.loss_db.item() < 0.7


def test_the_words_do_not_depend_on_the_count_of_threads():
    wires = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            wires.append(compile_design(CASES["coarse-32"].design(), method="fast").wire)
    assert (wires[0] == wires[1]).all()


def test_floating_point_is_the_convex_optimum():
    case = Case(12, 0.015, 10e9, 0, 10, 6, [(-30, 2, -50)], -25, 28, 6, 0.5)
    _, optimum = case.judge(convex_optimum(case, 1, 0.1)[None], case.nearest_delays)
    assert compile_design(case.design(), method="paper").verdict.float_gain_db == pytest.approx(
        optimum[0], abs=0.03
    )


def test_a_small_board_gets_the_best_of_all_its_codes():
    case = Case(7, 0.015, 10e9, 1e8, 15, 3, [(-20, 2, -28)])
    codes = np.pad(list(itertools.product(range(8), repeat=6)), ((0, 0), (1, 0)))
    strong = np.abs(case.weights_of(codes, 0) @ case.steering([15], 3, 0.0)[1, 0]) > 0.8
    margin, gain = case.judge(case.weights_of(codes[strong], 0), 0.0)
    assert case.judge_image(compile_design(case.design()))[1] == pytest.approx(
        gain[margin >= 0].max(), abs=1e-3
    )


def test_a_wide_decoder_lists_the_best_choices():
    random = np.random.default_rng(0)
    roots, slope, places = (
        random.normal(size=(8, 5)),
        random.normal(size=8),
        random.normal(size=(4, 2, 3, 2)),
    )
    curvature = roots @ roots.T
    picks, found = decode(
        relax(curvature, slope, np.ones((4, 2))), places, np.zeros((4, 2, 3)), 2, 100
    )
    allowed = np.array(
        [
            p
            for p in itertools.product(range(6), repeat=4)
            if p[0] // 3 == p[1] // 3 and p[2] // 3 == p[3] // 3
        ]
    )
    every = places.reshape(4, 6, 2)[np.arange(4), allowed].reshape(-1, 8)
    costs = ((every @ curvature) * every).sum(axis=1) + every @ slope
    assert (
        {*map(tuple, allowed[np.argsort(costs)[:5]])}
        <= {*map(tuple, picks)}
        <= {*map(tuple, allowed)}
    )
    assert found == pytest.approx(
        places.reshape(4, 6, 2)[np.arange(4), picks].reshape(-1, 8), abs=1e-6
    )


def holds_on_a_line(image, nulls=(), sidelobes=None, mainlobe=None, beam=0):
    assert image.verified, image.verdict.failures
    for angle, width, depth in nulls:
        assert dense_level_db(image, on_a_line(angle, 0, width / 2), beam=beam) <= depth
    if sidelobes:
        target = image.verdict.angle_deg[beam, 0]
        assert (
            dense_level_db(image, on_a_line(target, mainlobe / 2, 180, 0.1), beam=beam) <= sidelobes
        )


@pytest.mark.parametrize(
    ("layers", "bandwidth", "mask"),
    [
        ([("phase", 32, 5)], 2e8, {"sidelobes": -17, "mainlobe": 10}),
        ([("phase", 48, 2)], 1e8, {"sidelobes": -14, "mainlobe": 8}),
        ([("delay", 16, 7, "4 ps")], 3e9, {"nulls": [(-20, 2, -35)]}),
        (
            [("delay", 20, 8, "2 ps"), ("phase", 1, 6), ATTENUATOR],
            3e9,
            {"sidelobes": -25, "mainlobe": 22, "nulls": [(-30, 2, -42), (50, 2, -42)]},
        ),
        ([("gain", 8, 6, "0.5 dB"), ("phase", 3, 6)], 1e8, {"sidelobes": -21, "mainlobe": 16}),
    ],
    ids=["phase alone", "two bits", "delay alone", "a wide band", "gain by subarray"],
)
def test_masks_hold_on_other_trees(layers, bandwidth, mask):
    options = {"null" if key == "nulls" else key: value for key, value in mask.items()}
    board = board_of(*layers, spacing="14 mm")
    holds_on_a_line(
        compiled(board, bandwidth=bandwidth, max_loss=2, method="fast", **options), **mask
    )


def test_a_mask_holds_with_measured_states_paths_and_faults(tmp_path):
    random, frequencies = np.random.default_rng(2), np.linspace(9.8e9, 10.2e9, 9)
    phases = (
        -np.arange(32)[:, None] * 11.25
        + random.normal(0, 4, (32, 1))
        + random.normal(0, 0.3, (32, 9))
    )
    states = measurement("phase", phases, random.uniform(3, 4.5, 32), frequencies, layer="phase")
    gains = measurement("gain", 0.5 * np.arange(64), 1 + 0.52 * np.arange(64), layer="gain")
    paths = measurement("path", random.uniform(-180, 180, 24), random.uniform(0, 3, 24))
    faults = [
        {"antenna": 2, "dead": True},
        {"layer": "phase", "index": 9, "bit": 0, "stuck": 1},
        {"layer": "gain", "index": 15, "bit": 1, "stuck": 1},
    ]
    image = compiled(
        board_of(("phase", 24, 5), ATTENUATOR), {"fault": faults}, sidelobes=-22, mainlobe=16,
        null="-25:2:-45", calibration=calibration(tmp_path, states, gains, paths),
    )  # fmt: skip
    holds_on_a_line(image, [(-25, 2, -45)], -22, 16)


def test_a_null_leaves_a_taper_nearly_whole_and_its_zeros_off():
    image = compiled(
        board_of(("phase", 24, 6), ATTENUATOR), taper="hann", null="-2:2:-60", method="fast"
    )
    holds_on_a_line(image, [(-2, 2, -60)], -28, 24)
    assert image.codes["gain"][0, 0, [0, -1]].tolist() == [63, 63]
    assert np.abs(10 ** (levels_db(weights_of(image)) / 20) - windows.hann(24)).max() < 0.12


def test_a_difference_beams_own_null_can_be_searched():
    image = compiled(
        board_of(("phase", 16, 4)), difference=True, null="20:0:-50", bandwidth=0, method="fast"
    )
    holds_on_a_line(image, [(20, 0, -50)])


def test_a_codebook_gives_each_beam_the_words_that_it_gets_alone_and_a_steady_phase():
    board, mask = (
        board_of(("phase", 16, 5)),
        {"null": "-40:1:-40", "method": "fast", "steady_phase": True},
    )
    codebook = compiled(board, angle=[-10, 5, 30], **mask)
    for beam in range(3):
        holds_on_a_line(codebook, [(-40, 1, -40)], beam=beam)
    assert np.abs(codebook.verdict.phase_deg).max() <= 180 / 32
    assert (compiled(board, angle=30, **mask).wire[0] == codebook.wire[2]).all()


def test_a_mask_that_the_plain_beam_keeps_changes_nothing():
    board = board_of(("phase", 16, 6))
    assert (compiled(board, sidelobes=-10).codes["phase"] == compiled(board).codes["phase"]).all()


def test_a_planes_mask_holds_in_every_direction():
    board = board_of(("delay", 9, 7, "4 ps"), ("phase", 4, 6), ATTENUATOR, rows=6, tile=[2, 2])
    image = compiled(
        board, elevation=10, sidelobes=-20, mainlobe=56, null="-30:4:-35:-15", method="fast"
    )
    assert image.verified
    assert dense_level_db(image, on_a_plane(unit(20, 10), 28, 120, 1.5), 5) <= -20
    assert dense_level_db(image, on_a_plane(unit(-30, -15), 0, 2), 5) <= -35


def test_a_one_bit_surface_holds_a_null():
    design = {"source": {"angle": -20}}
    image = compile_design(design, board="opensourceris", angle=40, null="-35:3:-32", method="fast")
    assert image.verified
    assert dense_level_db(image, on_a_plane(unit(-35), 0, 1.5), 3, lit_from=unit(-20)) <= -32


def test_a_mask_beyond_the_aperture_is_broken_by_what_chebyshev_leaves():
    image = compiled(
        board_of(("phase", 16, 6), ATTENUATOR),
        angle=0,
        bandwidth=0,
        sidelobes=-40,
        mainlobe=16,
        method="fast",
    )
    best_db = -20 * np.log10(
        np.cosh(15 * np.arccosh(1 / np.cos(np.pi * 15 / 29.979 * np.sin(np.radians(8)))))
    )
    (failure,) = image.verdict.failures
    assert float(failure.split("breaks this mask too, by ")[1].split()[0]) == pytest.approx(
        best_db + 40, abs=0.15
    )
    assert best_db - 0.05 < image.verdict.sidelobe_db.item() < best_db + 2


def test_a_mask_beyond_the_parts_blames_the_parts():
    image = compiled(board_of(("phase", 8, 2)), null="-20:2:-50", max_loss=9, method="fast")
    (failure,) = image.verdict.failures
    assert "null 0 rises to" in failure
    assert "floating point keeps this mask" in failure


@pytest.mark.campaign
def test_floating_point_keeps_a_deep_wide_null():
    board = board_of(("phase", 32, 6), ATTENUATOR)
    image = compiled(board, angle=10, bandwidth=1e9, null="-30:3:-90", method="paper")
    (failure,) = image.verdict.failures
    assert "floating point keeps this mask" in failure


@pytest.mark.parametrize(
    ("is_settled", "codes_miss_db", "is_known"),
    [(True, 6.0, True), (False, 6.0, False), (True, 1.5, False)],
)
def test_the_aperture_is_blamed_only_by_a_settled_reference_that_the_codes_do_not_beat(
    is_settled, codes_miss_db, is_known
):
    cause = _cause(Reference(np.ones(1), np.ones(8), 5.0, is_settled), codes_miss_db)
    assert ("breaks this mask too" in cause) == is_known
    assert ("it is not known" in cause) != is_known


def test_a_mask_that_first_holds_at_a_high_cost_is_searched_further():
    image = compiled(board_of(("delay", 16, 7, "5 ps")), angle=25, bandwidth=3e9, null="-20:2:-35")
    holds_on_a_line(image, [(-20, 2, -35)])


@pytest.mark.parametrize("null", ["2:0:-40", "4:1:-40", "6:1:-40"])
def test_the_width_of_a_beam_that_a_near_null_pushes_aside(null):
    board = board_of(("phase", 16, 6), ATTENUATOR)
    image = compiled(board, angle=0, bandwidth=0, null=null, method="paper")
    weights, angles = weights_of(image).ravel(), np.radians(np.arange(0, 30, 0.002))
    turns = np.outer(np.sin(angles), image.positions[:, 0]) * 10e9 / 299_792_458
    powers = [np.abs(np.exp(side * 2j * np.pi * turns) @ weights) ** 2 for side in (-1, 1)]
    width = sum(np.degrees(angles[(power < power[0] / 2).argmax()]) for power in powers)
    assert image.verdict.shape_figures["beamwidth_deg"] == pytest.approx(width, abs=0.02)


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(100, 110))
def test_fourteen_shifters_hold_two_deep_nulls(seed):
    random = np.random.default_rng(seed)
    angle = float(random.integers(-30, 31))
    nulls = [(angle + side * float(random.integers(30, 50)), 1, -50) for side in (-1, 1)]
    board = board_of(("phase", 14, 6), spacing="14 mm")
    holds_on_a_line(compiled(board, angle=angle, bandwidth=3e8, null=nulls, max_loss=1.5), nulls)


@pytest.mark.campaign
def test_a_long_search_leaves_no_attenuation_that_all_antennas_share():
    layers = ("delay", 12, 7, "1.286 ps"), ("phase", 1, 5), ("gain", 1, 4, "2 dB")
    image = compiled(
        board_of(*layers, spacing="5.1393 mm"), carrier=28e9, bandwidth=2.8e9, angle=-13,
        sidelobes=-20, mainlobe=42.9, null=["-57:2:-50", "41:1:-50"],
    )  # fmt: skip
    assert image.codes["gain"].min() == 0


@pytest.mark.campaign
def test_fine_parts_hold_sidelobes_that_their_rounding_breaks():
    board = board_of(("phase", 32, 14), ("gain", 1, 12, "0.02 dB"))
    image = compiled(board, angle=0, sidelobes=-70, mainlobe=24, method="fast")
    holds_on_a_line(image, sidelobes=-70, mainlobe=24)


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(40))
def test_random_masks_that_leave_room_for_the_steps_hold(seed):
    random = np.random.default_rng(seed)
    groups, run, bits = (
        int(random.integers(6, 17)),
        int(random.choice([2, 3, 4])),
        int(random.integers(4, 7)),
    )
    angle = float(random.integers(-35, 36))
    layers = (
        [("delay", groups, 9, "3 ps"), ("phase", run, bits)]
        if seed % 2
        else [("phase", groups * run, bits)]
    )
    rounding_db = 10 * np.log10((2 * np.pi / 2**bits) ** 2 / 12 / (groups * run))
    nulls = [
        (angle + side * float(random.integers(30, 50)), 1, round(max(rounding_db - 8, -50)))
        for side in (-1, 1)[: 1 if seed < 20 else 2]
    ]
    mask = {}
    if seed % 3:
        layers.append(ATTENUATOR)
        mask = {
            "sidelobes": round(max(rounding_db + 13, -30)),
            "mainlobe": round(520 / (groups * run)),
        }
    image = compiled(
        board_of(*layers, spacing="14 mm"), angle=angle, bandwidth=3e8, null=nulls, **mask
    )
    holds_on_a_line(image, nulls, **mask)
