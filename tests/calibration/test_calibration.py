import json

import numpy as np
import pytest
from dense import midpoints
from measurements import FREQUENCIES, line, noted, touchstone, write_states
from peers import board_of
from quality import BOARDS, SCAN, uneven_cells
from support import BAND, direct_gain_db, shared

from ttdcompiler import InputError, calibrate, compile_design, simulate, verify_image

X_BAND = {"carrier": 10e9, "bandwidth": 1.6e9}
DELAYS = {0: 300, 1: 321, 2: 362, 3: 339, 4: 381, 6: 419, 7: 442}  # 5 is missing; 2 and 3 swapped


@pytest.fixture
def ttd(tmp_path):
    return write_states(tmp_path / "ttd", {k: line(ps, 1 + k / 100) for k, ps in DELAYS.items()})


def test_a_touchstone_folder_is_summarized(ttd, ttdc):
    (found,) = ttdc("calibrate", ttd, "-o", "c.json", "--json").json["findings"]
    slope, offset = np.polyfit(list(DELAYS), list(DELAYS.values()), 1)
    error = np.std([ps - slope * code - offset for code, ps in DELAYS.items()])
    assert (found["kind"], found["sense"], found["out_of_order"], found["missing"]) == (
        "delay",
        "lag",
        [3],
        1,
    )
    assert np.array([found[k] for k in ("step", "range", "rms_error")]) * 1e12 == pytest.approx(
        [slope, 142, error]
    )
    assert found["loss_db"] == pytest.approx([1.0, 1.07])
    assert "out of order  3" in ttdc("calibrate", ttd, "-o", "c.json").out


def test_words_use_the_measured_states_and_keep_losses_apart(ttd, tmp_path):
    path = calibrate(ttd, tmp_path / "c.json").path
    image = compile_design(
        board=board_of((4, 3, 20), (1, 6), spacing="15 mm"), angle=40, calibration=path, **X_BAND
    )
    codes, verdict = image.codes["l0"][0, 0], image.verdict
    delays, losses = np.array([DELAYS[code] for code in codes]) * 1e-12, 1 + codes / 100
    band = midpoints(**X_BAND)
    turns = np.outer(band, delays) + image.codes["l1"][0, 0] / 64
    weights = 10 ** (-losses / 20) * np.exp(-2j * np.pi * turns)
    assert verdict.gain_db.item() == pytest.approx(
        direct_gain_db(weights, band, 15e-3, 40), abs=1e-6
    )
    assert verdict.insertion_loss_db.item() == pytest.approx(
        -10 * np.log10(np.mean(10 ** (-losses / 10)))
    )
    assert verdict.steering_loss_db.item() < 0.02 < 1 < verdict.loss_db.item()
    assert len(set(codes)) > 2
    assert image.uncalibrated_gain_db.item() < verdict.gain_db.item() - 1


def test_a_band_outside_the_measured_one_is_refused(ttd, tmp_path):
    path = calibrate(ttd, tmp_path / "c.json").path
    with pytest.raises(InputError, match="outside the 9 GHz to 11 GHz measured in 'ttd'"):
        compile_design(
            board=board_of((4, 3, 20)), angle=0, calibration=path, carrier=10.5e9, bandwidth=1.1e9
        )
    with pytest.raises(InputError, match="give the layer 3 bits"):
        compile_design(board=board_of((4, 2, 20)), angle=0, calibration=path, **X_BAND)


@pytest.mark.parametrize(("sign", "sense"), [(1, "lag"), (-1, "lead")])
def test_a_shifter_short_of_a_circle_is_used_as_it_is(tmp_path, sign, sense):
    states = {
        f"{volts / 2:g}V": line(100, lag_deg=sign * 250 * (volts / 11) ** 1.5)
        for volts in range(12)
    }
    result = calibrate(write_states(tmp_path / "ps", states, "unit7_{}.S2P"), tmp_path / "c.json")
    (found,) = result.findings
    assert (found.kind, found.sense, found.labels[:3]) == ("phase", sense, ("0", "0.5", "1"))
    assert found.range == pytest.approx(250)
    image = compile_design(
        board=board_of((8, 4), spacing="15 mm"), angle=25, calibration=result.path, **X_BAND
    )
    assert image.verified
    assert image.codes["l0"].max() <= 11


def test_a_mapping_names_the_states(tmp_path):
    folder = write_states(tmp_path / "m", {"short": line(10), "long": line(60), "thru": line(0)})
    with pytest.raises(InputError, match="--map"):
        calibrate(folder, tmp_path / "c.json")
    (tmp_path / "map.csv").write_text("State;File\n1;state_LONG.s2p\n0;state_short\n")
    (found,) = calibrate(folder, tmp_path / "c.json", mapping=tmp_path / "map.csv").findings
    assert (found.codes, found.step) == ((0, 1), pytest.approx(50e-12))


