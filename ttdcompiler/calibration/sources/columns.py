"""Which of a table's columns gives what, and the numbers in them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.calibration.labels import UNITS, Label, labels_in_cells
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.headings import (
    KEYS,
    LOSS_WORDS,
    VALUES,
    Heading,
    heading_of,
    near_miss,
)
from ttdcompiler.calibration.sources.networks import name_of, ports_named
from ttdcompiler.spec.values.quantities import NUMBER, Dimension

_MAYBE_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2}([.,]\d{3})+\D*")
_MOST_BAD_CELLS = 50
_CODED = {"bin": 2, "hex": 16}


@dataclass(frozen=True)
class Column:
    heading: Heading
    place: int


@dataclass
class Picks:
    """What `--column` says: `HEADING` picks a column, and `HEADING=MEANING` also renames it.

    `#2` stands for the heading of the second column.
    """

    given: tuple[str, ...]
    used: set[str] = field(default_factory=set)

    def meaning(self, text: str, place: int | None = None) -> Heading:
        for pick in self.given:
            heading, equals, meaning = pick.rpartition("=")
            if equals and _is_named(heading, text, place):
                self.used.add(pick)
                return replace(heading_of(meaning), text=text)
        return heading_of(text)

    def names(self, column: Column) -> bool:
        picks = {
            pick
            for pick in self.given
            for name in (pick, pick.rpartition("=")[0])
            if _is_named(name, column.heading.text, column.place)
        }
        self.used |= picks
        return bool(picks)


def _is_named(name: str, text: str, place: int | None) -> bool:
    return _same(name, text) or (place is not None and name.strip() == f"#{place + 1}")


def flag_name(column: Column, block: Block) -> str:
    """What `--column` can call it."""
    text = column.heading.text
    return text if block.headings.count(text) < 2 else f"#{column.place + 1}"


def _same(one: str, other: str) -> bool:
    return bool(one) and one.lower().strip("#! ").split() == other.lower().strip("#! ").split()


def quoted(columns: Iterable[Column]) -> str:
    return ", ".join(repr(column.heading.text) for column in columns)


def chosen_columns(
    block: Block, columns: list[Column], picks: Picks, options: Options
) -> dict[str, Column]:
    """One column for each role that has any. The label's column has the role "state"."""
    picked = [column for column in columns if picks.names(column)]
    columns = _of_one_parameter(block, columns, picked, options)
    by_role: dict[str, list[Column]] = {}
    for column in columns:
        if column.heading.role:
            by_role.setdefault(column.heading.role, []).append(column)
    settings = by_role.pop("setting", []) or _attenuation_as_setting(by_role)
    in_unit = [c for c in settings if UNITS.get(c.heading.unit, ("",))[0] == options.labels]
    if asked := [column for column in settings if column in picked] or in_unit:
        by_role["state"] = asked
    elif settings and "state" not in by_role and not _rows_differ_in(block, by_role):
        by_role["state"] = settings
    problems, chosen = Problems(), {}
    for role, candidates in by_role.items():
        candidates = [c for c in candidates if c in picked] or _likeliest(block, role, candidates)
        if len(candidates) > 1:
            problems.append(
                f"the columns {quoted(candidates)} all give the {role}; pick one, as in "
                f'--column "{flag_name(candidates[0], block)}"'
            )
        chosen[role] = candidates[0]
    for column in columns:
        miss = near_miss(column.heading)
        if miss and miss[0] not in chosen and not (miss[0] in KEYS and chosen.keys() & KEYS):
            problems.append(f"unknown column {column.heading.text!r}; did you mean {miss[1]!r}?")
    problems.raise_any(f"{block.origin}: line {block.line}: ")
    return chosen


def _rows_differ_in(block: Block, by_role: dict[str, list[Column]]) -> bool:
    """Whether the rows are told apart without a setting, which may then be a mere supply."""
    if not by_role.keys() & {"antenna", "frequency"}:
        return False
    roles = [role for role in ("antenna", "frequency", "device", "chain") if role in by_role]
    keys = zip(*(block.cells(by_role[role][0].place) for role in roles), strict=True)
    return len(set(keys)) == len(block.rows)


def _of_one_parameter(
    block: Block, columns: list[Column], picked: list[Column], options: Options
) -> list[Column]:
    present = {c.heading.parameter for c in columns if c.heading.parameter and c.heading.role}
    named = {c.heading.parameter for c in picked if c.heading.parameter}
    plain_values = any(c.heading.role in VALUES and not c.heading.parameter for c in columns)
    transmissions = {(out, into) for out, into in present if out != into}
    if options.parameter:
        wanted = {ports_named(options.parameter)}
        if not wanted <= present:
            raise InputError(
                f"{block.origin}: has no column of {options.parameter}; check the flag"
            )
    elif named:
        wanted = named
    elif (2, 1) in present and max(map(max, present)) == 2:
        wanted = {(2, 1)}
    else:
        lone_reflection = present if len(present) == 1 and not _has_phase(columns) else set()
        wanted = transmissions or (lone_reflection if plain_values else present)
    if len(wanted) > 1:
        names = sorted(map(name_of, wanted))
        raise InputError(
            f"{block.origin}: has columns of {', '.join(names)}; pick one, as in "
            f"--parameter {names[0]}, or pass --kind path if they are all the paths of one feed"
        )
    return [c for c in columns if c.heading.parameter is None or c.heading.parameter in wanted]


