"""The fit at one frequency, on fields that are summed here by hand."""

import numpy as np
import pytest

from ttdcompiler.bench.align.guess import first_guesses
from ttdcompiler.bench.align.model import Model
from ttdcompiler.bench.align.refine import refine
from ttdcompiler.bench.align.retrieval import retrieve


def phasors(random, *shape):
    return np.exp(2j * np.pi * random.random(shape))


def model_of(terms, coherent=False, **more):
    count, elements = terms.shape
    usual = {"place": np.zeros(count, int), "places": 1, "tilt": np.zeros((elements, 0))}
    moment = np.linspace(0, 1, count)
    return Model(terms=terms, coherent=coherent, moment=moment, drift_spans=3, **usual | more)


def fitted(model, readings):
    (guess,) = first_guesses(model, readings)
    return refine(model, readings, guess)


def likeness(one, other):
    return abs(np.vdot(one, other)) / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.mark.parametrize("coherent", [False, True])
def test_slopes_are_the_derivatives_of_the_predictions(coherent):
    random = np.random.default_rng(0)
    model = model_of(
        phasors(random, 12, 4), coherent, place=np.arange(12) // 4, places=3, has_direct_path=True,
        tilt=random.normal(size=(4, 2)), toggled=(random.random((12, 2, 3)) < 0.5,), turning_bits=(0,),
    )  # fmt: skip
    like = model.nominal()
    point = 0.3 * random.normal(size=len(like.packed()))
    differences = [
        model.parts(model.predict(like.unpacked(point + step)) - model.predict(like.unpacked(point - step)))
        for step in 1e-6 * np.eye(len(point))
    ]  # fmt: skip
    expected = np.stack(differences, axis=2) / 2e-6
    np.testing.assert_allclose(model.slopes(like.unpacked(point)), expected, atol=1e-6)


@pytest.mark.parametrize("elements", [2, 8, 48])
def test_amplitudes_alone_give_the_feeds_up_to_a_common_phase(elements):
    random = np.random.default_rng(elements)
    matrix, feeds = phasors(random, 6 * elements, elements), phasors(random, elements)
    assert likeness(retrieve(matrix, abs(matrix @ feeds), coherent=False), feeds) > 0.999


def test_wild_readings_are_named_and_drift_and_a_meters_own_power_are_found():
    random = np.random.default_rng(1)
    terms, feeds = phasors(random, 160, 16) / 4, phasors(random, 16)
    power = abs(terms @ feeds * np.exp(np.linspace(0, 0.2, 160))) ** 2 + 0.05
    readings = np.sqrt(power) + 0.005 * random.normal(size=160)
    readings[[7, 90, 91]] *= [5, 0.1, 3]
    fit = fitted(model_of(terms), readings)
    assert np.flatnonzero(~fit.kept).tolist() == [7, 90, 91]
    assert fit.unknowns.drift.real.sum() == pytest.approx(0.2, abs=0.01)
    assert np.exp(fit.unknowns.floor) == pytest.approx(0.05, abs=0.005)
    assert likeness(fit.unknowns.feeds, feeds) > 0.9999


def test_the_uncertainty_of_complex_readings_is_that_of_linear_least_squares():
    random = np.random.default_rng(2)
    terms, feeds = phasors(random, 400, 8) / np.sqrt(8), phasors(random, 8)
    readings = terms @ feeds + 0.02 * (random.normal(size=400) + 1j * random.normal(size=400))
    fit = fitted(model_of(terms, coherent=True), readings)
    assert np.sqrt(fit.noise.variance(1.0)) == pytest.approx(0.02, rel=0.1)
    errors = fit.errors(2000).feeds / feeds[:, None]
    between = (errors[0] - errors[1]).imag.std()
    assert between == pytest.approx(0.02 * np.sqrt(2 * 8 / 400), rel=0.15)


def test_two_states_give_a_board_and_its_mirror():
    random = np.random.default_rng(3)
    terms, feeds = random.choice([-0.25 + 0j, 0.25], (128, 16)), phasors(random, 16)
    guesses = first_guesses(model_of(terms), abs(terms @ feeds))
    for board in (feeds, feeds.conj()):
        assert max(likeness(guess.feeds, board) for guess in guesses) > 0.99
