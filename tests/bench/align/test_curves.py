import numpy as np
import pytest

from ttdcompiler.bench.align.curves import Samples, common_factor, smooth

DELAYS = np.array([-700e-12, -20e-12, 0, 150e-12, 570e-12])


def samples_of(response, bandwidth, noise=0.01):
    frequencies = 12e9 + bandwidth * np.linspace(-0.5, 0.5, 21)
    values, random = response(frequencies[:, None]), np.random.default_rng(0)
    values = values + noise * (random.normal(size=values.shape) + 1j * random.normal(size=values.shape))  # fmt: skip
    return Samples(frequencies, 12e9, values, np.full(values.shape, 2 * noise**2))


def cables(frequencies):
    return np.exp(-2j * np.pi * frequencies * DELAYS)


def test_plain_cables_get_a_delay_and_no_ripple():
    curves = smooth(samples_of(cables, 4e9))
    assert curves.order == 0
    assert curves.delay == pytest.approx(DELAYS, abs=1e-12)


def test_a_ripple_is_followed_between_the_points():
    def rippled(frequencies):
        return cables(frequencies) * (1 + 0.2 * np.cos(2 * np.pi * frequencies / 3e9))

    between = np.linspace(10e9, 14e9, 77)
    found = smooth(samples_of(rippled, 4e9)).at(between)
    assert abs(found - rippled(between[:, None])).max() < 0.04


def test_a_narrow_band_shows_no_delay_rather_than_a_wild_one():
    assert not smooth(samples_of(cables, 100e3)).delay.any()


def test_what_all_share_is_taken_out_however_fast_it_turns():
    def through_the_room(frequencies):
        return cables(frequencies) * np.exp(-2j * np.pi * frequencies * 31e-9) * 12e9 / frequencies

    samples = samples_of(through_the_room, 4e9)
    curves = smooth(samples.over(common_factor(samples)))
    assert curves.delay == pytest.approx(DELAYS, abs=2e-12)
    assert curves.order == 0
