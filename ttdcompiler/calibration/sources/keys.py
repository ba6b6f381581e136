"""What each row of a table is of: which state or antenna, and of which device and chain."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.calibration.labels import ANTENNA_WORDS, REFERENCE, Label, label_in_cell
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.columns import Column, labels_of, quoted
from ttdcompiler.calibration.sources.sweeps import Source

_LEVELS = {"low": 0, "l": 0, "off": 0, "false": 0, "high": 1, "h": 1, "on": 1, "true": 1}


class Key(NamedTuple):
    """What a row is of."""

    label: Label | None
    reference: str  # the cell's text, in the row of a thru
    device: int | None
    chain: int | None
    free_level: int | None


def settle_antenna_column(block: Block, chosen: dict[str, Column], source: Source) -> None:
    """Alone it gives the labels. Beside a state, it says whose state that is."""
    antenna = chosen.pop("antenna", None)
    if antenna is None:
        return
    if "state" not in chosen:
        if "device" in chosen:
            raise InputError(
                f"{block.origin}: the columns {quoted([antenna, chosen['device']])} exclude each "
                "other; keep one, or add a `state` column"
            )
        chosen["state"] = antenna
        source.antenna_word = min(antenna.heading.words & ANTENNA_WORDS)
    elif len(set(block.cells(antenna.place))) > 1 or antenna.heading.says("antenna", "element"):
        if len(set(block.cells(chosen["state"].place))) == 1 and "device" not in chosen:
            del chosen["state"]  # every antenna in one state: these are paths
            chosen["antenna"] = antenna
            settle_antenna_column(block, chosen, source)
        else:
            chosen.setdefault("device", antenna)


def filled_down(block: Block, chosen: dict[str, Column]) -> Block:
    """A label may stand only in the first of its rows, as merged cells leave it."""
    roles = [role for role in ("chain", "device", "state", "frequency") if role in chosen]
    places = [chosen[role].place for role in roles if role != "frequency"]
    places = [place for place in places if not all(block.cells(place))]
    if len(roles) < 2 or not places:
        return block
    rows = [(line, list(cells)) for line, cells in block.rows]
    for (_, above), (_, cells) in pairwise(rows):
        for place in places:
            cells[place] = cells[place] or above[place]
    return replace(block, rows=rows)


def keys_of(block: Block, chosen: dict[str, Column], problems: Problems) -> Iterator[Key]:
    count = len(block.rows)
    labels: list[Label | None] = [None] * count
    references = [""] * count
    if column := chosen.get("state"):
        labels = labels_of(block, column)
        for row, (line, cells) in enumerate(block.rows):
            text = cells[column.place]
            if labels[row] is None and REFERENCE.search(text):
                references[row] = text
            elif labels[row] is None:
                problems.append(
                    f"{block.origin}: line {line}: {column.heading.text}: {text[:40]!r} is no "
                    "number; write it like 12, 0x0C or 22.5 deg"
                )
    places = [_counts(block, chosen.get(role), problems) for role in ("device", "chain", "opt")]
    return map(Key, labels, references, *places)


def _counts(block: Block, column: Column | None, problems: Problems) -> list[int | None]:
    if column is None:
        return [None] * len(block.rows)
    known: dict[str, int | None] = {}
    for line, cells in block.rows:
        text = cells[column.place]
        if text in known:
            continue
        label = label_in_cell(text)
        number = float(label.digits) if label and not label.unit else _LEVELS.get(text.lower(), -1)
        highest = 1 if column.heading.role == "opt" else 1 << 31
        known[text] = int(number) if 0 <= number <= highest and number % 1 == 0 else None
        if known[text] is None:
            counts = "is 0 or 1" if highest == 1 else "counts 0, 1, 2, ..."
            problems.append(f"{block.origin}: line {line}: {column.heading.text} {counts}")
    return [known[text] for text in block.cells(column.place)]
