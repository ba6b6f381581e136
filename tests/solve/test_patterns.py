import numpy as np
import phased_array
import pytest
from peers import board_of
from support import BAND, EXAMPLES, C

from ttdcompiler import compile_design, simulate
from ttdcompiler.solve.pattern import directions, far_field


def judged(weights, positions, frequencies, towards):
    return np.array([
        phased_array.array_factor_uv(*towards.T[:2], *positions.T[:2], row, 2 * np.pi * f / C)
        for row, f in zip(weights, frequencies, strict=True)
    ])  # fmt: skip


@pytest.mark.parametrize("fanouts", [(128,), (32, 4), (8, 4, 4), (8, 2, 8)])
def test_equations_26_to_28_hold_in_the_simulator(fanouts):
    """At 30 degrees and half a wave, every ideal delay and phase lies on the grid."""
    layers = [(fanout, 8, 1e12 / 300e9) for fanout in fanouts[:-1]] + [(fanouts[-1], 2)]
    board = board_of(*layers, spacing=f"{C / 300e9 / 2} m")
    image = compile_design(board=board, angle=30, method="paper", subcarriers=1000, **BAND)
    x, count = (image.frequencies / 300e9 - 1) * 0.5, fanouts[-1]
    dirichlet = np.abs(np.sin(np.pi * count * x / 2) / np.sin(np.pi * x / 2)) / count
    np.testing.assert_allclose(np.abs(simulate(image).field[0]), dirichlet, atol=1e-9)
    assert image.verdict.float_gain_db.item() == pytest.approx(
        10 * np.log10(np.mean(dirichlet**2)), abs=1e-5
    )


@pytest.mark.parametrize("antennas", [5, 64, 101])
@pytest.mark.parametrize("grid", ["even in sine", "random"])
@pytest.mark.parametrize("scattered", [False, True])
def test_every_pattern_path_agrees_with_phased_array_modeling(antennas, grid, scattered):
    random = np.random.default_rng(0)
    positions = np.outer(np.arange(antennas) * 5e-3 - 0.1, [1, 0, 0])
    positions[:, :2] += scattered * random.normal(0, 3e-3, (antennas, 2))
    frequencies = np.linspace(26e9, 30e9, 5)
    weights = random.normal(size=(5, antennas)) * np.exp(2j * np.pi * random.random((5, antennas)))
    sines = np.linspace(-0.9, 1, 77) if grid == "even in sine" else random.uniform(-1, 1, 77)
    case = weights, positions, frequencies, directions(np.degrees(np.arcsin(sines)))
    np.testing.assert_allclose(far_field(*case), judged(*case), atol=1e-9)


def test_delay_rises_with_the_index_and_the_beam_goes_where_it_should(chained):
    assert (np.diff(chained.codes["coarse"][3, 0]) > 0).all()
    simulation, scan = simulate(chained, 3), np.arange(-90, 90, 0.1)
    field = judged(simulation.weights[0], chained.positions, chained.frequencies, directions(scan))
    np.testing.assert_allclose(scan[np.abs(field).argmax(axis=1)], 23, atol=0.051)


def test_a_planar_array_agrees_with_phased_array_modeling():
    image = compile_design(EXAMPLES / "planar.toml")
    beam = 8
    assert (image.verdict.angle_deg[beam, 0], image.verdict.elevation_deg[beam, 0]) == (20, 25)
    assert np.ptp(image.positions[:4], axis=0) == pytest.approx([5e-3, 5e-3, 0])  # one tile
    simulation = simulate(image, beam)
    angle, elevation = np.meshgrid(np.arange(-60.0, 61), np.arange(-60.0, 61))
    a, e = np.radians(angle).ravel(), np.radians(elevation).ravel()
    uv = np.stack([np.sin(a) * np.cos(e), np.sin(e)], axis=1)
    field = judged(simulation.weights[0], image.positions, image.frequencies, uv) / 64
    np.testing.assert_allclose(
        simulation.pattern(angle, elevation).reshape(8, -1), field, atol=1e-9
    )
    power = (np.abs(field) ** 2).mean(axis=0)
    assert (angle.flat[power.argmax()], elevation.flat[power.argmax()]) == (20, 25)
    assert 10 * np.log10(power.max()) == pytest.approx(
        10 * np.log10(np.mean(np.abs(simulation.field) ** 2)), abs=1e-9
    )
    assert 10 * np.log10(power.max()) == pytest.approx(image.verdict.gain_db[beam, 0], abs=1e-3)


def test_flags_steer_in_elevation_and_to_a_point(ttdc):
    command = ("compile", EXAMPLES / "planar.toml", "-o", "out", "--json")
    rows = ttdc(*command, "--angle", "-5", "--elevation", "-10,30").json["beams"]
    assert [(row["angle_deg"], row["elevation_deg"]) for row in rows] == [(-5, -10), (-5, 30)]
    (row,) = ttdc(*command, "--focus", "-10cm,0,100mm").json["beams"]
    assert row["angle_deg"] == pytest.approx(-45)


def test_arbitrary_positions_focus_in_the_near_field():
    positions = np.random.default_rng(0).uniform(-0.05, 0.05, (16, 3))
    board = board_of((16, 9, 2), (1, 6))
    board["array"] = {"positions": [[f"{value} m" for value in row] for row in positions]}
    focus = np.array([0.03, -0.02, 0.15])
    image = compile_design(board=board, carrier=28e9, bandwidth=4e9, focus=focus)

    def gain_db(point):
        distance = np.linalg.norm(point - positions, axis=1)
        arriving = np.exp(-2j * np.pi * np.outer(image.frequencies, distance) / C)
        field = (simulate(image).weights[0] * arriving).mean(axis=1)
        return 10 * np.log10(np.mean(np.abs(field) ** 2))

    assert gain_db(focus) == pytest.approx(image.verdict.gain_db.item(), abs=2e-5)
    assert gain_db(focus) > -0.01
    assert gain_db(100 * focus) < -3


def test_a_surface_alone_reflects_from_its_source_to_its_target():
    board = {"panel": [{"name": "s", "rows": 4, "columns": 24, "bits": 3}]}
    design = {"board": board, "source": {"angle": -10}, "beam": {"angle": 40}}
    image = compile_design(design, carrier=28e9, bandwidth=1e8)
    x, k = image.positions[:, 0], 2 * np.pi * 28e9 / C
    lit = np.exp(-2j * np.pi * image.codes["s"][0] / 8 + 1j * k * x * np.sin(np.radians(-10)))
    scan = np.arange(-90.0, 90)
    field = np.exp(1j * k * np.outer(np.sin(np.radians(scan)), x)) @ lit
    assert scan[np.abs(field).argmax()] == 40
    assert image.verified


def test_each_chain_can_have_its_own_angle():
    design = {"board": "paper-8x4", "beam": {"chain_angles": [-30, 0, 10, 25]}}
    simulation, scan = simulate(compile_design(design)), np.arange(-90.0, 90)
    peaks = [scan[np.abs(simulation.pattern(scan, chain=c)[0]).argmax()] for c in range(4)]
    assert peaks == [-30, 0, 10, 25]
