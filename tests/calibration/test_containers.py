"""Files as vendors, instruments and simulators write them."""

import shutil
import zipfile

import numpy as np
import pytest
import skrf
from measurements import (
    FREQUENCIES,
    assert_holds,
    line,
    noted,
    rows,
    shifter,
    table,
    touchstone,
    write_states,
)
from openpyxl import Workbook
from skrf.io import Citi
from skrf.networkSet import NetworkSet

from ttdcompiler import InputError, calibrate

STATES = shifter(2)


def db(s21):
    return 20 * np.log10(abs(s21))


def deg(s21):
    return np.angle(s21, deg=True)


def points(s21, *parts, scale=1.0):
    return list(zip(FREQUENCIES / scale, *(part(s21) for part in parts), strict=True))


def lines(cells, delimiter):
    return "".join(delimiter.join(f"{v:.12g}" for v in row) + "\n" for row in cells)


SWEEPS = {
    "keysight": lambda s: "!CSV A.01.01\n!Keysight Technologies,N5222B\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n"
    + lines(points(s, abs, abs, db, deg), ",") + "END\n",
    "keysight-ri": lambda s: "BEGIN CH1_DATA\nFreq(Hz),S21(REAL),S21(IMAG)\n" + lines(points(s, np.real, np.imag), ",") + "END\n",
    "keysight-two-channels": lambda s: "BEGIN CH1_DATA\nFreq(Hz),S21 Log Mag(dB)\n" + lines(points(s, db), ",")
    + "END\n\nBEGIN CH2_DATA\nFreq(Hz),S21 Phase(°)\n" + lines(points(s, deg), ",") + "END\n",
    "rohde": lambda s: "# Version 1.00\n#\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n" + lines(points(s, np.real, np.imag), ";").replace("\n", ";\n").replace(".", ","),
    "rohde-linear": lambda s: "freq[Hz];mag:Trc1_S21;ang:Trc1_S21;\n" + lines(points(s, abs, deg), ";"),
    "copper-mountain": lambda s: "! COPPER MOUNTAIN TECHNOLOGIES, S5180, 123\n! Date: 1/2/2025\n! Stimulus(Hz), S21(dB), S21(°)\n" + lines(points(s, db, deg), ", "),
    "hfss": lambda s: '"Freq [GHz]","mag(S(2,1)) []","ang_rad(S(2,1)) [rad]"\n' + lines(points(s, abs, np.angle, scale=1e9), ","),
    "cst": lambda s: '#"Frequency / GHz"\t"S2,1 [Re]"\t"S2,1 [Im]"\t"Ref.Imp. [Re]"\n#-----\n' + lines(points(s, np.real, np.imag, abs, scale=1e9), "\t"),
    "cst-aligned": lambda s: "   Frequency / MHz      S2,1/abs,dB\n" + "-" * 40 + "\n" + lines(points(s, db, scale=1e6), "   ")
    + "\n   Frequency / MHz      S2,1/arg,degrees\n" + "-" * 40 + "\n" + lines(points(s, deg, scale=1e6), "   "),
}  # fmt: skip


@pytest.mark.parametrize("maker", SWEEPS)
def test_a_folder_of_an_instruments_sweeps(tmp_path, maker):
    (tmp_path / "s").mkdir()
    for code, s21 in STATES.items():
        table(
            tmp_path / "s", SWEEPS[maker](s21), f"state{code}.{'txt' if 'cst' in maker else 'csv'}"
        )
    assert_holds(calibrate(tmp_path / "s", tmp_path / "c.json"), STATES)


def test_an_hfss_table_with_a_column_for_each_state(tmp_path):
    names = [
        f"\"{name} - gap='0.2mm' state='{k}'\""
        for name in ("dB(S(2,1)) []", "ang_deg(S(2,1)) [deg]")
        for k in STATES
    ]
    columns = [part(s21) for part in (db, deg) for s21 in STATES.values()]
    text = rows(",".join(['"Freq [GHz]"', *names]), zip(FREQUENCIES / 1e9, *columns, strict=True))
    assert_holds(calibrate(table(tmp_path, text), tmp_path / "c.json"), STATES)