def _has_phase(columns: list[Column]) -> bool:
    """Whether the table stands without its S-parameter columns."""
    return any(c.heading.role in ("phase", "delay") and not c.heading.parameter for c in columns)


def _attenuation_as_setting(by_role: dict[str, list[Column]]) -> list[Column]:
    """In `Attenuation (dB), S21 (dB)` with no other label, the first is what was set."""
    levels = by_role.get("magnitude", [])
    settings = [c for c in levels if c.heading.says(*LOSS_WORDS - {"loss", "il"})]
    if by_role.keys() & KEYS or len(settings) != 1 or len(levels) < 2:
        return []
    levels.remove(settings[0])
    return [Column(replace(settings[0].heading, unit="db"), settings[0].place)]


def _likeliest(block: Block, role: str, candidates: list[Column]) -> list[Column]:
    """The candidates that remain in doubt."""
    if len(candidates) == 1:
        return candidates
    if len({tuple(block.cells(column.place)) for column in candidates}) == 1:
        return candidates[:1]
    if role == "state":
        candidates = [c for c in candidates if len(set(block.cells(c.place))) > 1] or candidates
        counts = [c for c in candidates if c.heading.unit in ("", "dec", *_CODED)]
        plain = [column for column in counts if column.heading.unit not in _CODED] or counts
        if counts and all(_spell_the_same(block, plain[0], other) for other in counts):
            return plain[:1]
        return counts or candidates
    if role == "antenna":
        return [c for c in candidates if c.heading.says("antenna", "element")] or candidates
    usual = [column for column in candidates if not column.heading.strange_words]
    return [c for c in usual if c.heading.says("measured", "actual")] or usual or candidates


def _spell_the_same(block: Block, one: Column, other: Column) -> bool:
    """A column of codes in decimal, and one of the same codes in binary or hexadecimal."""

    def spellings(label: Label | None) -> set[int]:
        found = set()
        for base in [_CODED[label.unit]] if label and label.unit in _CODED else (2, 10):
            if label and all(digit in "0123456789abcdef"[:base] for digit in label.digits):
                found.add(int(label.digits, base))
        return found

    pairs = zip(labels_of(block, one), labels_of(block, other), strict=True)
    return all(a == b or spellings(a) & spellings(b) for a, b in pairs)


def labels_of(block: Block, column: Column) -> list[Label | None]:
    return labels_in_cells(block.cells(column.place), column.heading.unit)


def has_decimal_commas(block: Block, columns: Iterable[Column]) -> bool:
    cells = [cell for column in columns for cell in block.cells(column.place)]
    commas = [cell for cell in cells if "," in cell]
    if any(not _MAYBE_THOUSANDS.fullmatch(cell) for cell in commas):
        return True
    return block.delimiter == ";" and bool(commas) and not any("." in cell for cell in cells)


def numbers_in(
    block: Block, column: Column, dimension: Dimension, unit: str, commas: bool, problems: Problems
) -> Floats:
    """In the dimension's base unit. A cell that cannot be read is NaN, and a problem."""
    cells = block.cells(column.place)
    if not commas and (unit or dimension.bare_unit is not None):
        try:
            scale = float(dimension.scale(unit or dimension.bare_unit or ""))
            quick: Floats = np.array(cells, float) * scale
            if ((quick >= dimension.low) & (quick <= dimension.high)).all():
                return quick
        except ValueError:
            pass  # cells with units of their own, or faulty ones
    values = np.full(len(cells), np.nan)
    for row, ((line, _), text) in enumerate(zip(block.rows, cells, strict=True)):
        try:
            values[row] = number_in(text, dimension, "" if dimension is NUMBER else unit, commas)
        except ValueError as error:
            problems.append(f"{block.origin}: line {line}: {column.heading.text}: {error}")
            if len(problems) > _MOST_BAD_CELLS:
                break
    return values


def number_in(text: str, dimension: Dimension, unit: str, commas: bool) -> float:
    if not text:
        raise ValueError("is empty; fill it in, or remove the row")
    if commas and "." in text and _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(f"the point in {text!r} may mark thousands; use commas throughout")
    text = text.replace(",", ".") if commas else text
    bare = text[-1].isdigit() or text[-1] == "."
    return dimension.parse(f"{text} {unit}" if bare else text)
