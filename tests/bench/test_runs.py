"""Whole runs: interrupted and resumed, at several probes, and with no connection."""

import io
from pathlib import Path

import numpy as np
import pytest
from benches import emulated_bench, random_codes

import ttdcompiler
from ttdcompiler import InputError, LinkError
from ttdcompiler.bench.opening import bench_job, open_bench
from ttdcompiler.bench.rig import BenchError, ReadingsNeeded
from ttdcompiler.emulator.whole_bench import Truth, hide
from ttdcompiler.spec.designs.probe import parse_probes

BOARD = "pe44820-array"
JOB = bench_job(None, parse_probes(0), board=BOARD)


@pytest.fixture(scope="module")
def emulated():
    with emulated_bench(BOARD, [0, 30], feed_phase=180) as bench:
        yield bench


def run(port=None, journal=None, probe=0, beams=12, **options):
    probes = parse_probes(probe)
    with open_bench(JOB, probes, journal, port=port, **options) as bench:
        codes = random_codes(bench, beams)
        values = [bench.read(codes, number).values for number in range(len(probes))]
    return np.array(values), bench.report()


def counting(read, change=lambda number, value: value):
    def reader():
        reader.calls += 1
        return change(reader.calls, read())

    reader.calls = 0
    return reader


def interrupted_at(last, error=KeyboardInterrupt):
    def change(number, value):
        if number == last:
            raise error
        return value

    return change


@pytest.mark.parametrize("error", [KeyboardInterrupt(), LinkError("silent")])
def test_an_interrupted_run_resumes_and_a_finished_one_does_not(emulated, tmp_path, error):
    journal = tmp_path / "readings.jsonl"
    with pytest.raises(type(error), match=r"(?s)every code 0.*so far \(9\)"):
        run(emulated.port, journal, reader=counting(emulated.dbm, interrupted_at(10, error)))
    with journal.open("a") as file:
        file.write('{"probe":0,"mw":[0.0')  # as a crash would leave it
    resumed, report = run(emulated.port, journal, reader=(reader := counting(emulated.dbm)))
    assert (report.resumed, report.readings) == (9, 9 + reader.calls)
    whole, report = run(emulated.port, journal, reader=emulated.dbm)
    assert (report.resumed, report.readings) == (0, 14)
    assert resumed == pytest.approx(whole)


@pytest.mark.parametrize(
    ("offset", "options"), [(6, {}), (0, {"fresh": True}), (0, {"average": 2})]
)
def test_readings_of_another_bench_are_not_resumed(emulated, tmp_path, offset, options):
    journal = tmp_path / "readings.jsonl"
    with pytest.raises(KeyboardInterrupt):
        run(emulated.port, journal, reader=counting(emulated.dbm, interrupted_at(6)))
    assert not run(emulated.port, journal, reader=lambda: emulated.dbm() + offset, **options)[
        1
    ].resumed


def test_averaging_drops_an_outlier_and_every_try_is_counted(emulated):
    reader = counting(
        emulated.dbm, lambda number, value: {2: np.nan, 5: value + 9}.get(number, value)
    )
    values, report = run(emulated.port, reader=reader, average=3, beams=4)
    assert report.readings == reader.calls == 3 * 6 + 1
    assert values == pytest.approx(run(emulated.port, reader=emulated.dbm, beams=4)[0])


def test_each_beam_settles_once_before_it_is_read(emulated, monkeypatch):
    waits = []
    monkeypatch.setattr("ttdcompiler.bench.live.time.sleep", waits.append)
    run(emulated.port, reader=emulated.dbm, settle="70 ms", average=2, beams=4)
    assert waits.count(0.07) == 5  # the reference is read twice in a row at the end


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda number, value: value - 20 * (number > 20), "the bench changed"), (lambda number, value: value - 8 * (number > 9), "the bench changed"), (lambda *_: np.nan, "no signal"), (lambda *_: 9.9e37, "overload")],
)  # fmt: skip
def test_readings_that_cannot_be_trusted_are_not_kept_for_resuming(
    emulated, tmp_path, change, message
):
    journal = tmp_path / "readings.jsonl"
    with pytest.raises(BenchError, match=message):
        run(emulated.port, journal, reader=counting(emulated.dbm, change), beams=34)
    assert not run(emulated.port, journal, reader=emulated.dbm, beams=2)[1].resumed


def test_a_failed_flash_is_named_and_can_be_resumed(emulated, tmp_path, monkeypatch):
    def pull_the_cable(number, value):
        if number == 3:
            monkeypatch.setattr("serial.Serial.write", broken)
        return value

    def broken(*_):
        raise OSError("unplugged")

    journal = tmp_path / "readings.jsonl"
    with pytest.raises(LinkError, match=r"(?s)a flash failed.*unplugged.*an unknown beam.*\(3\)"):
        run(emulated.port, journal, reader=counting(emulated.dbm, pull_the_cable))
    monkeypatch.undo()
    assert run(emulated.port, journal, reader=emulated.dbm)[1].resumed == 3


