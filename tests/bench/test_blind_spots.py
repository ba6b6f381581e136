"""What a set of probes cannot show is said, and a clipped receiver is named."""

import numpy as np
import pytest

from ttdcompiler.bench import health
from ttdcompiler.bench.blind_spots import hidden_swaps, hides_mirror
from ttdcompiler.bench.rig import BenchError


def paths(*angles):
    """Of eight antennas, half a wave apart."""
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles)), np.arange(8) - 3.5))


@pytest.mark.parametrize(("probes", "hidden"), [((20,), True), ((30, -30), True), ((20, -13), False), ((20, 5), False)])  # fmt: skip
def test_a_mirror_hides_where_twice_the_sines_differ_by_a_whole_period(probes, hidden):
    assert hides_mirror(paths(*probes), paths(probes[0])) == hidden


def test_two_probes_miss_the_swap_of_antennas_that_they_see_a_whole_turn_apart():
    """7 x (sin 20 + sin 13) / 2 is 1.98 turns."""
    assert hidden_swaps(paths(20, -13)).endswith("such as 0 and 7")
    assert hidden_swaps(paths(20, -13, 5)) is None


def test_a_few_readings_at_one_exact_ceiling_are_an_overload_but_coarse_steps_are_not():
    levels = np.linspace(-55, -35, 100)
    with pytest.raises(BenchError, match="overload"):
        health.require_headroom(levels.clip(max=-37), 0.2)
    health.require_headroom((levels / 4).round() * 4, 0.2)
