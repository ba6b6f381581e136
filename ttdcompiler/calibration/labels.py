"""One label, as it stands in a file's name or a table's cell: `0x1F`, `22p5deg`, `3 V`, `Ant 4`."""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ttdcompiler.spec.values.quantities import plain_minus

Subject = Literal["state", "antenna", "device", "chain"]


class Label(NamedTuple):
    digits: str  # as written, with a point as the decimal mark
    unit: str = ""  # a value of `--labels`, or empty where the label does not say


STATE_WORDS = {"state", "states", "code", "codes", "word", "st", "dac", "setting"}
ANTENNA_WORDS = {
    "antenna", "antennas", "ant", "element", "elements", "elem", "el", "ele", "port", "channel",
    "chan", "ch", "rx", "tx", "cable", "feed", "path", "output", "out",
}  # fmt: skip
# In a file's name these as often say which way a part was driven, so they decide nothing.
VAGUE_WORDS = {"rx", "tx", "out", "output"}
DEVICE_WORDS = {"device", "dev", "dut", "chip", "unit"}
VOLTAGE_WORDS = {"v", "volt", "volts", "voltage", "bias", "vbias", "vctrl", "vctl", "vtune", "vc"}
REFERENCE = re.compile(r"(?<![a-z])(thru|through|ref|reference)(?![a-z])", re.I)

# Each spelling, with the unit that it becomes and the factor to that unit.
UNITS = {
    **dict.fromkeys(("deg", "degree", "degrees", "degs", "°", "º", "˚"), ("deg", 1.0)),
    "rad": ("deg", 180 / math.pi),
    **dict.fromkeys(("ps", "psec"), ("ps", 1.0)),
    **dict.fromkeys(("ns", "nsec"), ("ps", 1e3)),
    "fs": ("ps", 1e-3),
    "db": ("db", 1.0),
    **dict.fromkeys(("v", "volt", "volts"), ("volts", 1.0)),
    "mv": ("volts", 1e-3),
    **dict.fromkeys(("bin", "binary", "bits"), ("bin", 1.0)),
    **dict.fromkeys(("hex", "hexadecimal"), ("hex", 1.0)),
    **dict.fromkeys(("dec", "decimal"), ("code", 1.0)),
}

_DECIMAL = re.compile(r"[+-]?(\d+[.,p]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.A)
_WORD_BEFORE = re.compile(r"([a-z]+)[\s_#=.]*(?=\d)")
_ALSO_REFERENCE = re.compile(r"(?<=\S)\s*[(\[]ref(erence)?\.?[)\]]$", re.I)  # `1 (ref)`
_LONGEST_LABEL = 40


def subject_of(word: str) -> Subject | None:
    """What a number is the number of, by the word before it."""
    if word in STATE_WORDS:
        return "state"
    if word in ANTENNA_WORDS:
        return "antenna"
    if word in DEVICE_WORDS:
        return "device"
    return "chain" if word in ("chain", "chains") else None


def plain(number: float) -> str:
    return f"{number + 0.0:.10g}"


def labelled(digits: str, spelling: str = "") -> Label:
    """The label for a number and the spelling of its unit, both in lower case."""
    if digits.startswith("0x"):
        return Label(digits[2:], "hex")
    if re.fullmatch(r"0b[01]+", digits) and UNITS.get(spelling) != UNITS["hex"]:
        return Label(digits[2:], "bin")
    unit, factor = UNITS.get(spelling, ("", 1.0))
    if unit == "hex":
        return Label(digits, unit)
    digits = re.sub("[,p]", ".", digits).removeprefix("+")
    return Label(digits if factor == 1 else plain(float(digits) * factor), unit)


def are_hexadecimal(texts: Sequence[str]) -> bool:
    """`09`, `0A`, `0B` are. `A0`, `A1`, `A2` are more likely to be names."""
    if not all(re.fullmatch(r"[0-9a-f]{1,4}", text) for text in texts):
        return False
    if len(set(map(len, texts))) > 1 and "a" not in texts:  # `1`, `1b`, `2`: a second try
        return False
    return any(map(str.isdigit, texts)) and not all(map(_DECIMAL.fullmatch, texts))


def label_in_cell(cell: str, spelling: str = "") -> Label | None:
    """`spelling` is the unit in the column's heading. A unit in the cell outranks it."""
    text = plain_minus(cell).lower().strip("'\" ")
    if len(text) > _LONGEST_LABEL:
        return None
    if re.fullmatch(r"(0b)?[01]+([ _][01]{4})+", text):
        return Label(re.sub("0b|[ _]", "", text), "bin")
    if re.fullmatch(r"0x[0-9a-f]+", text):
        return labelled(text)
    if match := re.fullmatch(r"(?:\$|\d*'h)([0-9a-f]+)|([0-9a-f]+)h", text):
        return Label(match[1] or match[2], "hex")
    if UNITS.get(spelling) == UNITS["hex"]:
        return Label(text, "hex") if re.fullmatch(r"[0-9a-f]+", text) else None
    if match := re.fullmatch(r"(?:0b|b|\d*'b)([01]+)|([01]+)b", text):
        return Label(match[1] or match[2], "bin")
    if word := _WORD_BEFORE.match(text):
        text = text[word.end() :]
        spelling = "v" if word[1] in VOLTAGE_WORDS else spelling
    number = _DECIMAL.match(text)
    if not number:
        return None
    own_unit = text[number.end() :].strip()
    if number[0].endswith("p") and own_unit.startswith("s"):  # 20ps, not 20. s
        return labelled(number[0][:-1], "ps") if "p" + own_unit in UNITS else None
    if own_unit and own_unit not in UNITS:
        return None
    return labelled(number[0], own_unit or spelling)


def _without_remark(cell: str) -> str:
    """The antenna or state that the others are relative to is one of them, and no thru."""
    rest = _ALSO_REFERENCE.sub("", cell) if cell.endswith((")", "]")) else cell
    return rest if rest == cell or label_in_cell(rest) else cell


def labels_in_cells(cells: Sequence[str], spelling: str = "") -> list[Label | None]:
    """A whole column, which may show itself to be hexadecimal."""
    cells = [_without_remark(cell) for cell in cells]
    distinct = [cell for cell in dict.fromkeys(cells) if not REFERENCE.search(cell)]
    if not spelling and are_hexadecimal([cell.lower() for cell in distinct]):
        spelling = "hex"
    known = {cell: label_in_cell(cell, spelling) for cell in distinct}
    return [known.get(cell) for cell in cells]
