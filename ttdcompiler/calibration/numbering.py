"""From the labels of all the sweeps to codes, or to antennas counted from 0."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.labels import Label, plain
from ttdcompiler.spec.hardware.measured import Labels
from ttdcompiler.spec.hardware.placing import KIND_OF_SETTING
from ttdcompiler.spec.values import limits

_MOST_LISTED = 8
# Fewer and shorter labels than this, such as 0, 10 and 100, are as likely to be decimal.
_SURELY_BINARY = 4


@dataclass
class Numbering:
    reading: Labels
    codes: dict[Label, int]  # stand-ins, where the reading is a setting that needs the part
    texts: dict[Label, str]  # as the calibration file keeps them
    first_is_guessed: bool = False
    notes: list[str] = field(default_factory=list)


def numbered_states(labels: list[Label], told: Labels | None, first: int | None) -> Numbering:
    """`told` and `first` are the flags `--labels` and `--first`."""
    labels = list(dict.fromkeys(labels))
    own, notes = _reading_of(labels)
    reading = own if told == "ns" and own == "ps" else told or own  # a unit is in ps by now
    base = own if reading in ("rank", "down", "gray") else reading
    values = [_value(label, base) for label in labels]
    if reading in ("bin", "bin-lsb", "hex"):
        texts = [label.digits for label in labels]
    else:
        texts = [plain(value) for value in values]
    if told:
        notes = []
    if reading in KIND_OF_SETTING:
        codes = _ranks(values)
    elif reading in ("rank", "volts"):
        codes = _ranked(values, reading == "rank" and own not in KIND_OF_SETTING, notes)
    else:
        codes = [code - (first or 0) for code in whole_codes(texts, reading)]
    _check_range(labels, codes, "code")
    guessed = reading == "code" and first is None and min(codes) == 1
    by_label = dict(zip(labels, codes, strict=True))
    return Numbering(reading, by_label, dict(zip(labels, texts, strict=True)), guessed, notes)


def numbered_antennas(labels: list[Label], told: Labels | None, first: int | None) -> Numbering:
    labels = list(dict.fromkeys(labels))
    base = told if told in ("bin", "hex") else None
    values = [_value(label, base or label.unit) for label in labels]
    notes, guessed = list[str](), False
    if told == "rank":
        codes = _ranked(values, True, notes)
        guessed = min(values) > 1 and _are_counts(values)
    elif not _are_whole(values) or any(label.unit in KIND_OF_SETTING for label in labels):
        raise InputError(
            "the labels are not the numbers of antennas; if these are the states of a part, leave "
            "out --kind path, and if their order is the antennas', pass --rank"
        )
    else:
        if first is None:
            first, guessed = int(min(values) == 1), min(values) > 0
        codes = [int(value) - first for value in values]
        if first and guessed:
            notes.append(
                "there is no antenna 0, so antenna n became n - 1; if yours count from 0, pass "
                "--first 0"
            )
        notes += _gap_note(values)
    _check_range(labels, codes, "antenna")
    texts = dict(zip(labels, map(plain, values), strict=True))
    return Numbering("code", dict(zip(labels, codes, strict=True)), texts, guessed, notes)


def whole_codes(texts: list[str], reading: str) -> list[int]:
    """For the readings that need no part. Raises InputError if a label cannot be read so."""
    if reading == "bin-lsb":
        width = max(map(len, texts))
        texts, reading = [text.zfill(width)[::-1] for text in texts], "bin"
    values = [_value(Label(text), reading) for text in texts]
    if not all(value % 1 == 0 for value in values):
        raise InputError(f"--labels {reading}: the labels are not all whole numbers; pass --rank")
    numbers = [int(value) for value in values]
    if reading == "down":
        highest = max(numbers)
        return [highest - number for number in numbers]
    return [from_gray(number) for number in numbers] if reading == "gray" else numbers


def from_gray(word: int) -> int:
    """The place of a word in the reflected binary code: 0, 1, 3, 2, 6, ... are 0, 1, 2, 3, 4."""
    place = word
    for shift in range(1, word.bit_length()):
        place ^= word >> shift
    return place


def listed(numbers: list[float] | list[int]) -> str:
    more = f" and {len(numbers) - _MOST_LISTED} more" if len(numbers) > _MOST_LISTED else ""
    return ", ".join(map(plain, numbers[:_MOST_LISTED])) + more


def _reading_of(labels: list[Label]) -> tuple[Labels, list[str]]:
    """What the labels say that they are, or else what they look like."""
    units = sorted({label.unit for label in labels} - {""})
    if units == ["hex"] or units == ["bin"]:  # 0, 1, 0x10: a bare number is not in doubt
        return ("hex" if units == ["hex"] else "bin"), []
    if len(units) > 1:
        raise InputError(f"the labels mix {' and '.join(units)}; use one, or pass --labels")
    for reading in ("code", "deg", "ps", "db", "volts"):
        if units == [reading]:
            return reading, []
    digits = [label.digits for label in labels]
    if all(set(text) <= {"0", "1"} for text in digits) and any(int(text) > 1 for text in digits):
        padded = any(text[0] == "0" and len(text) >= _SURELY_BINARY for text in digits)
        if padded or len(digits) >= _SURELY_BINARY:
            top = max(digits, key=int)
            return "bin", [
                f"the labels hold only 0s and 1s, so {top} was read as binary {int(top, 2)}; "
                "if they are decimal, pass --labels code"
            ]
    return ("code" if _are_whole([float(text) for text in digits]) else "volts"), []


def _value(label: Label, reading: str) -> float:
    base = {"bin": 2, "bin-lsb": 2, "hex": 16}.get(reading)
    try:
        value = float(int(label.digits, base)) if base else float(label.digits)
    except (ValueError, OverflowError):
        value = math.nan
    if not abs(value) < 1e15:
        raise InputError(
            f"the label {label.digits!r} cannot be read as {reading or 'a number'}; correct it, "
            "or say what the labels are with --labels"
        )
    return value


def _are_whole(values: list[float]) -> bool:
    return all(value % 1 == 0 and 0 <= value < 1 << limits.BITS for value in values)


def _are_counts(values: list[float]) -> bool:
    """Whole numbers that mostly follow one another, so that a gap is something left out."""
    steps = [high - low for low, high in pairwise(sorted(set(values)))]
    dense = max(values) - min(values) < 2 * len(values)
    return _are_whole(values) and dense and median_low(steps or [1]) == 1


def _ranks(values: list[float]) -> list[int]:
    rank_of = {value: rank for rank, value in enumerate(sorted(set(values)))}
    return [rank_of[value] for value in values]


def _ranked(values: list[float], keep_gaps: bool, notes: list[str]) -> list[int]:
    low, high = min(values), max(values)
    if keep_gaps and _are_counts(values):
        if low:
            notes.append(f"the numbers count from {plain(low)}, so n became n - {plain(low)}")
        notes += _gap_note(values)
        return [int(value - low) for value in values]
    ordered = sorted(set(values))
    notes.append(
        f"the numbers {plain(low)} to {plain(high)} became 0 to {len(ordered) - 1}, in order; "
        "the file keeps each as a `label`"
    )
    usual = median_low([high - low for low, high in pairwise(ordered)] or [0])
    if gaps := [low for low, high in pairwise(ordered) if high - low > 1.5 * usual]:
        notes.append(
            f"that closed a gap after {listed(gaps)}; if a state is missing there, give each "
            "file its code with --map"
        )
    return _ranks(values)


def _gap_note(values: list[float]) -> list[str]:
    missing = sorted(set(range(int(min(values)), int(max(values)))) - set(values))
    if not missing:
        return []
    return [f"there is a gap in the numbers: {listed(missing)} missing; the gap is kept"]


def _check_range(labels: list[Label], codes: list[int], noun: str) -> None:
    for label, code in zip(labels, codes, strict=True):
        if not 0 <= code < 1 << limits.BITS:
            raise InputError(
                f"the label {label.digits} would be {noun} {code}, and they run from 0 to "
                f"{(1 << limits.BITS) - 1}; check --first and --labels, or pass --rank"
            )
