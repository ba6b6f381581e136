"""The emulated instruments, as scikit-rf's drivers and plain SCPI find them."""

import numpy as np
import pytest
import skrf
from skrf.vi.vna.cmt.cobalt import Cobalt
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA, ZVA
from ttdsim.instruments.serving import MODELS, serving


def cable(frequencies):
    return 0.5 * np.exp(-2j * np.pi * frequencies * 1.23e-9)


@pytest.mark.parametrize(
    ("driver", "model"),
    [(PNA, "keysight-pna"), (ZNA, "rs-zna"), (ZVA, "rs-zna"), (Cobalt, "copper-mountain")],
)
def test_scikit_rf_reads_a_cable_through_them(driver, model):
    with serving(MODELS[model](cable)) as address:
        vna = driver(address)
        vna.ch1.frequency = skrf.Frequency(10, 14, 11, "GHz")
        one, four = vna.ch1.get_sdata(2, 1), vna.ch1.get_snp_network((1, 2))
        vna.check_errors()
        vna._resource.close()
    frequencies = np.linspace(10e9, 14e9, 11)
    assert one.f == pytest.approx(frequencies)
    assert one.s.ravel() == pytest.approx(cable(frequencies))
    assert four.s[:, 1, 0] == pytest.approx(cable(frequencies))
    assert not four.s[:, 0, 0].any()


def test_long_and_short_headers_are_one_and_an_unknown_one_is_an_error():
    pna = MODELS["keysight-pna"](cable)
    assert pna.answer("sense1:frequency:start 1.5 GHz;:FREQ:STAR?") == b"+1.50000000000E+09\n"
    assert pna.answer("SYST:ERR?") == b'0,"No error"\n'
    assert pna.answer("SENS1:FREQU:STAR?") == b""
    assert pna.answer("SYST:ERR?").startswith(b"-113")


def test_a_meter_gives_its_old_result_until_it_is_triggered():
    levels = iter([1.0, 0.1])
    meter = MODELS["keysight-n1914a"](lambda _: np.array([next(levels)]))
    meter.answer("INIT1:CONT OFF;INIT1:IMM")
    assert [float(meter.answer("FETC1?")) for _ in range(2)] == [0, 0]
    assert float(meter.answer("INIT;FETC?")) == pytest.approx(-20)
