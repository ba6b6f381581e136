"""Where antennas are, and which chain feeds them."""

import numpy as np
import pytest

from ttdcompiler import InputError, compile_design, simulate
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.reading.library import read_board
from ttdcompiler.verify.circuit import circuit_of

SHIFTER = {"name": "s", "kind": "phase", "bits": 6, "fanout": 4}


def test_a_reversed_array_takes_the_codes_of_the_mirrored_angle():
    def codes(angle, **array):
        board = {"array": {"rows": 2, **array}, "layer": [SHIFTER | {"fanout": 8}]}
        image = compile_design(board=board, carrier=10e9, bandwidth=0, angle=angle, elevation=10)
        return image.codes["s"]

    assert (codes(20, reversed=True) == codes(-20)).all()
    assert (codes(20, reversed=True) != codes(20)).any()


def test_a_reversed_panel_starts_at_its_top_right():
    panel = {"name": "p", "rows": 2, "columns": 3, "bits": 1, "spacing": "1 m", "reversed": True}
    assert element_positions(read_board({"panel": [panel]}), 1e9)[0].tolist() == [1, 0.5, 0]


def test_partial_connection_gives_each_chain_the_next_run_of_antennas():
    table = {"rf_chains": 3, "array": {"spacing": "1 m"}, "layer": [SHIFTER]}
    full, partial = read_board(table), read_board(table | {"connection": "partial"})
    assert (full.antennas, partial.antennas, partial.antennas_per_chain) == (4, 12, 4)
    assert chain_elements(full).tolist() == [[0, 1, 2, 3]] * 3
    assert chain_elements(partial).tolist() == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
    assert element_positions(partial, 1e9)[:, 0] == pytest.approx(np.arange(12) - 5.5)
    assert (full.devices_at(2), partial.devices_at(6)) == ([2, 6, 10], [6])


def test_the_limit_on_antennas_counts_every_run():
    table = {"rf_chains": 2, "connection": "partial", "layer": [SHIFTER | {"fanout": 16_384}]}
    with pytest.raises(InputError, match="fanouts and `rf_chains` is 32,768"):
        read_board(table)


def test_with_partial_connection_paths_and_faults_go_by_the_whole_arrays_numbers():
    cable = {"kind": "path", "state": [{"code": 5, "phase_deg": [-90.0], "loss_db": [6.0]}]}
    board = {"rf_chains": 2, "connection": "partial", "layer": [SHIFTER]}
    board |= {"measured": [cable], "fault": [{"antenna": 2}]}
    image = compile_design(board=board, carrier=1e9, bandwidth=0, angle=0, max_loss=9)
    assert image.verified
    codes = image.codes["s"][0]
    assert ((codes[1] - codes[1, 0]) % 64).tolist() == [0, 48, 0, 0]  # 270 deg more makes a turn
    levels = np.abs(simulate(image).weights[:, 0])
    expected = [[1, 1, 0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 10 ** (-6 / 20), 1, 1]]
    np.testing.assert_allclose(levels, expected, atol=1e-12)


@pytest.mark.parametrize(
    "table",
    [
        {"rf_chains": 2, "layer": [SHIFTER]},
        {"rf_chains": 2, "layer": [SHIFTER], "connection": "partial"},
        {"panel": [{"name": "p", "rows": 4, "columns": 6, "bits": 1}]},
        {"panel": [{"name": "p", "rows": 4, "columns": 6, "bits": 1, "delay": {"part": "cascade-4bit", "tile": [2, 3]}}]},
    ],
)  # fmt: skip
def test_the_simulator_and_the_solver_list_a_chains_elements_alike(table):
    board = read_board(table)
    assert circuit_of(board, 1e9).output_elements.tolist() == chain_elements(board).tolist()
