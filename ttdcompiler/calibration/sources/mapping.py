"""`--map`: a table that gives each file its label."""

import re
from dataclasses import replace
from pathlib import Path

from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import read_blocks
from ttdcompiler.calibration.sources.columns import Column, Picks, chosen_columns
from ttdcompiler.calibration.sources.headings import heading_of
from ttdcompiler.calibration.sources.keys import Key, keys_of, settle_antenna_column
from ttdcompiler.calibration.sources.members import Member, member_at
from ttdcompiler.calibration.sources.sweeps import Source, Sweep


def read_mapping(path: Path, members: list[Member], source: Source) -> dict[Member, Key]:
    """What each listed file is of. Files that are not listed are left out."""
    blocks = read_blocks(member_at(path), heading_of)
    chosen: dict[str, Column] = {}
    if blocks and blocks[0].rows:
        columns = [Column(heading_of(text), at) for at, text in enumerate(blocks[0].headings)]
        for at, column in enumerate(columns):
            if column.heading.role in ("phase", "delay", "magnitude"):  # here it is what was set
                columns[at] = Column(replace(column.heading, role="setting"), at)
        chosen = chosen_columns(blocks[0], columns, Picks(()), Options())
        settle_antenna_column(blocks[0], chosen, source)
    if not {"file", "state"} <= chosen.keys():
        raise InputError(f"{path}: needs the two columns `file` and `state`, or `antenna`")
    block, problems, keys = blocks[0], Problems(), dict[Member, Key]()
    for (line, cells), key in zip(block.rows, keys_of(block, chosen, problems), strict=True):
        name = cells[chosen["file"].place]
        member = member_named(name, members)
        if member is None:
            mend = suggest(name, (member.name for member in members))
            problems.append(f"{path}: line {line}: there is no file {name!r}; {mend}")
        elif member in keys:
            problems.append(f"{path}: line {line}: {name!r} is listed twice; keep one")
        else:
            keys[member] = key
    problems.raise_any()
    return keys


def member_named(name: str, members: list[Member]) -> Member | None:
    """By the longest end of its path that fits one member, with or without the suffix."""
    parts = re.split(r"[/\\]", name.lower())
    for start in range(len(parts)):
        tail = "/" + "/".join(parts[start:])
        fits = [
            member
            for member in members
            if f"/{member.name.lower()}".endswith(tail) or f"/{member.stem.lower()}".endswith(tail)
        ]
        if len(fits) == 1:
            return fits[0]
    return None


def mapped(sweep: Sweep, key: Key) -> Sweep:
    return replace(
        sweep,
        name=key.reference or "mapped",
        label=key.label,
        device=key.device,
        chain=key.chain,
        free_level=key.free_level,
    )