def test_a_cst_parameter_sweep(tmp_path):
    text = "".join(
        f'#Parameters = {{w=1.5; state={k}}}\n#"Frequency / GHz"\t"S2,1 ({9 - k}) [{name}]"\n#----\n'
        + lines(points(s21, part, scale=1e9), "\t")
        for name, part in (("Magnitude in dB", db), ("Phase in degrees", deg))
        for k, s21 in STATES.items()
    )
    assert_holds(calibrate(table(tmp_path, text, "t.txt"), tmp_path / "c.json"), STATES)


@pytest.mark.parametrize("name", ["kit 2/S2P/state_{}.s2p", "state{}/sweep.s2p"])
def test_a_zip_and_the_folder_that_it_unpacks_to(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "kit.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "Typical data")
        for code, s21 in STATES.items():
            archive.writestr(name.format(code), touchstone(s21))
            archive.writestr("__MACOSX/" + name.format(code), b"\0\5")
    assert_holds(calibrate(tmp_path / "kit.zip", tmp_path / "c.json"), STATES)
    shutil.unpack_archive(tmp_path / "kit.zip", tmp_path / "kit")
    assert_holds(calibrate(tmp_path / "kit", tmp_path / "c.json"), STATES)


def workbook(path, sheets):
    book = Workbook()
    book.active.title = "Notes"
    book.active.append(["Frequency", "see the data sheet"])
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_sheet_for_each_state(tmp_path):
    head = [["Typical data"], [], ["Frequency", "S21 Mag", "S21 Phase"], ["(Hz)", "(dB)", "(deg)"]]
    sheets = {f"State {k}": head + points(s21, db, deg) for k, s21 in STATES.items()}
    assert_holds(calibrate(workbook(tmp_path / "b.xlsx", sheets), tmp_path / "c.json"), STATES)


def test_a_workbook_with_phase_and_loss_on_sheets_of_their_own(tmp_path):
    lags = [["State", "Lag (deg)"], *([k, 90 * k] for k in range(4))]
    losses = [["State", "IL (dB)"], *([k, 4 + k] for k in range(4))]
    book = workbook(tmp_path / "b.xlsx", {"Phase": lags, "Loss": losses})
    assert_holds(
        calibrate(book, tmp_path / "c.json"), {k: line(0, 4 + k, 90 * k) for k in range(4)}
    )
    book = workbook(tmp_path / "b.xlsx", {"25C": lags, "85C": [*lags[:4], [3, 260]]})
    with pytest.raises(InputError, match="--sheet"):
        calibrate(book, tmp_path / "c.json")
    assert calibrate(book, tmp_path / "c.json", sheet="85c").findings[0].range == pytest.approx(260)


def test_an_mdif_file_that_scikit_rf_wrote(tmp_path):
    networks = []
    for code, s21 in STATES.items():
        s = np.zeros((len(s21), 2, 2), complex) + 0.01
        s[:, 1, 0] = s21
        frequency = skrf.Frequency.from_f(FREQUENCIES, unit="Hz")
        networks.append(skrf.Network(frequency=frequency, s=s, name="n", params={"state": code}))
    values = {"temp": [25] * 4, "state": list(STATES)}
    NetworkSet(networks).write_mdif(
        str(tmp_path / "s.mdf"), values=values, data_types=dict.fromkeys(values, "int")
    )
    assert_holds(calibrate(tmp_path / "s.mdf", tmp_path / "c.json"), STATES)
    text = (tmp_path / "s.mdf").read_text()
    with pytest.raises(InputError, match="needs an END for each BEGIN"):
        calibrate(table(tmp_path, text[:-200], "cut.mdf"), tmp_path / "c.json")


def test_citi_packages_with_a_list_of_segments(tmp_path):
    text = "".join(
        f"CITIFILE A.01.01\n#NA VERSION X\nNAME DATA\nCONSTANT state {k}\nCONSTANT TIME 2025 1 {k} 9\n"
        "VAR FREQ MAG 41\nDATA S[2,1] RI\nSEG_LIST_BEGIN\nSEG 9000000000 11000000000 41\nSEG_LIST_END\n"
        f"BEGIN\n{lines(zip(s21.real, s21.imag, strict=True), ',')}END\n"
        for k, s21 in STATES.items()
    )
    assert_holds(calibrate(table(tmp_path, text, "s.cti"), tmp_path / "c.json"), STATES)
    with pytest.raises(InputError, match="declares 1 arrays of data and holds 0"):
        calibrate(table(tmp_path, text[:-99], "s.cti"), tmp_path / "c.json")


def test_a_citi_sweep_agrees_with_scikit_rf(tmp_path):
    every = np.concatenate(list(STATES.values()))
    text = "CITIFILE A.01.00\nNAME Sweep\nVAR state MAG 4\nVAR freq MAG 41\nDATA S[1,1] MAGANGLE\n"
    text += "".join(
        f"VAR_LIST_BEGIN\n{lines(zip(axis), '')}VAR_LIST_END\n" for axis in (STATES, FREQUENCIES)
    )
    file = table(
        tmp_path,
        f"{text}BEGIN\n{lines(zip(abs(every), deg(every), strict=True), ',')}END\n",
        "s.cti",
    )
    theirs = {int(n.params["state"]): n.s[:, 0, 0] for n in Citi(str(file)).networks}
    assert_holds(calibrate(file, tmp_path / "c.json"), theirs)


def test_a_thru_among_the_states_is_left_out_or_divided_out(tmp_path):
    fixture = line(700, 2)
    states = {f"state{k}": s21 * fixture for k, s21 in STATES.items()}
    folder = write_states(tmp_path / "s", states | {"thru_2": fixture}, "{}.s2p")
    result = calibrate(folder, tmp_path / "c.json")
    assert_holds(result, {k: s21 * fixture for k, s21 in STATES.items()})
    assert noted(result, "'thru_2.s2p' is no state and was left out; --reference")
    for name in ("thru_2.s2p", "THRU_2", folder / "thru_2.s2p"):
        assert_holds(calibrate(folder, tmp_path / "c.json", reference=name), STATES)
    (folder / "thru_2.s2p").rename(tmp_path / "outside.s2p")
    assert_holds(calibrate(folder, tmp_path / "c.json", reference=tmp_path / "outside.s2p"), STATES)
    for name in ("state0.s2p", 0):
        relative = {k: s21 / STATES[0] for k, s21 in STATES.items()}
        assert_holds(calibrate(folder, tmp_path / "c.json", reference=name), relative)
    with pytest.raises(InputError, match="no file, row or label 'open'"):
        calibrate(folder, tmp_path / "c.json", reference="open")


def test_a_state_that_is_called_the_reference_is_kept(tmp_path):
    paths = {0: line(5), 1: line(9), 2: line(7)}
    names = {"ant0_ref": paths[0], "ant1": paths[1], "ant2": paths[2]}
    assert_holds(
        calibrate(write_states(tmp_path / "s", names, "{}.s2p"), tmp_path / "c.json"), paths
    )


@pytest.mark.parametrize("name", ["s.zip", "s.xlsx", "s.mdf", "s.cti", "s.xls"])
def test_a_file_that_is_not_what_its_name_says_gets_our_error(tmp_path, name):
    with pytest.raises(InputError, match=name):
        calibrate(table(tmp_path, "BEGIN\n1 2\nEND\n", name), tmp_path / "c.json")


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("thru", ["s/PS_thru.s2p", "s/Thru_cal_2024.s2p", "thru.s2p"])
def test_a_thru_is_found_by_a_part_of_its_name_or_above_the_states(tmp_path, thru, zipped):
    source = tmp_path / "bench"
    source.mkdir()
    write_states(source / "s", {k: s21 * line(700, 2) for k, s21 in STATES.items()}, "PS_{:03}.s2p")
    table(source, touchstone(line(700, 2)), thru)
    if zipped:
        source = shutil.make_archive(tmp_path / "all", "zip", source)
    assert_holds(calibrate(source, tmp_path / "c.json", reference="thru"), STATES)
    relative = calibrate(source, tmp_path / "c.json", reference="0")
    assert_holds(relative, {k: s21 / STATES[0] for k, s21 in STATES.items()})
    assert noted(relative, "was left out")


def test_a_table_of_a_feed_gives_its_paths(tmp_path):
    paths = {n: line(300 + 20 * n, 7) for n in (0, 1, 3)}
    names = [f'"{part}(S({n + 2},1)) []"' for n in paths for part in ("re", "im")]
    parts = [part for s21 in paths.values() for part in (s21.real, s21.imag)]
    heading = ",".join(['"Freq [Hz]"', '"dB(S(1,1)) []"', *names])
    file = table(tmp_path, rows(heading, zip(FREQUENCIES, [-20] * 41, *parts, strict=True)))
    with pytest.raises(InputError, match="--kind path"):
        calibrate(file, tmp_path / "c.json")
    assert_holds(calibrate(file, tmp_path / "c.json", kind="path"), paths)
