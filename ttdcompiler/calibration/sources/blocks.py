"""Rows of cells, as spreadsheets and instruments save them, in blocks under their headings."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.calibration.labels import REFERENCE
from ttdcompiler.calibration.sources.headings import Heading
from ttdcompiler.calibration.sources.members import UNPACKED_BYTES, Member
from ttdcompiler.spec.values import limits

Row = tuple[int, list[str]]  # the line's number and its cells
Meaning = Callable[[str], Heading]

_MOST_TITLE_ROWS = 100
_MOST_CELLS = 10_000_000
_BLANKS = " \t\u00a0\u200b"
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,e+-]*", re.I)
_FRAMING = re.compile(r"[#!%]|(BEGIN|END)\b|-{4}")  # comments, and the marks around a block
_SUMMARY = re.compile(r"(average|avg|mean|rms|std|stdev|max(imum)?|min(imum)?)\b\D*", re.I)
_CST_PARAMETERS = re.compile(r"#\s*Parameters\s*=\s*\{(.*)\}")


@dataclass
class Block:
    """A row of headings and the rows under it."""

    origin: str
    name: str  # of its file, its sheet and its variables
    file: str
    line: int
    headings: list[str]
    delimiter: str = ""
    rows: list[Row] = field(default_factory=list)
    title: str = ""  # the text above the headings

    def cells(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]


def read_blocks(member: Member, meaning: Meaning, sheet: str | None = None) -> list[Block]:
    """Empty if the file has no row of headings."""
    if member.format == "workbook":
        blocks = []
        for title, rows in _worksheets(member, sheet):
            where = Block(f"{member.origin}: {title}", f"{member.stem} {title}", title, 0, [])
            blocks += _blocks(rows, where, meaning)
        return _side_by_side(blocks, meaning)
    text = member.text()
    top = "\n".join(text[:200_000].split("\n")[:_MOST_TITLE_ROWS])
    delimiter = max(",;\t| ", key=lambda mark: _merit(_rows(top, mark, member), meaning))
    where = Block(member.origin, member.stem, member.name, 0, [], delimiter)
    return _side_by_side(_blocks(_rows(text, delimiter, member), where, meaning), meaning)


def _rows(text: str, delimiter: str, member: Member) -> list[Row]:
    if delimiter == " ":
        return list(enumerate(map(_split_at_blanks, text.split("\n")), 1))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip(_BLANKS) for cell in row]) for row in reader]
    except csv.Error as error:
        where = f"{member.origin}: line {reader.line_num}"
        raise InputError(f"{where}: {error}; save it as CSV") from None


def _split_at_blanks(line: str) -> list[str]:
    """A heading may hold single blanks if it is in quotes, or if wider gaps part the columns."""
    words = line.split()
    if all(map(_NUMERIC.fullmatch, words)):
        return words
    if re.search("[,;|]", re.sub(r"[Ss]\(?\d+,\d+\S*", "", line)):
        return [line]
    if '"' in line:
        return re.findall(r'"([^"]*)"', line)
    wide = re.split(r"\s{2,}", line.strip())
    return wide if len(wide) > 1 else words


def _worksheets(member: Member, wanted: str | None) -> Iterator[tuple[str, list[Row]]]:
    from openpyxl import load_workbook

    data = io.BytesIO(member.load())
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(data).infolist())
        limits.enforce(f"{member.origin}: its unpacked size", size, UNPACKED_BYTES // 8, "split it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = load_workbook(data, read_only=True, data_only=True).worksheets
            if wanted and wanted.lower() not in [sheet.title.lower() for sheet in sheets]:
                mend = suggest(wanted, (sheet.title for sheet in sheets))
                raise InputError(f"--sheet: {member.origin} has no sheet {wanted!r}; {mend}")
            found, count = [], 0
            for sheet in (s for s in sheets if not wanted or s.title.lower() == wanted.lower()):
                sheet.reset_dimensions()  # some programs state a wrong extent
                rows = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    count += len(values) + 1
                    limits.enforce(f"{member.origin}: its cells", count, _MOST_CELLS, "split it")
                    rows.append(
                        (line, ["" if v is None else str(v).strip(_BLANKS) for v in values])
                    )
                found.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets whatever it meets escape
        cause = str(error)[:120]
        raise InputError(
            f"{member.origin}: is no sound workbook ({cause}); save it again"
        ) from None
    return iter(found)


def _known(cells: list[str], meaning: Meaning) -> int:
    """How many different things a row names, if it can be a row of headings."""
    if len(cells) < 2 or any(map(_NUMERIC.fullmatch, cells)):
        return 0
    return len({meaning(cell).role for cell in cells} - {None})


def _best_row(rows: list[Row], meaning: Meaning) -> tuple[int, int]:
    """The count of known headings and the place of the first row that has the most."""
    counts = [_known(cells, meaning) for _, cells in rows[:_MOST_TITLE_ROWS]]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _merit(rows: list[Row], meaning: Meaning) -> tuple[bool, int]:
    """Of a delimiter. A comma in `S2,1` splits the headings, but not the rows below them."""
    known, start = _best_row(rows, meaning)
    below = (cells for _, cells in rows[start + 1 :] if len(cells) > 1)
    return known > 0 and any(any(map(_NUMERIC.fullmatch, cells)) for cells in below), known


def _blocks(rows: list[Row], where: Block, meaning: Meaning) -> list[Block]:
    known, start = _best_row(rows, meaning)
    if not known:
        return []
    blocks, problems, variables = list[Block](), Problems(), ""
    for at, (line, cells) in enumerate(rows):
        first = next(filter(None, cells), "")
        if first.startswith("#") and (match := _CST_PARAMETERS.match(" ".join(cells))):
            variables = " " + match[1]
        elif at < start or not first:
            continue
        elif not blocks or (not first[0].isdigit() and _known(cells, meaning) > 1):
            name = where.name + variables
            if blocks and (blocks[-1].headings, blocks[-1].name) == (cells, name):
                continue  # repeated at the top of a page
            file = where.file + variables
            blocks.append(Block(where.origin, name, file, line, cells, where.delimiter))
        elif not _FRAMING.match(first) and not _is_remark(cells):
            if _is_summary(first, cells.index(first), blocks[-1]):
                continue
            width = len(blocks[-1].headings)
            if any(cells[width:]):
                mend = "give each column a heading of its own, all in one row"
                if where.delimiter == ",":
                    mend = "if its commas are decimal marks, save the file with semicolons"
                problems.append(
                    f"{where.origin}: line {line} has more cells than there are headings; {mend}"
                )
            blocks[-1].rows.append((line, cells + [""] * (width - len(cells))))
    problems.raise_any()
    if len(blocks) == 1:
        # A comma between digits was a decimal mark, if the row of a title was split at it.
        above = "\n".join(",".join(cells) for _, cells in rows[:start])
        blocks[0].title = re.sub(r"(?<!\d),|,(?!\d)", " ", above)
    for block in blocks:
        _drop_comment_mark(block)
        _take_units_row(block)
    return blocks


def _is_remark(cells: list[str]) -> bool:
    """A sentence on a row of its own, such as a footnote."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1


