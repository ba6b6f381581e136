import itertools
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import plain_algorithm_2, plain_rate
from quality import rates_over_seeds
from support import EXAMPLES, C

from ttdcompiler import compile_design, export_image, load_image, save_image, verify_image
from ttdcompiler.lower.networks import surfaces_of
from ttdcompiler.solve.scene.channel import Channel, Hop
from ttdcompiler.solve.scene.joint import JointProblem
from ttdcompiler.solve.scene.precoder import matched, wmmse
from ttdcompiler.solve.scene.restarts import best_of_many
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.values.band import Band


def random_system(seed, elements=6, users=2, chains=2, subcarriers=3, antennas=4):
    random = np.random.default_rng(seed)

    def normal(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    m = subcarriers
    return normal(m, elements, antennas), normal(m, users, elements), normal(m, antennas, chains)


def problem_of(to_panel, to_user, analog, bits=1, power=2.0, noise=1.0):
    board = read_board(
        {"panel": [{"name": "p", "rows": 1, "columns": to_user.shape[2], "bits": bits}]}
    )
    surfaces = surfaces_of(board, Band(carrier="1 GHz", bandwidth=0, subcarriers=len(analog)))
    return JointProblem(Channel((Hop(to_panel, None),), to_user), analog, surfaces, power, noise)


def water_filling(gains, power):
    floors = np.sort(1 / gains)
    level = min((power + floors[:count].sum()) / count for count in range(1, len(floors) + 1))
    return np.log2(np.maximum(level * gains, 1)).mean()


@pytest.mark.parametrize("scale", [0.3, 3, 30])
def test_one_user_gets_the_water_filling_rate(scale):
    channel = scale * random_system(0, elements=3, users=1, subcarriers=8)[1]
    rates = wmmse(channel, matched(channel), 20_000, 1e-14)[1]
    assert rates[-1] == pytest.approx(
        water_filling((np.abs(channel) ** 2).sum(axis=(1, 2)), 1), rel=1e-6
    )


@pytest.mark.parametrize(("bits", "elements"), [(1, 8), (2, 4), (3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_panel_reaches_the_exhaustive_optimum(bits, elements, seed):
    to_panel, to_user, analog = random_system(seed, elements, users=1)
    basis, rates = np.linalg.qr(analog)[0], []
    for states in itertools.product(range(2**bits), repeat=elements):
        channel = (to_user * np.exp(-2j * np.pi * np.array(states) / 2**bits)) @ to_panel @ basis
        rates.append(water_filling((np.abs(channel) ** 2).sum(axis=(1, 2)) / 100, 2.0))
    found = best_of_many(problem_of(to_panel, to_user, analog, bits, noise=100), seed)
    assert found.rate == pytest.approx(max(rates), rel=1e-3)


@settings(max_examples=30)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 4), st.floats(-6, 8), st.booleans())
def test_the_rate_never_falls_and_the_power_limit_holds(seed, bits, users, log_noise, singular):
    to_panel, to_user, analog = random_system(seed, users=users, chains=3)
    if singular:
        analog[:, :, 1] = analog[:, :, 0]
    problem = problem_of(to_panel, to_user, analog, bits, noise=10**log_noise)
    solution = problem.as_printed()
    steps = np.concatenate([half for halves in solution.rounds for half in halves])
    assert (np.diff(steps) >= -1e-12 * steps[-1]).all()
    digital, reflection = problem.digital(solution), np.exp(-2j * np.pi * solution.states / 2**bits)
    assert np.linalg.norm(analog @ digital) ** 2 == pytest.approx(2.0, rel=1e-9)
    rate = plain_rate(to_panel, to_user, reflection, analog, digital, 10**log_noise)
    assert solution.rate == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize("bits", [1, 2])
def test_incremental_updates_walk_the_same_path_as_recomputing(bits):
    system = random_system(4, elements=24, users=3, chains=3)
    ours = problem_of(*system, bits, noise=300).as_printed().rate
    assert ours == pytest.approx(plain_algorithm_2(*system, 2.0, 300, 2**bits), rel=1e-6)


def test_several_starts_are_never_below_the_printed_algorithm():
    printed, ours = rates_over_seeds(4).T
    assert (ours >= printed).all()
    assert ours.mean() > 1.1 * printed.mean()


def test_the_papers_scene_keeps_99_percent_of_floating_point(paper_image):
    verdict = paper_image.verdict
    assert verdict.verified
    assert verdict.rate >= 0.99 * verdict.float_rate
    np.testing.assert_allclose(verdict.angle_deg[0, 0], np.degrees(np.arcsin(50 / np.sqrt(8909))))


def rate_from(arrays):
    channel = np.einsum("rmki,ri,rmin->mkn", arrays["f"], arrays["phi"], arrays["G"])
    power = np.abs(channel @ arrays["F"] @ arrays["d"]) ** 2
    wanted = np.einsum("mkk->mk", power)
    return np.log2(1 + wanted / (power.sum(axis=2) - wanted + arrays["noise_w"])).sum(axis=1).mean()


def test_the_npz_gives_back_the_rate_and_serves_as_a_scene(paper_image, tmp_path):
    (path,) = export_image(paper_image, tmp_path, format="npz")
    arrays = np.load(path)
    assert (arrays["G"].shape, arrays["f"].shape) == ((4, 8, 16, 128), (4, 8, 4, 16))
    assert rate_from(arrays) == pytest.approx(paper_image.verdict.rate, rel=1e-9)
    assert np.linalg.norm(arrays["F"] @ arrays["d"]) ** 2 <= arrays["power_w"] * (1 + 1e-9)

    scene = {"power": "10 dBm", "noise": "-85 dBm", "channels": str(path)}
    own = compile_design({"board": "paper-8x4", "scene": scene})
    np.testing.assert_allclose(own.verdict.angle_deg, paper_image.verdict.angle_deg, atol=1e-3)
    assert own.verdict.rate == pytest.approx(paper_image.verdict.rate, rel=0.02)
    path.unlink()
    assert verify_image(load_image(save_image(own, tmp_path))).rate == pytest.approx(
        own.verdict.rate
    )


def test_measured_panels_keep_the_npz_exact(tmp_path):
    image = compile_design(EXAMPLES / "distributed.toml", method="fast")
    arrays = np.load(export_image(image, tmp_path, format="npz")[0])
    assert rate_from(arrays) == pytest.approx(image.verdict.rate, rel=1e-9)


def test_free_space_follows_friis():
    board = {
        "layer": [{"name": "p", "kind": "phase", "fanout": 1, "bits": 1}],
        "panel": [{"name": "r", "rows": 1, "columns": 1, "bits": 1}],
    }
    scene = {
        "power": "1 W",
        "noise": "1e-12 W",
        "base_station": {"position": [0, 0, 0], "gain": "10 dBi"},
        "panel": [{"position": [0, "10 m", 0], "normal": [0, -1, 0], "gain": "5 dBi"}],
        "user": [{"position": ["3 m", "6 m", 0]}],
    }
    image = compile_design(
        {"board": board, "scene": scene}, carrier=3e9, bandwidth=0, subcarriers=1
    )
    snr = 1e12 * 100 * (C / 3e9 / (4 * np.pi)) ** 4 / (10 * 5) ** 2
    assert image.verdict.rate == pytest.approx(np.log2(1 + snr))


def test_scattered_paths_follow_the_seed(tmp_path):
    design = tomllib.loads((EXAMPLES / "paper.toml").read_text())
    images = []
    for seed in (1, 1, 2):
        design["scene"] |= {"paths_to_panel": 3, "paths_to_user": 2, "seed": seed}
        images.append(compile_design(design, method="fast"))
    assert images[0].verdict.rate == images[1].verdict.rate != images[2].verdict.rate
    arrays = np.load(export_image(images[0], tmp_path, format="npz", force=True)[0])
    assert np.linalg.matrix_rank(arrays["G"][0, 0]) == 3


def test_a_weak_or_overdriven_precoder_fails_verification(paper_image):
    for factor, cause in ((0.8, "max_rate_loss"), (1.1, "W allowed")):
        scene = replace(paper_image.scene, precoder=factor * paper_image.precoder)
        (failure,) = verify_image(replace(paper_image, scene=scene)).failures
        assert cause in failure