@pytest.mark.parametrize(
    ("options", "edit"),
    [
        ({"form": "MA", "unit": "GHz"}, str),
        ({"form": "DB", "unit": "mhz"}, lambda text: text.replace("# ", " \t # ")),
        ({"unit": "kHz"}, lambda text: "\ufeff" + text.replace("\n", "\r\n").replace(".", ",")),
        ({"form": "DB"}, lambda text: text.replace("Hz S DB R 50", "db R 50 hz ! 23 °C")),
    ],
)
def test_every_touchstone_dialect_gives_the_same_response(ttd, tmp_path, options, edit):
    clean = json.loads(calibrate(ttd, tmp_path / "a.json").path.read_text())["measured"][0]
    (ttd / "state_4.s2p").write_text(edit(touchstone(line(381, 1.04), **options)), encoding="utf-8")
    other = json.loads(calibrate(ttd, tmp_path / "b.json").path.read_text())["measured"][0]
    for key in ("phase_deg", "loss_db"):
        np.testing.assert_allclose(other["state"][4][key], clean["state"][4][key], atol=1e-6)


CLEAN = "state,delay_ps,loss_db\n0,0,0.5\n1,10.25,0.75\n2,1020.5,1\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace("_ps,loss_db", ",loss\n-,[ps],dB").encode(),
        CLEAN.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        "Messung für Bank 3;;\n;;\nLoss [dB];State;Delay (ps)\n0,5;0;0\n\n0,75;1;10,25\n1;2;1020,5\n;;".encode("cp1252"),
        b"sep=\t\nCode\tGroup Delay / ns\tS21 mag (dB)\tNotes\n2\t1.0205\t-1\n0\t0\t-.5\tok\n1\t0.01025\t-0.75\n",
        'state,delay,loss\n0,0 ps,"0,5"\n1,"10,25 PS","0,75 dB"\n2,"0,0010205 µs",1\n'.encode(),
    ],
)  # fmt: skip
def test_tables_as_people_save_them_give_the_same_file(tmp_path, saved):
    table, files = tmp_path / "t.csv", []
    for data in (CLEAN.encode(), saved):
        table.write_bytes(data)
        files.append(calibrate(table, tmp_path / "c.json").path.read_text())
    assert files[0] == files[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("state,delay\n0,0\n1,5\n", ["delay: has no unit"]),
        ("state,delay_ps,los_db\n0,0,1\n", ["did you mean 'loss'"]),
        ("state,delay_ps\n0,nan\n1,\n2,3\n2,4\n", ["line 2", "line 3", "line 5: state 2 has other values on line 4"]),
        ("state,delay_ps\n0,0\n1,10,5\n", ["line 3 has more cells"]),
        ("state;delay_ps\n0;0,5\n1;1.234\n", ["line 3", "may mark thousands"]),
        ('state,delay_ps\n0,0.5\n1,"1,234"\n', ["line 3", "decimals or thousands"]),
        ("1,2\n3,4\n", ["no row of headings"]),
    ],
)  # fmt: skip
def test_an_ambiguous_table_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError) as caught:
        calibrate(tmp_path / "t.csv", tmp_path / "c.json")
    assert all(word in str(caught.value) for word in ["t.csv", *words]), caught.value


def test_a_table_over_frequency_equals_the_same_touchstone_files(ttd, tmp_path):
    rows = [
        f"{code},{f / 1e9},{np.angle(s, deg=True)},{1 + code / 100}"
        for code, ps in DELAYS.items()
        for f, s in zip(FREQUENCIES, line(ps), strict=True)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["state,freq_ghz,phase_deg,loss_db", *rows[::-1]]))
    weights = [
        simulate(compile_design(
            board=board_of((4, 3, 20), (1, 6), spacing="15 mm"), angle=-20, **X_BAND,
            calibration=calibrate(source, tmp_path / "c.json").path,
        )).weights
        for source in (ttd, tmp_path / "t.csv")
    ]  # fmt: skip
    np.testing.assert_allclose(*weights, atol=1e-6)


def test_cable_offsets_are_taken_out_by_the_delays(tmp_path):
    offsets = [0, 140, 35, 260, 90, 10, 205, 55]
    rows = "".join(f"{n},{ps},{17 * n}\n" for n, ps in enumerate(offsets))
    (tmp_path / "cables.csv").write_text("antenna,delay_ps,lag_deg\n" + rows)
    path = calibrate(tmp_path / "cables.csv", tmp_path / "c.json").path
    board = board_of((8, 7, 4), (1, 6), spacing="15 mm")
    image = compile_design(board=board, angle=0, calibration=path, method="fast", **X_BAND)
    assert np.ptp(image.codes["l0"][0, 0] * 4 + offsets) <= 4
    assert image.verdict.loss_db.item() < 0.01
    assert image.uncalibrated_gain_db.item() < -3


