"""One true part, written in many forms, gives the same beam or a refusal: never another beam.

The beam is judged on the true part's own numbers, which no code of the product touches.
"""

import tempfile
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from measurements import compiled, rows, table, touchstone
from peers import board_of
from support import direct_gain_db

from ttdcompiler import InputError, calibrate

POINTS = np.linspace(9.5e9, 10.5e9, 11)
BAND = np.linspace(9.95e9, 10.05e9, 5)
STEP_PS = 12.5  # 45 degrees at the carrier


class Truth:
    """A shifter or a delay line, of which every `stride`-th code was measured."""

    def __init__(self, kind, bits, stride, seed):
        self.kind, self.bits, self.codes = kind, bits, range(0, 1 << bits, stride)
        self.unit, self.step = (
            ("deg", 360 / 2**bits) if kind == "phase" else ("ps", STEP_PS / stride)
        )
        random = np.random.default_rng(seed)
        self.errors, self.losses = random.normal(0, 2, 1 << bits), random.uniform(3, 6, 1 << bits)
        self.board = board_of(
            (8, bits) if kind == "phase" else (8, bits, self.step), spacing="15 mm"
        )

    def lag(self, code, f):
        setting = code * self.step * (1 if self.kind == "phase" else 360e-12 * f)
        return setting + self.errors[code] * f / 10e9 + 360 * f * 300e-12

    def s21(self, code, f):
        return 10 ** (-self.losses[code] / 20) * np.exp(-1j * np.radians(self.lag(code, f)))

    def gain_db(self, codes):
        return direct_gain_db(np.array([self.s21(k, BAND) for k in codes]).T, BAND, 15e-3, 25)


LABELS = {
    "code": lambda t, k: str(k),
    "padded": lambda t, k: f"{k:03d}",
    "binary": lambda t, k: f"{k:0{t.bits}b}",
    "binary without zeros": lambda t, k: f"{k:b}",
    "binary, lowest bit first": lambda t, k: f"{k:0{t.bits}b}"[::-1],
    "binary, active low": lambda t, k: f"{t.codes[-1] - k:0{t.bits}b}",
    "Gray code": lambda t, k: f"{k ^ k >> 1:0{t.bits}b}",
    "hex": lambda t, k: f"0x{k:02X}",
    "bare hex": lambda t, k: f"{k:02X}",
    "setting": lambda t, k: f"{k * t.step:g}{t.unit}",
    "setting with a p": lambda t, k: f"{k * t.step:.3f}{t.unit}".replace(".", "p"),
    "bare setting": lambda t, k: f"{k * t.step:g}",
    "bare whole setting": lambda t, k: f"{k * t.step:.0f}",
    "running count": lambda t, k: str(t.codes.index(k)),
    "count from one": lambda t, k: str(t.codes.index(k) + 1),
}
PHASES = {
    "S21 (deg)": lambda lag: (180 - lag) % 360 - 180,
    "Unwrapped Phase (deg)": lambda lag: -lag,
    "Lag (deg)": lambda lag: lag % 360,
    "Phase Shift (deg)": lambda lag: lag,
    "Phase (deg)": lambda lag: lag % 360,
    "Phase (rad)": lambda lag: -np.radians(lag),
    "Phase": lambda lag: -np.radians(lag % 360),
}
LEVELS = {
    "IL (dB)": lambda loss: loss,
    "Insertion Loss (dB)": lambda loss: -loss,
    "Loss": lambda loss: -loss,
    "S21 (dB)": lambda loss: -loss,
    "S21 Mag": lambda loss: 10 ** (-loss / 20),
    "Magnitude (linear)": lambda loss: 10 ** (-loss / 20),
}


def written(folder, truth, container, label, phase, level):
    names = {k: LABELS[label](truth, k) for k in truth.codes}

    def cells(k, points):
        return [(f, PHASES[phase](truth.lag(k, f)), LEVELS[level](truth.losses[k])) for f in points]

    if container.endswith("table"):
        points = POINTS if container == "table" else [10e9]
        every = [(names[k], *row) for k in names for row in cells(k, points)]
        (folder / "t.csv").write_text(rows(f"State,Frequency (Hz),{phase},{level}", every))
        return folder / "t.csv"
    with zipfile.ZipFile(folder / "s.zip", "w") as archive:
        for k, name in names.items():
            if container == "csv sweeps":
                archive.writestr(
                    f"dut7_{name}.csv", rows(f"Freq (Hz),{phase},{level}", cells(k, POINTS))
                )
            else:
                s21 = truth.s21(k, POINTS)
                archive.writestr(
                    f"dut7_{name}.s2p",
                    touchstone(s21.conj() if "conj" in container else s21, POINTS, "DB"),
                )
    return folder / "s.zip"


def holds_lags(container, phase):
    """Whether lags stand where S21's phase is expected."""
    if "touchstone" in container:
        return "conj" in container
    return phase in ("Phase (deg)", "Phase Shift (deg)")


def gain_from(truth, *form):
    with tempfile.TemporaryDirectory() as scratch:
        result = calibrate(written(Path(scratch), truth, *form), Path(scratch) / "c.json")
        return truth.gain_db(compiled(truth.board, result, bandwidth=1e8).codes["l0"][0, 0])