def test_the_probe_is_moved_by_hand_or_by_a_program(emulated, tmp_path, monkeypatch, capsys):
    options = {"port": emulated.port, "probe": [0, 30], "beams": 2}
    fixed, _ = run(**options, reader=[lambda: emulated.dbm(0), lambda: emulated.dbm(1)])
    places = []
    moved, _ = run(**options, reader=lambda: emulated.dbm(len(places) - 1), move=places.append)
    assert places == ["0", "30"] and moved == pytest.approx(fixed)

    log = tmp_path / "log"
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    run(**options, reader=f"echo $TTDC_PROBE $TTDC_CARRIER_HZ >> {log}; echo -30")
    assert capsys.readouterr().err == "Move the probe to 30 deg, and press Enter.\n"
    assert log.read_text().split() == [
        w for p in ("0", "30") for w in [p, f"{JOB.band.carrier:.0f}"] * 4
    ]
    with pytest.raises(InputError, match="nobody said that the probe is at 30 deg"):
        run(**options, reader=emulated.dbm)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing takes the readings"),
        ({"instrument": "nrp"}, "go together"),
        ({"reader": "x", "offline": "y"}, "only one of"),
        ({"reader": ["x", "y"]}, "one for each of the 1 probes"),
        ({"reader": "x", "settle": "5"}, "--settle: 5 has no unit"),
        ({"reader": "x", "avrage": 2}, "did you mean 'average'"),
        ({"reader": "x", "chain": 1}, "RF chains 0 to 0"),
        ({"instrument": "nrp", "resource": "x", "points": 5}, "reads the power at the carrier"),
        ({"reader": "x", "probe": "1m,2m"}, "--probe: position"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_is_opened(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


@pytest.mark.parametrize(
    ("given", "places"),
    [
        (np.int64(20), ["20"]),
        (["-10,20 deg", "5/-3"], ["-10", "20", "5/-3"]),
        ("10cm, 0, 2m", ["0.1m,0.0m,2.0m"]),
        (["0.1 m", 0, "2 m"], ["0.1m,0.0m,2.0m"]),
        ([[0.1, 0, 2], 7], ["0.1m,0.0m,2.0m", "7"]),
    ],
)
def test_a_probe_is_an_angle_or_a_position(given, places):
    assert [probe.as_flag() for probe in parse_probes(given)] == places
    assert parse_probes(places) == parse_probes(given)


def fill_in(folder, hidden, frequencies=None):
    """As a user would, with a spreadsheet that has semicolons and decimal commas."""
    wire = ttdcompiler.load_image(folder).wire
    if frequencies is None:
        dbm = 20 * np.log10(np.abs(hidden.field(wire, np.array([JOB.band.carrier]))[:, 0])) - 30
        lines = ["Beam;Power [dBm]", *(f"{k};{value:.6f}" for k, value in enumerate(dbm))]
    else:
        cells = np.ndenumerate(hidden.field(wire, frequencies))
        rows = (f"{k};{frequencies[f] / 1e9};{s.real:.8f};{s.imag:.8f}" for (k, f), s in cells)
        lines = ["beam;freq (GHz);re;im", *rows]
    (folder / "readings.csv").write_text("\n".join(lines).replace(".", ","), "utf-16")


def test_with_no_connection_beams_go_out_as_an_image_and_come_back_in_a_csv(ttdc):
    hidden = hide(JOB.board, JOB.band.carrier, Truth(), parse_probes(20))
    ttdc("compile", "--board", BOARD, "--angle", "-40:40:10", "-o", "image")
    command = ("measure", "image", "--probe", "20", "--offline", "by-hand", "-o", "out")
    assert "next: with the probe at 20 deg" in ttdc(*command, status=6).err
    ttdc("flash", "by-hand/round-1", "--sweep", "--dry-run")
    fill_in(Path("by-hand/round-1"), hidden)
    assert "verified on the bench" in ttdc(*command).out
    assert "another run" in ttdc(*command, "--average", "2", status=2).err


def test_sweeps_come_back_too_and_a_gap_is_named(tmp_path):
    hidden = hide(JOB.board, JOB.band.carrier, Truth(feed_phase=180), parse_probes(0))
    frequencies = JOB.band.carrier + JOB.band.bandwidth * np.array([-0.5, 0, 0.5])
    options, table = (
        {"offline": tmp_path, "points": 3, "beams": 5},
        tmp_path / "round-1/readings.csv",
    )
    with pytest.raises(ReadingsNeeded):
        run(**options)
    fill_in(table.parent, hidden, frequencies)
    wire = ttdcompiler.load_image(table.parent).wire
    assert run(**options)[0][0] == pytest.approx(hidden.field(wire[:5], frequencies), abs=1e-7)
    lines = table.read_text("utf-16").split("\n")
    table.write_text("\n".join(lines[:7] + lines[8:]))
    with pytest.raises(ReadingsNeeded, match="lacks 1 of them, from beam 2"):
        run(**options)
    table.write_text("\n".join([*lines, lines[3]]))
    with pytest.raises(InputError, match="repeats the reading of line 4"):
        run(**options)
