"""The joint optimizer on bare arrays, against closed forms, exhaustive search and scipy."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peers import plain_algorithm_2, plain_rate
from scipy.optimize import minimize

from ttdcompiler.lower.surfaces import surfaces_of
from ttdcompiler.solve.scene import surface
from ttdcompiler.solve.scene.channel import Channel, Hop
from ttdcompiler.solve.scene.climb import Stamina, climb
from ttdcompiler.solve.scene.joint import as_printed
from ttdcompiler.solve.scene.objective import Objective, user_rates
from ttdcompiler.solve.scene.precoder import matched, regularized_inverse, wmmse
from ttdcompiler.solve.scene.problem import JointProblem
from ttdcompiler.solve.scene.restarts import best_of_many
from ttdcompiler.solve.scene.routes import routes_of
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.spec.values.band import Band


def random_system(seed, elements=6, users=2, chains=2, subcarriers=3, antennas=4):
    random = np.random.default_rng(seed)

    def normal(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    m = subcarriers
    return normal(m, elements, antennas), normal(m, users, elements), normal(m, antennas, chains)


def problem_of(to_panel, to_user, analog, bits=1, power=2.0, noise=1.0, fair=False):
    board = read_board(
        {"panel": [{"name": "p", "rows": 1, "columns": to_user.shape[2], "bits": bits}]}
    )
    surfaces = surfaces_of(board, Band(carrier="1 GHz", bandwidth=0, subcarriers=len(analog)))
    routes = routes_of([Channel((Hop(to_panel, None),), to_user)], analog, power, noise)
    return JointProblem(routes, surfaces, Objective(fair=fair))


def water_filling(gains, power):
    floors = np.sort(1 / gains)
    level = min((power + floors[:count].sum()) / count for count in range(1, len(floors) + 1))
    return np.log2(np.maximum(level * gains, 1)).mean()


@pytest.mark.parametrize("scale", [0.3, 3, 30])
def test_one_user_gets_the_water_filling_rate(scale):
    channel = scale * random_system(0, elements=3, users=1, subcarriers=8)[1]
    rates = wmmse(channel, matched(channel), 20_000, 1e-14, hasten=scale > 3).scores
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
    assert found.score == pytest.approx(max(rates), rel=1e-3)


@settings(max_examples=30)
@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 4), st.floats(-6, 8), st.booleans())
def test_the_rate_never_falls_and_the_power_limit_holds(seed, bits, users, log_noise, singular):
    to_panel, to_user, analog = random_system(seed, users=users, chains=3)
    if singular:
        analog[:, :, 1] = analog[:, :, 0]
    problem = problem_of(to_panel, to_user, analog, bits, noise=10**log_noise)
    solution = as_printed(problem)
    steps = np.concatenate([half for halves in solution.rounds for half in halves])
    assert (np.diff(steps) >= -1e-12 * steps[-1]).all()
    digital, reflection = problem.digital(solution), np.exp(-2j * np.pi * solution.states / 2**bits)
    assert np.linalg.norm(analog @ digital) ** 2 == pytest.approx(2.0, rel=1e-9)
    rate = plain_rate(to_panel, to_user, reflection, analog, digital, 10**log_noise)
    assert solution.score == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize("bits", [1, 2])
def test_incremental_updates_walk_the_same_path_as_recomputing(bits):
    system = random_system(4, elements=24, users=3, chains=3)
    ours = as_printed(problem_of(*system, bits, noise=300)).score
    assert ours == pytest.approx(plain_algorithm_2(*system, 2.0, 300, 2**bits), rel=1e-6)


def test_a_panel_too_large_to_table_walks_the_same_path(monkeypatch):
    system = random_system(5, elements=12)
    tabled = as_printed(problem_of(*system, 3, noise=300))
    monkeypatch.setattr(surface, "_LARGEST_TABLE", 0)
    assert (as_printed(problem_of(*system, 3, noise=300)).states == tabled.states).all()


@pytest.mark.parametrize("hasten", [False, True])
def test_weighted_users_who_do_not_interfere_get_weighted_water_filling(hasten):
    gains, weights = np.array([40.0, 10.0, 25.0]), np.array([0.5, 2.0, 0.5])
    channel = np.diag(np.sqrt(gains))[None].astype(complex)
    objective = Objective(weights)
    precoder, _ = wmmse(channel, matched(channel), 5000, 1e-15, objective, hasten=hasten)
    level = (1 + (1 / gains).sum()) / weights.sum()
    assert np.abs(np.diag(precoder[0])) ** 2 == pytest.approx(weights * level - 1 / gains, rel=1e-4)


def test_in_a_weak_channel_fair_users_share_the_power_by_weight_whatever_their_gains():
    """There a rate is proportional to its power, so sum(w log rate) peaks at powers of w."""
    weights = np.array([0.5, 1.0, 1.5])
    channel = np.diag([1e-3, 1e-4, 3e-3])[None].astype(complex)
    precoder, _ = wmmse(channel, matched(channel), 200, 1e-14, Objective(weights, fair=True))
    assert np.abs(np.diag(precoder[0])) ** 2 == pytest.approx(weights / 3, rel=1e-3)


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("scale", [0.3, 3, 100])
def test_scipy_cannot_improve_on_the_precoder(scale, fair):
    channel, weights = (
        scale * random_system(1, 3, users=3, subcarriers=2)[1],
        np.array([2, 0.5, 0.5]),
    )
    start, objective = regularized_inverse(channel), Objective(weights, fair)
    precoder, scores = wmmse(channel, start, 500, 1e-10, objective, hasten=True)

    def loss(numbers):
        trial = numbers.view(complex).reshape(precoder.shape) / np.linalg.norm(numbers)
        power = np.abs(channel @ trial) ** 2
        own = np.einsum("mkk->mk", power)
        rates = np.log2(1 + own / (1 + power.sum(axis=2) - own)).mean(axis=0)
        return -(np.prod(rates ** (weights / 3)) if fair else weights @ rates)

    numbers = np.ascontiguousarray(precoder).view(float).ravel()
    assert scores[-1] == pytest.approx(-loss(numbers), rel=1e-9)
    assert -minimize(loss, numbers, options={"maxiter": 40}).fun < scores[-1] * (1 + 2e-4)


def test_a_user_whom_nothing_reaches_does_not_stop_fairness_among_the_rest():
    channel = np.diag([1.0, 0.0, 0.1])[None].astype(complex)
    precoder, _ = wmmse(channel, matched(channel), 200, 1e-12, Objective(fair=True))
    alone = np.diag([1.0, 0.1])[None].astype(complex)
    without, _ = wmmse(alone, matched(alone), 200, 1e-12, Objective(fair=True))
    rates = user_rates(channel @ precoder)
    assert rates[[0, 2]] == pytest.approx(user_rates(alone @ without), rel=1e-3)


@pytest.mark.parametrize("fair", [False, True])
def test_the_slope_is_that_of_the_score(fair):
    problem = problem_of(*random_system(2, users=3, chains=3), noise=30, fair=fair)
    routes, objective = problem.routes, problem.objective
    reflection = problem.surfaces.reflection(problem.surfaces.rest_states())
    precoder = matched(routes.effective(reflection))

    def score(reflection):
        return objective.score(routes.effective(reflection) @ precoder)

    slope = routes.slope(precoder, objective.slope(routes.effective(reflection) @ precoder))
    nudges = [1e-6 * random_system(seed)[0][:, :, 0] for seed in range(4)]
    ratios = [
        (score(reflection + n) - score(reflection - n)) / (slope * n).sum().real for n in nudges
    ]
    assert ratios[0] > 0
    assert ratios == pytest.approx([ratios[0]] * 4, rel=1e-5)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 4), st.floats(-4, 6), st.booleans())
def test_a_climb_never_falls_and_tells_its_true_score(seed, bits, users, log_noise, fair):
    system = random_system(seed, elements=40, users=users, chains=3)
    problem = problem_of(*system, bits, noise=10**log_noise, fair=fair)
    states = problem.surfaces.rest_states()
    top = climb(problem, states, matched(problem.effective(states)), Stamina(6, 2, 1e-4))
    assert (np.diff(top.history) > 0).all()
    assert np.linalg.norm(system[2] @ problem.digital(top)) ** 2 == pytest.approx(2.0, rel=1e-9)
    received = problem.effective(top.states) @ top.precoder
    assert top.score == pytest.approx(problem.objective.score(received), rel=1e-9)
