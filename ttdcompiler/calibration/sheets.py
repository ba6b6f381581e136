"""CSV files as spreadsheets save them: any delimiter, title rows, decimal commas."""

import csv
import difflib
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.base.files import read_text
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.quantities import NUMBER, Dimension

_MOST_TITLE_ROWS = 100
_HEADING = re.compile(r"([a-z][a-z0-9]*)(?:[\s_/(\[,-]+(?:in\s+)?(.*?))?[\s)\]]*", re.I | re.S)
_TWO_WORDS = re.compile(r"^(?:group|time|insertion|s21)[\s_]*(?=delay|loss|phase|mag)", re.I)
_MAYBE_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2}([.,]\d{3})+\D*")


@dataclass(frozen=True)
class Sheet:
    path: Path
    units: dict[str, str]  # each column that is present, with the unit in its heading
    rows: list[tuple[int, dict[str, str]]]  # line number and cells
    ignored: list[str]
    decimal_comma: bool

    def number(self, line: int, cells: dict[str, str], column: str, dimension: Dimension) -> float:
        text = cells[column]
        try:
            if not text:
                raise ValueError("is empty; fill it in, or remove the row")
            if self.decimal_comma and "." in text and _MAYBE_THOUSANDS.fullmatch(text):
                raise ValueError(f"the point in {text!r} may mark thousands; use commas throughout")
            text = text.replace(",", ".") if self.decimal_comma else text
            bare = text[-1].isdigit() or text[-1] == "."
            # What follows a count's heading is no unit, as in "state (V)" or "device index".
            unit = "" if dimension is NUMBER else self.units[column]
            return dimension.parse(f"{text} {unit}" if bare else text)
        except ValueError as error:
            raise InputError(f"{self.path}: line {line}: {column}: {error}") from None


def read_sheet(path: Path, columns: Mapping[str, str], example: str) -> Sheet:
    """`columns` maps each accepted heading to the column's name."""
    text = read_text(path, limits.MEASUREMENT_BYTES)
    delimiter, line, headings = _find_headings(text, columns, path, example)
    problems, places, units, ignored = Problems(), dict[str, int](), {}, []
    for place, heading in enumerate(headings):
        word, unit = _split_heading(heading)
        if name := columns.get(word):
            if places.setdefault(name, place) != place:
                other = headings[places[name]]
                problems.append(f"{other!r} and {heading!r} both give the {name}; keep one")
            units[name] = unit
        elif close := difflib.get_close_matches(word, columns, n=1, cutoff=0.75):
            problems.append(f"unknown column {heading!r}; did you mean {close[0]!r}?")
        elif heading:
            ignored.append(heading)
    rows = []
    for number, cells in _rows(text, delimiter, path):
        if number > line and any(cells) and cells != headings and not cells[0].startswith("#"):
            if any(cells[len(headings) :]):
                problems.append(
                    f"line {number} has more cells than there are headings; if its commas are "
                    "decimal marks, save the file with semicolons"
                )
            cells += [""] * len(headings)
            rows.append((number, {name: cells[place] for name, place in places.items()}))
    if rows and not any(char.isdigit() for cell in rows[0][1].values() for char in cell):
        below = rows.pop(0)[1]  # a row of units under the headings
        units = {name: unit or below[name].strip("-()[] ") for name, unit in units.items()}
    problems += [] if rows else ["there are no rows below the headings; add them"]
    problems.raise_any(f"{path}: line {line}: ")
    values = [cell for _, cells in rows for name, cell in cells.items() if name != "file"]
    commas = [cell for cell in values if "," in cell]
    decimal_comma = any(not _MAYBE_THOUSANDS.fullmatch(cell) for cell in commas) or (
        delimiter == ";" and bool(commas) and not any("." in cell for cell in values)
    )
    return Sheet(path, units, rows, ignored, decimal_comma)


def _rows(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [
            (reader.line_num, [cell.strip(" \t\u00a0\u200b") for cell in row]) for row in reader
        ]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}; save it as CSV") from None


def _split_heading(heading: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(_TWO_WORDS.sub("", heading[:80].lstrip("#! ")))
    return (match[1].lower(), match[2] or "") if match else ("", "")


def _find_headings(
    text: str, columns: Mapping[str, str], path: Path, example: str
) -> tuple[str, int, list[str]]:
    """The delimiter and the row that give the most known headings."""
    top = "\n".join(text[:100_000].split("\n")[:_MOST_TITLE_ROWS])
    known, line, delimiter, headings = max(
        (
            (
                len({columns.get(_split_heading(cell)[0]) for cell in cells} - {None}),
                -line,
                d,
                cells,
            )
            for d in ",;\t|"
            for line, cells in _rows(top, d, path)
            if len(cells) > 1
        ),
        default=(0, 0, ",", []),
    )
    if not known:
        raise InputError(f"{path}: found no row of headings; begin the table with `{example}`")
    return delimiter, -line, headings
