"""A table with a few fixed columns, such as readings that were typed into a spreadsheet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.sources.blocks import read_blocks
from ttdcompiler.calibration.sources.columns import Column, has_decimal_commas, number_in
from ttdcompiler.calibration.sources.headings import Heading
from ttdcompiler.calibration.sources.members import member_at
from ttdcompiler.spec.values.quantities import NUMBER, Dimension

_HEADING = re.compile(r"([a-z][a-z0-9]*)(?:[\s_/(\[,-]+(?:in\s+)?(.*?))?[\s)\]]*", re.I | re.S)


@dataclass(frozen=True)
class Sheet:
    path: Path
    units: dict[str, str]  # each column that is present, with the unit in its heading
    rows: list[tuple[int, dict[str, str]]]  # line number and cells
    decimal_comma: bool

    def number(self, line: int, cells: dict[str, str], column: str, dimension: Dimension) -> float:
        # What follows a count's heading is no unit, as in "beam number".
        unit = "" if dimension is NUMBER else self.units[column]
        try:
            return number_in(cells[column], dimension, unit, self.decimal_comma)
        except ValueError as error:
            raise InputError(f"{self.path}: line {line}: {column}: {error}") from None


def read_sheet(path: Path, columns: Mapping[str, str], example: str) -> Sheet:
    """`columns` maps the first word of each accepted heading to the column's name."""

    def meaning(text: str) -> Heading:
        match = _HEADING.fullmatch(text[:80].lstrip("#! "))
        return (
            Heading(text, columns.get(match[1].lower()), match[2] or "") if match else Heading(text)
        )

    blocks = read_blocks(member_at(path), meaning)
    if len(blocks) != 1:
        raise InputError(f"{path}: needs one row of headings; begin the table with `{example}`")
    block, found = blocks[0], dict[str, Column]()
    for place, heading in enumerate(map(meaning, block.headings)):
        if heading.role in found:
            other = found[heading.role].heading.text
            raise InputError(f"{path}: {other!r} and {heading.text!r} both give the {heading.role}")
        if heading.role:
            found[heading.role] = Column(heading, place)
    rows = [(line, {n: cells[c.place] for n, c in found.items()}) for line, cells in block.rows]
    units = {name: column.heading.unit for name, column in found.items()}
    return Sheet(path, units, rows, has_decimal_commas(block, found.values()))