def test_one_devices_measurement_outranks_its_parts(tmp_path, ttdc):
    for name, sign in (("all", 1), ("one", -1)):
        rows = "".join(f"{k},{sign * k * 22.5}\n" for k in range(16))
        (tmp_path / f"{name}.csv").write_text("state,lag\n" + rows)
    ttdc("calibrate", "one.csv", "--layer", "s", "--device", 2, "-o", "cal/one.json")
    ttdc("calibrate", "all.csv", "--part", "maps-010144", "-o", "cal/all.json")
    (tmp_path / "cal/board.toml").write_text(
        'calibration = ["one.json", "all.json"]\n[[layer]]\nname = "s"\npart = "maps-010144"\nfanout = 4'
    )
    flags = ("--carrier", "3GHz", "--bandwidth", "0", "--angle", 14.4775, "--method", "paper")
    assert (
        "calibration bought" in ttdc("compile", "--board", "cal/board.toml", *flags, "-o", "o").out
    )
    assert json.loads((tmp_path / "o/image.json").read_text())["beams"][0]["codes"]["s"] == [
        [0, 2, 12, 6]
    ]


def test_a_calibration_may_set_the_pe44820s_opt_bit(tmp_path):
    """With OPT against its usual value, the part adds half a step."""
    rows = "".join(
        f"{k},{(k % 256 + (k >> 8 != k >> 6 & 1) / 2) * 360 / 256}\n" for k in range(512)
    )
    (tmp_path / "t.csv").write_text("state,lag_deg\n" + rows)
    path = calibrate(tmp_path / "t.csv", tmp_path / "c.json", part="pe44820").path
    image = compile_design(board="pe44820-array", angle=17, calibration=path)
    codes = image.codes["shifter"][0, 0]
    assert (codes >> 8 != codes >> 6 & 1).any()
    assert [frame.data[1] >> 4 & 1 for frame in image.frames()] == (codes >> 8).tolist()
    assert image.verified
    assert not noted(image, "unconfirmed")  # the measurement has settled the sign


def test_three_percent_cell_errors_are_calibrated_away(tmp_path):
    board = board_of(*BOARDS["one-ps"])
    files = uneven_cells(tmp_path, board, seed=3)
    image = compile_design(board=board, angle=SCAN, calibration=files, **BAND)
    assert image.verdict.loss_db.mean() < 0.05
    nominal = verify_image(compile_design(board=board, angle=SCAN, **BAND), calibration=files)
    np.testing.assert_allclose(nominal.gain_db, image.uncalibrated_gain_db, atol=1e-9)
    assert not nominal.verified


def s21_at(path, frequencies):
    """Straight from the file, without the product or scikit-rf."""
    data = np.loadtxt(path, comments=("!", "#"))
    first, second = data[:, 3], data[:, 4]
    s21 = (
        first + 1j * second
        if " RI " in path.read_text()
        else 10 ** (first / 20) * np.exp(1j * np.radians(second))
    )
    return np.interp(frequencies, data[:, 0], s21)


def test_the_narda_line_stretcher_drives_an_array(tmp_path):
    folder = shared("data/narda3752")
    result = calibrate(folder, tmp_path / "c.json")
    (found,) = result.findings
    assert (found.kind, len(found.codes), found.codes[-1]) == ("delay", 19, 181)
    assert [round(value * 1e12) for value in (found.low, found.high, found.step)] == [
        1369,
        1873,
        28,
    ]
    board = board_of((4, 8, 2.8), spacing="90 mm")
    image = compile_design(
        board=board, carrier=1.5e9, bandwidth=0.8e9, angle=28, calibration=result.path
    )
    files = [next(folder.glob(f"*_{code:03d}.s2p")) for code in image.codes["l0"][0, 0]]
    weights = np.array([s21_at(file, image.frequencies) for file in files]).T
    assert image.verdict.gain_db.item() == pytest.approx(
        direct_gain_db(weights, image.frequencies, 0.09, 28), abs=1e-3
    )
    assert image.verdict.steering_loss_db.item() < 0.05


def test_the_voltage_tuned_shifter_drives_an_array(tmp_path):
    folder = shared("data/analog_ps_5g8")
    result = calibrate(folder, tmp_path / "c.json", carrier=5.8e9)
    (found,) = result.findings
    assert (found.kind, len(found.codes), found.out_of_order) == ("phase", 44, ())
    assert (round(found.range), found.loss_db) == (264, pytest.approx((7.7, 10.9), abs=0.06))
    board = board_of((8, 6), spacing="26 mm")
    image = compile_design(
        board=board, carrier=5.8e9, bandwidth=1e8, angle=-22, calibration=result.path
    )
    files = [folder / f"V{found.labels[code]}.s2p" for code in image.codes["l0"][0, 0]]
    weights = np.array([s21_at(file, image.frequencies) for file in files]).T
    assert image.verdict.gain_db.item() == pytest.approx(
        direct_gain_db(weights, image.frequencies, 0.026, -22), abs=0.01
    )
    assert image.verified
