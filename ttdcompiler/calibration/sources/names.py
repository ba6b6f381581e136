"""Labels from the names of files: the number that differs between them, and the words around it."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.labels import (
    UNITS,
    VAGUE_WORDS,
    VOLTAGE_WORDS,
    Label,
    Subject,
    are_hexadecimal,
    labelled,
    subject_of,
)
from ttdcompiler.calibration.sources.sweeps import Source, Sweep
from ttdcompiler.spec.values.quantities import plain_minus

_MEND = "rename the files, or pass --map with a CSV table of `file,state`"
_NUMBER = re.compile(
    r"0b[01]+|0x[0-9a-f]+|(?P<volts>[0-9]+v[0-9]+(?![0-9a-z]))"
    r"|(?:(?<![a-z0-9])-)?[0-9]+(?:[.,p][0-9]+)?"
)
_WORD_BEFORE = re.compile(r"([a-z]+)[\s_=#.:'\"(-]*$")
# After an underscore only these are units: `_ps` may be a phase shifter, and `_v2` a version.
_UNIT_AFTER = re.compile(r" ?([a-z]+|[°º˚])|[_-](deg|degrees|db)(?![a-z0-9])")
_SPLIT_SETTING = re.compile(r"(?<![a-z\d])(\d{1,3})[_-](\d{1,5})(?=_?(?:deg|db|ps|ns))", re.I)
_LONGEST_NUMBER = 40


class _Number(NamedTuple):
    word: str  # before it
    label: Label


class _Column(NamedTuple):
    """One place in the names, read down all of them."""

    word: str
    labels: list[Label]

    @property
    def subject(self) -> Subject | None:
        return subject_of(self.word)

    @property
    def antenna_word(self) -> str:
        return self.word if self.subject == "antenna" and self.word not in VAGUE_WORDS else ""

    @property
    def varies(self) -> bool:
        return len(set(self.labels)) > 1


def has_state_label(name: str) -> bool:
    return any(subject_of(word) == "state" or label.unit for word, label in _numbers_in(name))


def label_by_names(source: Source, origin: str, told: str | None) -> None:
    """Give each sweep what its name says and its table's columns did not.

    `told` is the flag `--labels`.
    """
    names = list(dict.fromkeys(sweep.name for sweep in source.sweeps))
    labelled_already = all(sweep.label for sweep in source.sweeps)
    if labelled_already and len(names) == 1:
        return
    columns = _columns(names if labelled_already else _with_decimal_points(names), told == "hex")
    varying = [column for column in columns if column.varies]
    chain = _only([column for column in varying if column.subject == "chain"], origin)
    places = [column for column in varying if column.subject in ("antenna", "device")]
    place = _only(places, origin)
    others = [column for column in varying if column.subject in (None, "state")]
    state = None
    if labelled_already:
        place = None if source.antenna_word else place
    elif place and _tell_apart(names, place, chain) and not any(map(_is_stated, others)):
        state, place = place, None
        source.antenna_word = state.antenna_word
    elif others:
        state = _state_column(others, origin, told)
    elif columns and (len(names) == 1 or place or chain):
        state = columns[-1]
        source.antenna_word = state.antenna_word
    else:
        odd = min(source.sweeps, key=lambda sweep: len(_numbers_in(sweep.name)))
        raise InputError(f"{odd.origin}: its name gives no state number like the others'; {_MEND}")
    row_of = {name: row for row, name in enumerate(names)}
    source.sweeps = [_with(s, row_of[s.name], state, place, chain) for s in source.sweeps]


def _with_decimal_points(names: list[str]) -> list[str]:
    """`22_5deg` is 22.5 degrees if the names need that to differ, since `67_5deg` is 5 too."""
    if not any(map(_SPLIT_SETTING.search, names)):
        return names

    def settings(some: list[str]) -> set[tuple[Label, ...]]:
        return {tuple(n.label for n in _numbers_in(name) if n.label.unit) for name in some}

    joined = [_SPLIT_SETTING.sub(r"\1.\2", name) for name in names]
    wholes = {int(match[1]) for name in names if (match := _SPLIT_SETTING.search(name))}
    serial = max(wholes) - min(wholes) < len(wholes) and 0 not in wholes  # `1_45deg`, `2_45deg`
    needed = len(settings(names)) < len(settings(joined)) == len(names)
    return joined if needed and not serial else names


def _with(
    sweep: Sweep, row: int, state: _Column | None, device: _Column | None, chain: _Column | None
) -> Sweep:
    def count(column: _Column | None, otherwise: int | None) -> int | None:
        if column is None or otherwise is not None:
            return otherwise
        digits = column.labels[row].digits.removeprefix("-")
        if not digits.isdigit():
            raise InputError(f"{sweep.origin}: {column.word} {digits} is not whole; {_MEND}")
        return int(digits)

    return replace(
        sweep,
        label=sweep.label or (state.labels[row] if state else None),
        device=count(device, sweep.device),
        chain=count(chain, sweep.chain),
    )


def _tell_apart(names: list[str], place: _Column, chain: _Column | None) -> bool:
    return len(set(zip(place.labels, (chain or place).labels, strict=True))) == len(names)


def _is_stated(column: _Column) -> bool:
    return column.subject == "state" or any(label.unit for label in column.labels)


def _only(columns: list[_Column], origin: str) -> _Column | None:
    if len(columns) > 1:
        words = " and ".join(f"after {column.word!r}" for column in columns if column.word)
        where = f" ({words})" if words else ""
        raise InputError(f"{origin}: several numbers differ between the names{where}; {_MEND}")
    return columns[0] if columns else None


def _state_column(columns: list[_Column], origin: str, told: str | None) -> _Column | None:
    """A number that is called a state outranks one with a unit, and that outranks a bare one."""
    asked = [column for column in columns if column.labels[0].unit == told]
    called = [column for column in columns if column.subject == "state"]
    coded = [column for column in columns if column.labels[0].unit in ("bin", "hex")]
    with_unit = [column for column in columns if _is_stated(column)]
    return _only(asked or called or coded or with_unit or columns, origin)


def _columns(names: list[str], hexadecimal: bool) -> list[_Column]:
    if column := _hexadecimal_column(names, hexadecimal):
        return [column]
    found = [_numbers_in(name) for name in names]
    if len(set(map(len, found))) > 1:
        found = _in_every_name(found)
    columns = []
    for numbers in zip(*found, strict=True):
        word = Counter(number.word for number in numbers).most_common(1)[0][0]
        columns.append(_Column(word, [number.label for number in numbers]))
    return columns


def _in_every_name(found: list[list[_Number]]) -> list[list[_Number]]:
    """Where some names hold more numbers than others: those that a word or a unit identifies."""

    def key(number: _Number) -> str:
        return number.label.unit or (number.word if subject_of(number.word) else "")

    once = [{k for k, count in Counter(map(key, own)).items() if count == 1} for own in found]
    shared = set.intersection(*once) - {""}
    return [sorted((n for n in own if key(n) in shared), key=key) for own in found]


def _hexadecimal_column(names: list[str], told: bool) -> _Column | None:
    """`state_09`, `state_0A`: the part that differs is hexadecimal, though nothing says so."""
    names = [name.lower() for name in names]
    before = _shared_start(names).rstrip("0123456789")
    after = _shared_start([name[::-1] for name in names])[::-1].lstrip("0123456789")
    middles = [name[len(before) : len(name) - len(after)] for name in names]
    if not (are_hexadecimal(middles) or (told and all(m.isdigit() for m in middles))):
        return None
    word = _WORD_BEFORE.search(before)
    return _Column(word[1] if word else "", [Label(middle, "hex") for middle in middles])


def _shared_start(names: list[str]) -> str:
    low, high = min(names), max(names)
    differs = (at for at, (one, other) in enumerate(zip(low, high, strict=False)) if one != other)
    return low[: next(differs, len(low))]


def _numbers_in(name: str) -> list[_Number]:
    text, numbers = plain_minus(name).lower(), []
    taken = 0  # the end of the last number's unit, which is no word for the next
    for match in _NUMBER.finditer(text):
        before = _WORD_BEFORE.search(text[taken : match.start()])
        after = _UNIT_AFTER.match(text, match.end())
        word, digits = before[1] if before else "", match[0][:_LONGEST_NUMBER]
        if re.search(r"\d-?(port|ch|channel|element)[\s_-]+$", text[: match.start()]):
            word = ""  # in `2port_5` the word belongs to the 2
        unit = (after[1] or after[2]) if after else ""
        taken = match.end()
        if after and unit in UNITS and not text[after.end() :].startswith("="):
            taken = after.end()
        elif word in VOLTAGE_WORDS:
            unit = "v"
        elif word in ("deg", "bin", "hex"):
            unit = word
        else:
            unit = ""
        if match["volts"]:
            digits, unit = digits.replace("v", "."), "v"
        if unit and word in ("m", "neg", "minus"):
            digits = "-" + digits.removeprefix("-")
        numbers.append(_Number(word, labelled(digits, unit)))
    return numbers
