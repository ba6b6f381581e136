"""Instruments and readers, each read through a real link."""

import sys

import numpy as np
import pytest
from benches import emulated_bench, random_codes
from ttdsim.instruments.serving import MODELS, serving

from ttdcompiler import InputError, LinkError
from ttdcompiler.bench.meters.readers import read_command, read_function
from ttdcompiler.bench.meters.visa import VisaMeter
from ttdcompiler.bench.opening import bench_job, open_bench
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.spec.designs.probe import parse_probes
from ttdcompiler.spec.reading.instruments import read_instrument, shipped_instruments

AT_20 = parse_probes(20)
JOB = bench_job(None, AT_20, board="cn0566")


@pytest.mark.parametrize("name", shipped_instruments())
def test_each_shipped_instrument_reads_the_hidden_board(name):
    assert read_instrument(name).unconfirmed
    with emulated_bench(probe=20, instrument=name, feed_phase=180) as emulated:
        for seed in range(2):  # the second run finds the instrument as the first left it
            with open_bench(JOB, AT_20, None, **emulated.keywords) as bench:
                beams = bench.encode(random_codes(bench, 2, seed))
                values = bench.read_raw(beams)
            field = emulated.hidden.field(
                np.array([beam.wire for beam in beams]), bench.frequencies
            )
            expected = field * 10**-1.5 if bench.is_complex else np.abs(field) ** 2 * 1e-3
            assert values == pytest.approx(expected, rel=1e-4)
    assert bench.frequencies[[0, -1]].tolist() == (
        [10e9, 10.5e9] if bench.is_complex else [10.25e9] * 2
    )


class Scripted:
    """Answers the queries that it is given, and remembers every line."""

    def __init__(self, answers):
        self.answers, self.heard = answers, []

    def answer(self, line):
        self.heard.append(line)
        return f"{self.answers[line]}\n".encode() if line in self.answers else b""


def read_from(device, instrument, frequencies=(10e9,)):
    with serving(device) as address:
        meter = VisaMeter(read_instrument(instrument), address, np.array(frequencies), 0.1)
        try:
            meter.set_up()
            return meter.read()
        finally:
            meter.close()


def test_an_instrument_of_the_users_is_a_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('gives = "W"\nsetup = "TUNE {carrier}"\ntrigger = ["GO"]\nfetch = "P?"\n')
    device = Scripted({"P?": "2.5e-6"})
    assert read_from(device, path) == pytest.approx([2.5e-3])
    assert device.heard == ["TUNE 10000000000", "GO", "P?"]


def test_an_instrument_need_keep_no_error_queue():
    assert read_from(Scripted({"FETC1?": "-3.0E+01"}), "n1914a") == pytest.approx([1e-3])


@pytest.mark.parametrize(
    ("instrument", "answers", "error", "message"),
    [
        ("n1914a", {}, LinkError, "silent: no answer to 'FETC1?'"),
        ("n1914a", {"FETC1?": "9.9E37"}, BenchError, "overload"),
        ("n1914a", {"FETC1?": "hello"}, LinkError, "gave 'hello'"),
        ("n1914a", {"SYST:ERR?": '-222,"Data out of range"'}, InputError, "covers the band"),
        ("nrp", {"STAT:OPER:COND?": "16"}, LinkError, "did not finish"),
        ("pna", {"*OPC?": "1", "CALC1:DATA? SDATA": "1,0,1,0"}, LinkError, "has 4 numbers"),
        ("librevna", {":VNA:ACQ:FIN?": "TRUE", ":VNA:TRAC:DATA? S21": "[6e9,1,0]"}, InputError, "swept 6 GHz"),
    ],
)  # fmt: skip
def test_an_instrument_that_goes_wrong_is_named(instrument, answers, error, message):
    with pytest.raises(error) as raised:
        read_from(Scripted({"SYST:ERR?": '+0,"No error"'} | answers), instrument)
    assert message in str(raised.value)


def test_a_shell_that_refuses_the_sweep_is_not_read_as_data():
    with pytest.raises(LinkError, match="exceeds range"):
        read_from(MODELS["nanovna"](np.ones_like), "nanovna", np.linspace(1e9, 2e9, 201))


def test_an_address_where_nothing_listens_is_named():
    with serving(Scripted({})) as address:
        pass
    meter = VisaMeter(read_instrument("n1914a"), address, np.array([1e9]), 0.1)
    with pytest.raises(LinkError, match=r"refused.*check the address"):
        meter.set_up()
    meter.close()


@pytest.mark.parametrize(
    "command",
    ["SOUR1:POW -10", ":source:power:level 0", "POW 3", "*rst", "OUTP ON", "FREQ 1;:SOUR:POW1 5", "SYST:PRES", ":VNA:STIM:LVL 0", "power 3", "*RCL 1"],
)  # fmt: skip
def test_no_file_changes_the_output_power(command):
    with pytest.raises(InputError, match="output power"):
        read_instrument({"like": "pna", "trigger": ["*OPC?", command]})


def test_no_file_names_a_command_to_run():
    with pytest.raises(InputError, match="reader: unknown key"):
        read_instrument({"like": "nrp", "reader": "true"})


@pytest.mark.parametrize(
    ("printed", "milliwatts"),
    [("-30", 1e-3), ("opening rx0\\n-3.0e1 dBm\\n", 1e-3), ("ch 2: RSSI = −20dBm", 1e-2), ("-30,0", 1e-3), ("2e-6 W", 2e-3), ("-inf", 1e-20)],
)  # fmt: skip
def test_a_reader_prints_a_power_as_people_do(printed, milliwatts):
    assert read_command(f"printf -- '{printed}'", {}, None, 5) == pytest.approx([milliwatts])


@pytest.mark.parametrize(
    ("command", "error", "message"),
    [
        ("true", LinkError, "printed nothing"),
        ("echo -30 -31", LinkError, "must print a power"),
        ("echo no radio >&2; exit 3", LinkError, "status 3: no radio"),
        ("no-such-reader", InputError, "not found"),
        ("sleep 30", LinkError, "silent for 0.5 s"),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="these are commands of sh")
def test_a_reader_that_goes_wrong_is_named(command, error, message):
    with pytest.raises(error, match=message):
        read_command(command, {}, None, 0.5)


def test_a_function_gives_power_or_a_sweep():
    assert read_function(lambda: np.float32(-10), None) == pytest.approx([0.1])
    assert read_function(lambda: [1j, 2], 2) == pytest.approx([1j, 2])
    for result in (None, 1j, [1, 2], "loud"):
        with pytest.raises(InputError, match="return a power in dBm"):
            read_function(lambda result=result: result, None)
