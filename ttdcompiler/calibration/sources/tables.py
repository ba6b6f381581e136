"""A table's rows as sweeps: one for each state or antenna, or one for the whole table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.calibration.labels import ANTENNA_WORDS, REFERENCE, Label, label_in_cell
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.columns import (
    Column,
    Picks,
    chosen_columns,
    labels_of,
    quoted,
)
from ttdcompiler.calibration.sources.headings import KEYS, Heading
from ttdcompiler.calibration.sources.lacking import check_columns
from ttdcompiler.calibration.sources.sweeps import Source, Sweep, in_order, wrapped
from ttdcompiler.calibration.sources.unwrapping import looks_unwrapped
from ttdcompiler.calibration.sources.values import values_of

_LEVELS = {"low": 0, "l": 0, "off": 0, "false": 0, "high": 1, "h": 1, "on": 1, "true": 1}


class Key(NamedTuple):
    """What a row is of."""

    label: Label | None
    reference: str  # the cell's text, in the row of a thru
    device: int | None
    chain: int | None
    free_level: int | None


def add_table(block: Block, picks: Picks, options: Options, source: Source) -> None:
    if not block.rows:
        raise InputError(f"{block.origin}: line {block.line}: has no rows below the headings")
    columns = [Column(picks.meaning(h, at), at) for at, h in enumerate(block.headings) if h]
    tags = list(dict.fromkeys(c.heading.tag for c in columns if c.heading.role and c.heading.tag))
    if len(tags) < 2:
        _add_columns(block, columns, picks, options, source)
        return
    for tag in tags:  # a column for each state, as simulators export a parametric sweep
        own = [column for column in columns if column.heading.tag in ("", tag)]
        tagged = replace(
            block, origin=f"{block.origin}: {tag}", name=f"{block.name} {tag}", file=tag
        )
        _add_columns(tagged, own, picks, options, source)


def _add_columns(
    block: Block, columns: list[Column], picks: Picks, options: Options, source: Source
) -> None:
    chosen = chosen_columns(block, columns, picks, options)
    chosen.pop("file", None)
    settle_antenna_column(block, chosen, source)
    used = {column.place for column in chosen.values()}
    unused = [column for column in columns if column.place not in used]
    check_columns(block, chosen, unused, options, source)
    source.notes += [f"the column {column.heading.text!r} was not used" for column in unused]
    if source.antenna_word:  # paths have no profile that would show a misreading
        source.notes += [
            f"the column {chosen[role].heading.text!r} was read as the {role} that each path has"
            for role in ("phase", "delay")
            if role in chosen and chosen[role].heading.strange_words
        ]
    block = _filled_down(block, chosen)
    values = values_of(block, chosen, options, source)
    read, problems = values.columns, values.problems
    if "frequency" not in read:
        spots = {column.heading.at_hz for column in chosen.values()} - {None}
        if len(spots) > 1:
            raise InputError(f"{block.origin}: its columns are at different frequencies; keep one")
        if spots:
            read["frequency"] = np.full(len(block.rows), spots.pop())
    rows_of: dict[Key, list[int]] = {}
    for row, key in enumerate(keys_of(block, chosen, problems)):
        rows_of.setdefault(key, []).append(row)
    if "frequency" not in read:
        problems += _clashes(block, rows_of, read, source.antenna_word or "state")
    problems.raise_any()
    delay = chosen["delay"].heading if "delay" in chosen else None
    sweeps = [_sweep(block, key, np.array(rows), read, delay) for key, rows in rows_of.items()]
    if "phase" in chosen and not delay:
        if looks_unwrapped(sweeps, chosen["phase"].heading.says("unwrapped", "unwrap", "cang")):
            sweeps = [replace(sweep, unwrapped=True) for sweep in sweeps]
    elif delay and "phase" not in read and "frequency" in read and delay.says("group", "gd"):
        source.notes.append(
            f"{delay.text!r} gives no phase, so each state was taken as a pure delay at the "
            "lowest frequency; add a phase column if the part is not"
        )
    source.sweeps += sweeps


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


def _filled_down(block: Block, chosen: dict[str, Column]) -> Block:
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
    places = [_counts(block, chosen.get(role), problems) for role in KEYS[3:]]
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


def _clashes(
    block: Block, rows_of: dict[Key, list[int]], read: dict[str, Floats], noun: str
) -> Iterator[str]:
    table = np.column_stack(list(read.values()))
    for key, (first, *others) in rows_of.items():
        for row in others:
            if key.label and (np.abs(table[row] - table[first]) > 0).any():
                yield (
                    f"{block.origin}: line {block.rows[row][0]}: {noun} {key.label.digits} has "
                    f"other values on line {block.rows[first][0]}; keep one, or tell them apart "
                    "by a `device` or `frequency` column"
                )


def _sweep(
    block: Block, key: Key, rows: Floats, read: dict[str, Floats], delay_heading: Heading | None
) -> Sweep:
    if "frequency" not in read:
        rows = rows[:1]
    else:
        rows = rows[np.argsort(read["frequency"][rows], kind="stable")]
    frequency, delay, phase, loss = (
        read[name][rows] if name in read else np.zeros(len(rows))
        for name in ("frequency", "delay", "phase", "loss")
    )
    own_table = key.label is None and not key.reference
    origin = block.origin if own_table else f"{block.origin}: line {block.rows[rows[0]][0]}"
    typical = float(delay.mean() if len(rows) > 1 else delay[0])
    if "frequency" not in read:
        frequency = frequency[:0]
    elif frequency[-1] <= 0:
        raise InputError(f"{origin}: frequency: must be above zero")
    elif delay_heading and "phase" in read:
        # Beside a frequency, the phase is the whole of S21's. The delay helps to unwrap it.
        phase = np.unwrap(wrapped(phase + 360 * frequency * typical), period=360)
    elif delay_heading:
        excess = delay - typical
        phase = -360 * frequency * excess
        if delay_heading.says("group", "gd") or delay_heading.parameter:
            gained = np.diff(frequency) * (excess[1:] + excess[:-1]) / 2
            phase = phase[0] - 360 * np.append(0, gained.cumsum())
    return in_order(
        Sweep(
            origin=origin,
            name=key.reference or block.name,
            file=block.file if own_table else "",
            label=key.label,
            device=key.device,
            chain=key.chain,
            free_level=key.free_level,
            frequencies=frequency,
            phase_deg=phase,
            loss_db=loss,
            delay_s=typical,
            unwrapped=delay_heading is not None,
        )
    )
