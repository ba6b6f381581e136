"""Scenes from a design to a verdict: the users' rates, weights, fairness and the direct path."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scene_support import free_space, job_of, metres, paper_design, rates_of, room
from support import EXAMPLES, ROOT, C

from ttdcompiler import (
    InputError,
    compile_design,
    export_image,
    load_image,
    save_image,
    simulate,
    study_tolerance,
    verify_image,
)
from ttdcompiler.lower import channels
from ttdcompiler.lower.scenes import aim_chains, channel_of


def exported(image, folder):
    return np.load(export_image(image, folder, format="npz", force=True)[0])


def rates_from(arrays):
    channel = np.einsum("rmki,ri,rmin->mkn", arrays["f"], arrays["phi"], arrays["G"])
    channel = channel + arrays.get("direct", 0)
    return rates_of(channel @ arrays["F"], arrays["d"], arrays["noise_w"])


def own_channels(design, path, **scene):
    """The same scene, with its channel in a file."""
    channel = channel_of(job_of(design))
    arrays = {"G": channel.to_panels[0].dense()[None], "f": channel.to_users[None]}
    np.savez(path, **arrays, **({} if channel.direct is None else {"direct": channel.direct}))
    return design | {"scene": {"power": "1 W", "noise": "-90 dBm", "channels": str(path)} | scene}


def test_the_papers_scene_keeps_99_percent_of_floating_point(paper_image):
    verdict = paper_image.verdict
    assert verdict.verified
    assert verdict.float_rate >= verdict.rate >= 0.99 * verdict.float_rate
    assert verdict.rate > 3.49  # version 0.1.0 found 3.4996
    np.testing.assert_allclose(verdict.angle_deg[0, 0], np.degrees(np.arcsin(50 / np.sqrt(8909))))


def test_the_npz_gives_back_each_rate_and_serves_as_a_scene(paper_image, tmp_path):
    arrays = exported(paper_image, tmp_path)
    assert (arrays["G"].shape, arrays["f"].shape) == ((4, 8, 16, 128), (4, 8, 4, 16))
    assert rates_from(arrays) == pytest.approx(paper_image.verdict.users.rates, rel=1e-9)
    assert np.linalg.norm(arrays["F"] @ arrays["d"]) ** 2 <= arrays["power_w"] * (1 + 1e-9)

    scene = {"power": "10 dBm", "noise": "-85 dBm", "channels": str(tmp_path / "solution.npz")}
    own = compile_design({"board": "paper-8x4", "scene": scene}, method="fast")
    np.testing.assert_allclose(own.verdict.angle_deg, paper_image.verdict.angle_deg, atol=1e-3)
    placed = compile_design(paper_design(), method="fast")
    assert own.verdict.rate == pytest.approx(placed.verdict.rate, rel=0.02)


def test_measured_panels_keep_the_npz_exact(tmp_path):
    image = compile_design(EXAMPLES / "distributed.toml", method="fast")
    assert rates_from(exported(image, tmp_path)) == pytest.approx(
        image.verdict.users.rates, rel=1e-9
    )


def test_a_scene_stored_by_version_0_1_0_gives_the_same_rates_from_its_bytes():
    path = ROOT / "tests/samples/v1/scene-image.json"
    stored, verdict = json.loads(path.read_text())["verdict"], load_image(path).verdict
    assert verdict.users.rates.sum() == pytest.approx(stored["rate"], rel=1e-10)
    assert verdict.users.float_rates.sum() == pytest.approx(stored["float_rate"], rel=1e-10)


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
    band = {"carrier": 3e9, "bandwidth": 0, "subcarriers": 1}
    image = compile_design({"board": board, "scene": scene}, method="fast", **band)
    snr = 1e12 * 100 * (C / 3e9 / (4 * np.pi)) ** 4 / (10 * 5) ** 2
    assert image.verdict.rate == pytest.approx(np.log2(1 + snr))


def test_a_weak_or_overdriven_precoder_fails_verification(paper_image):
    for factor, cause in ((0.8, "max_rate_loss"), (1.1, "W allowed")):
        scene = replace(paper_image.scene, precoder=factor * paper_image.precoder)
        (failure,) = verify_image(replace(paper_image, scene=scene)).failures
        assert cause in failure


def test_the_rates_do_not_depend_on_how_the_channel_is_cut_up(monkeypatch):
    design = room(subcarriers=7, gain_direct=-125, paths_to_user=2)
    whole = compile_design(design, method="paper").verdict.users
    monkeypatch.setattr(channels, "_PIECE", 150)
    pieces = compile_design(design, method="paper").verdict.users
    assert pieces.rates == pytest.approx(whole.rates, rel=1e-5)
    assert pieces.float_rates == pytest.approx(whole.float_rates, rel=1e-5)


@pytest.fixture(scope="module")
def fair_image():
    return compile_design(paper_design(objective="fair"))


def test_fairness_lifts_the_weakest_user_for_a_little_of_the_sum(paper_image, fair_image):
    greedy, fair = paper_image.verdict.users.rates, fair_image.verdict.users.rates
    assert fair_image.verified
    assert greedy.min() < 0.5 < 0.7 < fair.min()
    assert greedy.sum() > fair.sum() > 0.9 * greedy.sum()
    assert fair_image.verdict.users.score == pytest.approx(fair.prod() ** 0.25)
    assert fair_image.scene.history[-1] == pytest.approx(fair_image.verdict.users.score)


def test_the_verdict_holds_the_chosen_objective_and_not_the_sum(paper_image, fair_image):
    """The words of the sum rate have more of that, and must fail a design that asks for fairness."""
    scene = replace(fair_image.scene, precoder=paper_image.precoder)
    mixed = replace(fair_image, scene=scene, wire=paper_image.wire, codes=paper_image.codes)
    verdict = verify_image(mixed)
    assert verdict.rate > verdict.float_rate
    (failure,) = verdict.failures
    assert failure.startswith("the geometric mean rate of 0.6")
    assert study_tolerance(mixed, trials=1).yield_fraction == 0
    assert study_tolerance(fair_image, trials=1).yield_fraction == 1


@pytest.mark.parametrize("objective", ["sum", "fair"])
def test_weights_move_the_rate_and_only_their_ratios_count(objective):
    def rates(*weights):
        design = room(objective=objective, user_weights=weights, noise="-100 dBm")
        return compile_design(design, method="fast").verdict.users.rates

    first, second = rates(3, 1), rates(1, 3)
    assert first[0] > 1.2 * second[0]
    assert second[1] > 1.2 * first[1]
    assert rates(0.3, 0.1) == pytest.approx(first, abs=1e-6)
    assert rates(0, 1)[0] == 0


def test_a_users_weight_holds_for_all_who_are_drawn_from_it():
    users = [{"position": metres(3, 4, 0), "count": 2, "radius": "1 m", "weight": 2}, (1, 3, 0)]
    found = compile_design(room(users), method="fast").verdict.users
    assert found.weights.tolist() == [2, 2, 1]
    assert found.score == pytest.approx(found.rates @ [1.2, 1.2, 0.6])


def test_the_terminal_the_json_and_the_image_give_each_users_rate(ttdc, tmp_path):
    text = ttdc("compile", EXAMPLES / "paper.toml", "--method", "fast", "-o", "out").out
    result = ttdc("verify", "out", "--json").json
    rates = [user["rate"] for user in result["users"]]
    assert (len(rates), result["objective"]) == (4, "sum")
    assert sum(rates) == pytest.approx(result["rate"]) == result["score"]
    assert all(f"{rate:.3f}" in text for rate in rates)
    assert 'objective = "fair"' in text
    assert load_image(tmp_path / "out").verdict.users.rates == pytest.approx(rates)


def test_a_chain_turns_to_a_user_in_sight_and_gives_it_the_whole_array(tmp_path):
    """The panel is 60 dB weaker, so the rate is that of eight antennas in free space."""
    image = compile_design(room([(3, 4, 0)], chains=1, direct=True), method="fast")
    snr = 1 / 4 / 1e-12 * 8 * (C / 30e9 / (4 * np.pi * 5)) ** 2
    assert image.verdict.angle_deg[0, 0] == pytest.approx(np.degrees(np.arcsin(3 / 5)))
    assert image.verdict.rate == pytest.approx(np.log2(1 + snr), abs=0.01)
    assert rates_from(exported(image, tmp_path)) == pytest.approx(image.verdict.users.rates)


def test_the_rates_are_those_of_the_simulated_board_in_a_room_built_apart():
    users = [(3000, 4000, 0), (-2000, 5000, 0)]
    design = room(users, {"rows": 1}, gain_direct=-130, gain_to_panel=-70, gain_to_user=-70)
    design["scene"]["panel"] = [{"position": metres(-6000, 8000, 0), "normal": [0, -1, 0]}]
    image = compile_design(design, method="fast")
    board, band = simulate(image), (image.frequencies, 30e9)
    antennas = np.outer(np.arange(8) - 3.5, [C / 60e9, 0, 0])
    elements = np.outer(np.arange(4) - 1.5, [C / 60e9, 0, 0]) + np.array([-6000, 8000, 0])

    def hop(sources, sinks, gain_db):
        return 10 ** (gain_db / 20) * np.exp(1j * np.angle(free_space(sources, sinks, *band)))

    reflected = hop(elements, users, -70) * board.reflections["ris"][:, None]
    channel = hop(antennas, users, -130) + reflected @ hop(antennas, elements, -70)
    analog = board.weights.transpose(1, 2, 0) / np.sqrt(8)
    expected = rates_of(channel @ analog, image.precoder, 1e-12)
    assert image.verdict.users.rates == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("gain_direct", "objective", "angles"),
    [(-200, "sum", {-37}), (-90, "sum", {37, 0}), (-90, "fair", {37, -37})],
)
def test_the_chains_go_where_the_objective_gains(gain_direct, objective, angles):
    """Two users are in sight, at 37 and 0 degrees. The third has only the panel, at -37."""
    users = [(3, 4, 0), (0, 5, 0), {"position": metres(-4, 3, 0), "direct": False}]
    design = room(users, gain_direct=gain_direct, objective=objective, user_weights=[2, 1, 2])
    found = set(np.round(aim_chains(job_of(design)).design.beam.chain_angles[0]))
    assert found >= angles


def test_a_direct_path_in_a_channels_file_is_used_stored_and_judged(tmp_path):
    design = room(gain_direct=-110, objective="fair")
    placed = compile_design(design, method="fast")
    own = own_channels(design, tmp_path / "h.npz", objective="fair", user_weights="1, 1")
    image = compile_design(own, method="fast")
    np.testing.assert_allclose(image.verdict.angle_deg, placed.verdict.angle_deg, atol=1e-2)
    assert image.verdict.users.rates == pytest.approx(placed.verdict.users.rates, rel=0.01)
    (tmp_path / "h.npz").unlink()
    reopened = load_image(save_image(image, tmp_path))
    assert verify_image(reopened).users.rates == pytest.approx(image.verdict.users.rates)


def test_a_scene_that_reaches_nobody_has_no_rate_and_no_nan(tmp_path):
    np.savez(tmp_path / "h.npz", G=np.zeros((1, 2, 12, 8)), f=np.zeros((1, 2, 2, 12)))
    design = room(panel={"delay": {"bits": 3, "step": "9 ps"}}, subcarriers=2)
    design["scene"] = {"power": "1 W", "noise": "1 W", "channels": str(tmp_path / "h.npz")}
    design["scene"]["objective"] = "fair"
    assert compile_design(design, method="fast").verdict.users.rates.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": "max"}, "scene.objective: must be 'sum' or 'fair'"),
        ({"user_weights": [1, 2, 3]}, "scene.user_weights: lists 3 for 2 users"),
        ({"user_weights": [0, 0]}, "scene.user_weights: no user counts"),
        ({"user_weights": [1, -1]}, r"scene.user_weights\[1\]: must be greater than or equal to 0"),
        ({"user_weights": "heavy"}, "must be one number for each user"),
        ({"user_weights": [1], "user": [{"position": metres(1, 1, 1), "weight": 2}]}, "in one place"),
        ({"paths_direct": 3}, "scene.paths_direct: no user has a direct path"),
        ({"direct": True, "user": [{"position": [0, 0, 0]}]}, r"user\[0\].position: is where the base"),
        ({"direct": True, "channels": "h.npz"}, "save an array `direct` in that file"),
    ],
)  # fmt: skip
def test_a_wrong_scene_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        compile_design(room(**keys))


@pytest.mark.parametrize(
    ("direct", "message"),
    [
        (np.ones((4, 8, 2)), r"direct has shape \(4, 8, 2\), but .* need \(4, 2, 8\)"),
        (np.ones((2, 8)), r"save numbers as direct\[subcarrier, user, antenna\]"),
        (np.full((4, 2, 8), np.nan), "direct: holds NaN"),
    ],
)
def test_a_wrong_direct_array_is_named(tmp_path, direct, message):
    design = own_channels(room(), tmp_path / "h.npz")
    np.savez(tmp_path / "h.npz", **np.load(tmp_path / "h.npz"), direct=direct)
    with pytest.raises(InputError, match=message):
        compile_design(design)


def test_each_bar_only_rises_and_is_full_only_at_its_end():
    calls = []
    design = room(panel={"rows": 20, "columns": 20}, subcarriers=2)
    compile_design(design, method="fast", progress=lambda *call: calls.append(call))
    shares = [done / total for task, done, total in calls if task == "optimizing"]
    assert len(set(shares)) > 50
    assert shares == sorted(shares)
    assert shares.index(1.0) == len(shares) - 1
