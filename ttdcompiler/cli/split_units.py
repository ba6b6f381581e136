"""`--carrier 10.25 GHz`, which the shell hands over as a value and a stray word."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.spec.values import quantities as q

_DIMENSIONS = (q.FREQUENCY, q.DELAY, q.LENGTH, q.POWER, q.ANGLE, q.DECIBELS, q.FRACTION)
_FLAG_AND_NUMBER = re.compile(r"(--[a-z-]+)[ =](.*[0-9.])")


def refuse_split_units(words: Sequence[str]) -> None:
    """Raise an InputError for each flag whose unit stands alone, unless a file has that name."""
    if problems := list(_problems(words)):
        raise InputError(*problems)


def _problems(words: Sequence[str]) -> Iterator[str]:
    for (before, value), (_, unit) in pairwise(pairwise(["", *words])):
        given = _FLAG_AND_NUMBER.fullmatch(value if value[:2] == "--" else f"{before} {value}")
        is_unit = any(dimension.has_unit(unit) for dimension in _DIMENSIONS)
        if given and is_unit and not Path(unit).exists():
            flag, number = given.groups()
            yield (
                f"{flag}: the space before {unit} splits the unit off its number; "
                f'write {flag} {number}{unit} or {flag} "{number} {unit}"'
            )
