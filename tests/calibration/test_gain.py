"""An attenuator's states, with the phase that it adds."""

import numpy as np
import pytest
from measurements import assert_holds, compiled, line, noted, rows, table, write_states

from ttdcompiler import InputError, calibrate

STATES = {k: line(150, 1.6 + k / 2, 0.7 * k) for k in (0, 1, 2, 4, 8, 16, 32, 63)}
BOARD = {
    "layer": [
        {"name": "shifter", "kind": "phase", "bits": 6, "fanout": 4},
        {"name": "pad", "part": "pe4302", "fanout": 1},
    ]
}


@pytest.mark.parametrize(
    "name", [lambda k: f"code{k}", lambda k: f"att_{k / 2:g}dB".replace(".", "p")]
)
def test_an_attenuators_sweeps_find_its_layer_and_its_codes(tmp_path, name):
    folder = write_states(tmp_path / "s", {name(k): s for k, s in STATES.items()}, "{}.s2p")
    result = calibrate(folder, tmp_path / "c.json", part="pe4302")
    assert_holds(result, STATES)
    (found,) = result.findings
    assert (found.kind, found.unit, found.range, found.added_phase_deg) == (
        "gain",
        "dB",
        pytest.approx(31.5),
        pytest.approx(44.1),
    )
    image = compiled(BOARD, calibrate(folder, tmp_path / "c.json"))
    assert noted(
        image, "went to layer 'pad': 8 of 64 states, 0 dB RMS from nominal, with 1.60 dB more loss"
    )


def test_a_table_of_attenuation_needs_no_phase(tmp_path):
    text = rows("Attenuation (dB),S21 (dB)", [(k / 2, -1.6 - k / 2) for k in STATES])
    result = calibrate(table(tmp_path, text), tmp_path / "c.json", part="pe4302")
    assert_holds(result, {k: line(0, 1.6 + k / 2) for k in STATES})


def test_an_attenuator_never_replaces_a_shifter(tmp_path):
    result = calibrate(write_states(tmp_path / "s", STATES), tmp_path / "c.json")
    with pytest.raises(InputError, match="fits 0 gain layers"):
        compiled({"layer": BOARD["layer"][:1]}, result)


def test_a_chips_own_gain_numbered_by_its_register_is_asked(tmp_path):
    levels = {127: 0, 112: -1.5, 96: -2.9, 64: -5.6, 32: -9.2, 16: -12.7}
    file = table(
        tmp_path, rows("code,gain_db,S21 (deg)", [(k, db, db / 2) for k, db in levels.items()])
    )
    with pytest.raises(InputError, match="--labels down"):
        calibrate(file, tmp_path / "c.json", part="adar1000")
    result = calibrate(file, tmp_path / "c.json", part="adar1000", labels="down")
    assert result.findings[0].codes == (0, 15, 31, 63, 95, 111)
    assert noted(
        compiled("cn0566", result), "went to layer 'shifter.gain': 6 of 256 states, 0 dB RMS"
    )


def test_a_channels_own_loss_does_not_count_twice(tmp_path):
    phases = table(
        tmp_path, rows("state,S21 (deg),loss", [(k, k * 360 / 128, 6) for k in range(128)]), "p.csv"
    )
    gains = table(
        tmp_path, rows("state,S21 (deg),loss", [(k, 0, 6 + db) for k, db in ((0, 0), (63, 5.6))])
    )
    files = [calibrate(phases, tmp_path / "p.json"), calibrate(gains, tmp_path / "g.json")]
    with pytest.raises(InputError, match=r"count twice.*--reference 0"):
        compiled("cn0566", files)
    calibrate(gains, tmp_path / "g.json", reference="0")
    assert np.allclose(compiled("cn0566", files).verdict.insertion_loss_db, 6)