# A form that is made of these alone leaves nothing open, so it must be read.
PLAIN = {"table", "csv sweeps", "touchstone", "code", "padded", "binary", "hex", "setting"}
PLAIN |= {"setting with a p", "S21 (deg)", "Lag (deg)", "IL (dB)", "S21 (dB)", "Magnitude (linear)"}
CONTAINERS = ["table", "spot table", "csv sweeps", "touchstone", "conjugate touchstone"]
SIZES = [(3, 1), (4, 1), (4, 2), (6, 4), (6, 8), (8, 16), (8, 32)]


@pytest.mark.parametrize("examples", [100, pytest.param(2000, marks=pytest.mark.campaign)])
def test_every_form_gives_the_same_beam_or_a_refusal(examples):
    outcomes = Counter()
    forms = st.tuples(*(st.sampled_from(list(c)) for c in (CONTAINERS, LABELS, PHASES, LEVELS)))

    @settings(max_examples=examples)
    @given(st.sampled_from(["phase", "delay"]), st.sampled_from(SIZES), st.integers(0, 3), forms)
    def check(kind, size, seed, form):
        container, label, phase, _ = form
        # Two reversals make the very file of another sound shifter; the test below has that case.
        assume(not (kind == "phase" and "active low" in label and holds_lags(container, phase)))
        truth = Truth(kind, *size, seed)
        try:
            gain = gain_from(truth, *form)
        except InputError as error:
            assert "--" in str(error)  # a refusal names the flag that settles it
            assert not all(choice in PLAIN for choice in form), error
            outcomes["refused"] += 1
            return
        assert gain == pytest.approx(gain_from(truth, "touchstone", "hex", None, None), abs=0.01)
        outcomes["same"] += 1

    check()
    assert outcomes["same"] > outcomes.total() / 5  # refusing everything would be too easy


@pytest.mark.parametrize("container", ["table", "csv sweeps", "conjugate touchstone"])
def test_lags_under_active_low_labels_show_only_in_a_note_on_their_delay(container, tmp_path):
    truth = Truth("phase", 4, 1, 0)
    source = written(tmp_path, truth, container, "binary, active low", "Phase (deg)", "IL (dB)")
    notes = compiled(truth.board, calibrate(source, tmp_path / "c.json")).notes
    assert any("its sign is turned" in note for note in notes)


def feed_written(folder, delays, container, word, first, phase):
    """The paths to eight antennas, each a cable with a loss of its own."""

    def cells(n):
        return [(f, PHASES[phase](360 * f * delays[n]), 1 + n / 8) for f in POINTS]

    heading, antennas = f"Frequency (Hz),{phase},IL (dB)", range(8)
    if container == "table":
        every = [(n + first, *row) for n in antennas for row in cells(n)]
        return table(folder, rows(f"{word},{heading}", every))
    if container == "wide table":
        names = [f"{word} {n + first} {name}" for n in antennas for name in (phase, "IL (dB)")]
        columns = np.hstack([np.array(cells(n))[:, 1:] for n in antennas])
        return table(
            folder, rows(",".join(["Freq (Hz)", *names]), np.column_stack([POINTS, columns]))
        )
    for n in antennas:
        s21 = 10 ** (-(1 + n / 8) / 20) * np.exp(-2j * np.pi * POINTS * delays[n])
        if container == "csv sweeps":
            table(folder, rows(heading, cells(n)), f"{word}{n + first}.csv")
        else:
            text = touchstone(s21.conj() if "conj" in container else s21, POINTS)
            table(folder, text, f"{word}{n + first}.s2p")
    return folder


@pytest.mark.parametrize("examples", [100, pytest.param(1000, marks=pytest.mark.campaign)])
def test_every_form_of_a_feed_gives_the_same_beam_or_a_refusal(examples):
    """The points are 100 MHz apart, so cables near 5 ns straddle half a turn for each step."""
    outcomes, board = Counter(), board_of((8, 6), spacing="15 mm")
    forms = st.tuples(
        st.sampled_from(
            ["table", "wide table", "csv sweeps", "touchstone", "conjugate touchstone"]
        ),
        st.sampled_from(["antenna", "Element", "port", "CH"]),
        st.sampled_from([0, 1]),
        st.sampled_from(list(PHASES)),
    )

    def gain_from(delays, *form):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            result = calibrate(feed_written(folder, delays, *form), folder / "c.json")
            codes = compiled(board, result, carrier=10.03e9, bandwidth=0).codes["l0"][0, 0]
        weights = np.exp(-2j * np.pi * (codes / 64 + 10.03e9 * delays))
        return direct_gain_db(weights[None], [10.03e9], 15e-3, 25)

    @settings(max_examples=examples)
    @given(st.sampled_from([0.3, 1, 3, 4.6, 7]), st.integers(0, 9), forms)
    def check(shortest_ns, seed, form):
        delays = (shortest_ns + np.random.default_rng(seed).uniform(0, 0.8, 8)) * 1e-9
        # Lags that are this long look like the S21 of shorter cables; nothing can tell them apart.
        assume(shortest_ns < 4 or not holds_lags(form[0], form[3]))
        try:
            assert gain_from(delays, *form) > -0.02
            outcomes["same"] += 1
        except InputError as error:
            assert "--" in str(error)
            outcomes["refused"] += 1

    check()
    assert outcomes["same"] > outcomes.total() / 4
