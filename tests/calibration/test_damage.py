"""Any damage to any kind of source gives a result or our own error."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from measurements import compiled
from peers import board_of

from ttdcompiler import InputError, calibrate

SOURCES = {
    "t.csv": "State (hex),device,OPT,Freq (GHz),Phase Shift (deg),S21 Mag\n0,1,0,9,0,-1\n0,1,0,11,-9,-1\nA,1,1,9,-90,-2\nA,1,1,11,-99,-2\n",
    "d.csv": "antenna;Delay;loss\n;ps;dB\n1;0,5;1\n2;3;1\nthru;0;0\n4;-2;0,1\n",
    "s.csv": "Setting (deg),Lag at 10 GHz\n0,0\n90,88\n-180,183\n",
    "w.txt": '#Parameters = {state=0}\n#"Frequency / GHz"\t"S2,1 [Re]"\t"S2,1 [Im]"\n9\t1\t0\n11\t1\t0\n#Parameters = {state=1}\n#"Frequency / GHz"\t"S2,1 [Re]"\t"S2,1 [Im]"\n9\t0\t1\n11\t0\t1\n',
    "f.ts": "[Version] 2.0\n# GHz Y DB R 50\n[Number of Ports] 3\n[Reference] 50 50 50\n[Matrix Format] Lower\n[Network Data]\n9 -40 0 -43 9 -40 0 -43 14 -60 0 -40 0\n11 -40 0 -43 1 -40 0 -43 4 -60 0 -40 0\n",
    "s.mdf": "".join(f"VAR state = {k}\nBEGIN ACDATA\n# GHz S DB R 50\n% F n11x n11y\n9 -1 {-90 * k}\n11 -1 {-90 * k - 9}\nEND\n" for k in (0, 1)),
    "s.cti": "CITIFILE A.01.00\nVAR state MAG 2\nVAR freq MAG 2\nDATA S[2,1] RI\nVAR_LIST_BEGIN\n0\n1\nVAR_LIST_END\nSEG_LIST_BEGIN\nSEG 9e9 11e9 2\nSEG_LIST_END\nBEGIN\n1,0\n1,0\n0,-1\n0,-1\nEND\n",
}  # fmt: skip
PIECES = [
    "",
    "\n",
    ",",
    ";",
    " ",
    "-",
    "0",
    "1",
    "9",
    ".",
    "e99",
    "e999",
    "nan",
    "inf",
    "x",
    '"',
    "²",
    "٣",
    "#",
    "0x",
    "p",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("examples", [200, pytest.param(4000, marks=pytest.mark.campaign)])
def test_a_damaged_source_gives_a_result_or_our_error(examples):
    @settings(max_examples=examples)
    @given(st.sampled_from(sorted(SOURCES)), EDITS)
    @example("w.txt", [(59, 7, "\n"), (643, 1, "")])  # the headings run into a parameter line
    def check(name, edits):
        text = SOURCES[name]
        for place, cut, piece in edits:
            at = place % (len(text) + 1)
            text = text[:at] + piece + text[at + cut :]
        with tempfile.TemporaryDirectory() as scratch, suppress(*[InputError] if edits else []):
            (Path(scratch) / name).write_text(text, encoding="utf-8")
            result = calibrate(Path(scratch) / name, Path(scratch) / "c.json")
            assert result.findings
            with suppress(InputError):
                assert compiled(board_of((4, 2)), result).beams == 1

    check()


@pytest.mark.parametrize(("sound", "damaged"), [("0,-1", "0,inf"), ("SEG 9e9", "SEG 9e999")])
def test_an_infinite_number_in_a_citi_file_is_named(sound, damaged, tmp_path):
    (tmp_path / "s.cti").write_text(SOURCES["s.cti"].replace(sound, damaged))
    with pytest.raises(InputError, match="is not a finite number"):
        calibrate(tmp_path / "s.cti", tmp_path / "c.json")
