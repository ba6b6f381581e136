"""The Verilog player, in iverilog and yosys."""

import pytest
from export.judges import exported, played
from support import need, run, simulated_gain_db, traffic


@pytest.mark.parametrize("clock_hz", [2_000_000, 7_000_000])
def test_the_verilogs_pins_give_the_compiled_gain(image, clock_hz, tmp_path):
    need("iverilog")
    beam = image.beams - 1
    transfers, _ = played(image, tmp_path, beam, clock_hz=clock_hz)
    assert transfers == traffic(image, beam)
    assert simulated_gain_db(image, beam, transfers) == pytest.approx(image.verdict.gain_db[beam])


def test_the_verilog_sends_startup_on_request_and_ignores_a_missing_beam(cn0566, tmp_path):
    need("iverilog")
    transfers, times = played(cn0566, tmp_path, 1, startup=1)
    assert transfers[0][2].hex() == "000081"
    assert times[1] - times[0] > 1e-3
    assert transfers[18:] == traffic(cn0566, 1)
    assert played(cn0566, tmp_path, 3)[0] == []


def test_yosys_synthesizes_the_verilog(cn0566, tmp_path):
    need("yosys")
    source = exported(cn0566, tmp_path, "verilog")
    log = run(
        "yosys", "-p", f"read_verilog {source}; synth_ice40 -top cn0566_player; check -assert"
    )
    assert "SB_LUT4" in log
    assert "Latch inferred" not in log
