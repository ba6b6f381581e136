"""Generated measurement files."""

from pathlib import Path

import numpy as np

from ttdcompiler import compile_design
from ttdcompiler.spec.reading.library import read_calibration

FREQUENCIES = np.linspace(9e9, 11e9, 41)


def touchstone(s21, frequencies=FREQUENCIES, form="RI", unit="Hz"):
    scale = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}[unit.lower()]
    lines = ["! generated", f"# {unit} S {form} R 50"]
    for frequency, value in zip(frequencies, s21, strict=True):
        pairs = []
        for s in (0.1, value, 0.01, 0.1):
            size = 20 * np.log10(abs(s)) if form == "DB" else abs(s)
            pairs += [s.real, s.imag] if form == "RI" else [size, np.angle(s, deg=True)]
        lines.append(" ".join(f"{number:.12g}" for number in (frequency / scale, *pairs)))
    return "\n".join(lines) + "\n"


def write_states(folder, responses, name="state_{}.s2p", **options):
    folder.mkdir(exist_ok=True)
    for state, s21 in responses.items():
        (folder / name.format(state)).write_text(touchstone(s21, **options))
    return folder


def line(delay_ps, loss_db=0.0, lag_deg=0.0):
    turns = FREQUENCIES * delay_ps * 1e-12 + lag_deg / 360
    return 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * turns)


def shifter(bits=3, codes=None, sign=1):
    """An ideal shifter behind 200 ps of line and 4 dB of loss. A `sign` of -1 makes it lead."""
    codes = range(1 << bits) if codes is None else codes
    return {code: line(200, 4, sign * code * 360 / (1 << bits)) for code in codes}


def stored(result):
    """The first measurement in a calibration file."""
    return read_calibration(Path(result))[0]


def assert_holds(result, responses):
    """The file has just these codes, with these responses at FREQUENCIES."""
    measurement = stored(result)
    assert measurement.codes == sorted(responses)
    expected = [responses[code] for code in sorted(responses)]
    np.testing.assert_allclose(measurement.response(FREQUENCIES), expected, atol=1e-6)


def table(folder, text, name="t.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def rows(heading, cells):
    return "\n".join([heading, *(",".join(map(str, row)) for row in cells)]) + "\n"


def compiled(board, calibration, **options):
    options = {"carrier": 10e9, "bandwidth": 4e8, "angle": 25, "method": "fast"} | options
    return compile_design(board=board, calibration=calibration, **options)


def noted(result, words):
    return any(words in note for note in result.notes)