def _is_summary(word: str, place: int, block: Block) -> bool:
    """`Average` or `Max`, under a column of numbers."""
    above = block.rows[-1][1][place : place + 1] if block.rows else []
    return bool(_SUMMARY.fullmatch(word)) and any(map(_NUMERIC.fullmatch, above))


def _drop_comment_mark(block: Block) -> None:
    """In `# state phase` over two columns, as numpy writes it, the mark heads no column."""
    if block.headings[0] in ("#", "%", "!") and block.delimiter == " " and not any(block.cells(-1)):
        block.headings = block.headings[1:]


def _take_units_row(block: Block) -> None:
    below = " ".join(block.rows[0][1]) if block.rows else "0"
    if not re.search(r"\d", below) and not REFERENCE.search(below):
        units = block.rows.pop(0)[1]
        block.headings = [
            f"{heading} ({unit.strip('()[] ')})" if unit.strip("-()[] ") else heading
            for heading, unit in zip(block.headings, units, strict=False)
        ]


def _side_by_side(blocks: list[Block], meaning: Meaning) -> list[Block]:
    """Join blocks that give different things at the same points, such as a phase and a loss."""

    def given(block: Block) -> set[tuple[object, ...]]:
        known = (meaning(heading) for heading in block.headings[1:])
        return {(h.role, h.parameter, h.tag) for h in known if h.role}

    def numbers_in(block: Block) -> list[str]:
        return re.findall(r"\d+", block.name.replace("Sheet", "\0").partition("\0")[0])

    joined: list[Block] = []
    for block in blocks:
        for other in joined:
            alike = numbers_in(other) == numbers_in(block) and not given(other) & given(block)
            if alike and other.cells(0) == block.cells(0):
                width = len(other.headings)
                other.headings = other.headings + block.headings[1:]
                other.rows = [
                    (line, cells[:width] + more[1:])
                    for (line, cells), (_, more) in zip(other.rows, block.rows, strict=True)
                ]
                break
        else:
            joined.append(block)
    return joined
