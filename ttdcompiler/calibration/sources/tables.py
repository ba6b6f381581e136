"""A table's rows as sweeps: one for each state or antenna, or one for the whole table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.columns import Column, Picks, chosen_columns
from ttdcompiler.calibration.sources.headings import KEYS, Heading, frequency_in_title
from ttdcompiler.calibration.sources.keys import Key, filled_down, keys_of, settle_antenna_column
from ttdcompiler.calibration.sources.lacking import check_columns
from ttdcompiler.calibration.sources.sweeps import Source, Sweep, in_order, wrapped
from ttdcompiler.calibration.sources.unwrapping import looks_unwrapped
from ttdcompiler.calibration.sources.values import values_of


def add_table(block: Block, picks: Picks, options: Options, source: Source) -> None:
    if not block.rows:
        raise InputError(f"{block.origin}: line {block.line}: has no rows below the headings")
    columns = [Column(picks.meaning(h, at), at) for at, h in enumerate(block.headings) if h]
    if options.kind == "path" and not options.parameter:
        columns = _tagged_as_feed(columns, source)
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


def _tagged_as_feed(columns: list[Column], source: Source) -> list[Column]:
    """S21, S31, S41, ... lead from one port to the antennas, which are the other ports in order."""
    pairs = {c.heading.parameter for c in columns if c.heading.role and c.heading.parameter}
    paths = {(out, into) for out, into in pairs if out != into}
    common = set.intersection(*map(set, paths)) if paths else set()
    if len(common) != 1 or any(c.heading.role in KEYS or c.heading.tag for c in columns):
        return columns
    (hub,) = common
    source.notes.append(f"port {hub} is taken as the feed's common port")
    tagged = []
    for column in columns:
        if (ports := column.heading.parameter) is None:
            tagged.append(column)
        elif ports in paths:
            (port,) = set(ports) - common
            antenna = port - 1 if port < hub else port - 2
            tagged.append(Column(replace(column.heading, tag=f"antenna {antenna}"), column.place))
    return tagged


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
    block = filled_down(block, chosen)
    values = values_of(block, chosen, options, source)
    read, problems = values.columns, values.problems
    if "frequency" not in read and (spot := _only_frequency(block, chosen)):
        read["frequency"] = np.full(len(block.rows), spot)
    rows_of: dict[Key, list[int]] = {}
    for row, key in enumerate(keys_of(block, chosen, problems)):
        rows_of.setdefault(key, []).append(row)
    if "frequency" not in read:
        problems += _clashes(block, rows_of, read, source.antenna_word or "state")
    problems.raise_any()
    if "frequency" not in read and {"phase", "delay"} <= chosen.keys():
        _check_phase_beside_delay(block, chosen, read, source)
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


def _only_frequency(block: Block, chosen: dict[str, Column]) -> float | None:
    """The frequency that the headings name. A delay holds at any, but a phase may take the one in
    the title."""
    spots = {column.heading.at_hz for column in chosen.values()} - {None}
    if len(spots) > 1:
        raise InputError(f"{block.origin}: its columns are at different frequencies; keep one")
    if spots:
        return spots.pop()
    return None if "delay" in chosen or "phase" not in chosen else frequency_in_title(block.title)


def _check_phase_beside_delay(
    block: Block, chosen: dict[str, Column], read: dict[str, Floats], source: Source
) -> None:
    """With no frequency the two add. But an analyser's phase holds its group delay's already."""
    if not np.ptp(read["phase"]) or not np.ptp(read["delay"]):
        return
    phase, delay = chosen["phase"].heading, chosen["delay"].heading
    noun = "lag" if phase.says("lag", "delay", "length") else "phase"
    as_phase = f"{phase.text}={noun} ({phase.unit or 'deg'})"
    whole = f'--column "{as_phase} at FREQUENCY"'
    if delay.says("group", "gd") or phase.parameter:
        raise InputError(
            f"{block.origin}: {phase.text!r} may be the whole phase at one frequency, or may add "
            f"to the phase of {delay.text!r}; pass {whole} for the first, or --column "
            f'"{as_phase}" --column "{delay.text}=delay ({delay.unit or "ps"})" for the second'
        )
    source.notes.append(
        f"{phase.text!r} was added to the phase of {delay.text!r}; if it is the whole phase at one "
        f"frequency, pass {whole}"
    )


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
