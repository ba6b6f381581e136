"""The shape of a beam: its taper or weights, and the mask that its pattern must keep."""

import cmath
import math
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.values.model import Decibels, Degrees, Model, refuse
from ttdcompiler.spec.values.quantities import ANGLE, DECIBELS, NUMBER, plain_minus

DEEPEST_DB = -120.0
MOST_NULLS = 256

_WITH_LEVEL = ("taylor", "chebyshev")
_ZERO_ENDED = ("hann", "blackman")
_WINDOWS = (*_WITH_LEVEL, *_ZERO_ENDED, "hamming", "uniform")
_ALSO_CALLED = {"hanning": "hann", "chebwin": "chebyshev", "dolph-chebyshev": "chebyshev"}
_NBAR = re.compile(r"nbar\W*(\d{1,2})\b")
_NULL_KEYS = ("angle", "width", "depth", "elevation")


class Window(NamedTuple):
    """A named taper."""

    name: str
    sidelobes_db: float | None = None
    nbar: int | None = None  # how many of Taylor's sidelobes are level
    trimmed: bool = False  # the window's zeros lie one place beyond each end of the array


def parse_window(text: str) -> Window:
    """From text such as "hann", "hann trimmed" or "taylor -35 dB nbar 5"."""
    words = plain_minus(text).strip().lower()
    first = re.match(r"[a-z]+(-[a-z]+)?", words)
    typed = first[0] if first else words[:40]
    name, rest = _ALSO_CALLED.get(typed, typed), words[len(typed) :].strip(" :=,()")
    if name not in _WINDOWS:
        raise ValueError(f"{typed!r} is no taper; {suggest(typed, _WINDOWS)}")
    if name in _ZERO_ENDED and rest == "trimmed":
        return Window(name, trimmed=True)
    if name not in _WITH_LEVEL:
        if rest:
            raise ValueError(f'{name} takes no {rest[:40]!r}; write "{name}"')
        return Window(name)
    nbar = _NBAR.search(rest) if name == "taylor" else None
    level = rest.replace(nbar[0], "").strip(" ,") if nbar else rest
    if not level:
        raise ValueError(f'{name} needs its sidelobe level; write it like "{name} -30 dB"')
    sidelobes_db = -abs(DECIBELS.parse(level))
    if not DEEPEST_DB <= sidelobes_db <= -13:
        raise ValueError(f"the sidelobes of a {name} taper run from -13 to {DEEPEST_DB:g} dB")
    if nbar and int(nbar[1]) < 2:
        raise ValueError("nbar is at least 2")
    return Window(name, sidelobes_db, int(nbar[1]) if nbar else None)


def parse_weight(value: object) -> complex:
    """From a number, "0.7 @ -45 deg", "-3 dB @ 90" or "0.5-0.5j". A positive phase is a lead."""
    if isinstance(value, str) and value.strip(" )").endswith("j"):
        try:
            return parse_weight(complex(plain_minus(value).replace(" ", "").strip("()")))
        except ValueError:
            raise ValueError(f'{value[:40]!r} is no weight; write it like "0.7 @ -45"') from None
    if isinstance(value, complex):
        return complex(NUMBER.parse(value.real), NUMBER.parse(value.imag))
    if isinstance(value, str) and "@" in value:
        amplitude, _, phase = value.partition("@")
        return cmath.rect(_amplitude(amplitude), math.radians(ANGLE.parse(phase)))
    return complex(_amplitude(value))


def _amplitude(value: object) -> float:
    if isinstance(value, str) and value.strip().lower().endswith("db"):
        return float(10 ** (DECIBELS.parse(value) / 20))
    return NUMBER.parse(value)


def _items(value: object) -> list[object]:
    if isinstance(value, str):
        return list(re.split(r"[,;]", value.strip().strip("[]")))
    if not isinstance(value, list | tuple) or any(isinstance(v, list | tuple) for v in value):
        raise ValueError("must be one flat list, with an entry for each antenna")
    return list(value)


def _taper(value: object) -> str | tuple[float, ...]:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        parse_window(value)
        return value.strip()
    amplitudes = tuple(_amplitude(item) for item in _items(value))
    if min(amplitudes, default=0) < 0:
        raise ValueError(
            'an amplitude is negative; write levels like "-6 dB", or give signs in `weights`'
        )
    if not any(amplitudes):
        raise ValueError("switches every antenna off; give at least one an amplitude")
    return amplitudes


def _weights(value: object) -> object:
    items = _items(value)
    if not any([parse_weight(item) for item in items]):  # noqa: C419 - every item is checked
        raise ValueError("switches every antenna off; give at least one a weight")
    return tuple(str(item).strip(" ()") for item in items)


def _difference(value: object) -> object:
    if isinstance(value, bool):
        return "azimuth" if value else None
    return value.strip().lower() if isinstance(value, str) else value


def _below_the_beam(level: float) -> float:
    if level > 0:
        raise ValueError(f'is a level below the beam\'s own; write "{-level:g} dB"')
    if level < DEEPEST_DB:
        raise ValueError(f"is deeper than {DEEPEST_DB:g} dB, the limit; ask for less")
    return level


_TEXT_OR_LIST = WithJsonSchema(
    {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": ["string", "number"]}}]}
)
Level = Annotated[Decibels, AfterValidator(_below_the_beam)]
_Direction = Annotated[Degrees, Field(ge=-90, le=90)]


class Null(Model):
    """The pattern stays below `depth` across `width` degrees in all, around one direction."""

    angle: _Direction
    width: Annotated[Degrees, Field(ge=0, le=180)] = 0.0
    depth: Level = -40.0
    elevation: _Direction = 0.0


def parse_null(value: object) -> object:
    """A `[[null]]` table from ANGLE[:WIDTH[:DEPTH[:ELEVATION]]], or from those in a list."""
    if isinstance(value, Mapping | Null):
        return value
    if isinstance(value, str):
        value = re.split(r":" if ":" in value else r"[,;]", value)
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if len(parts) > len(_NULL_KEYS):
        raise ValueError('write a null as ANGLE:WIDTH:DEPTH, like "-15:1:-45dB"')
    table = {}
    for key, part in zip(_NULL_KEYS, parts, strict=False):
        if isinstance(part, str) and "=" in part:
            key, _, part = (word.strip() for word in part.partition("="))
        if part != "":
            table[key] = part
    return table


def _nulls(value: object) -> object:
    listed = value if isinstance(value, list | tuple) else [value]
    if len(listed) > MOST_NULLS:
        raise ValueError(f"there are {len(listed):,}, and the limit is {MOST_NULLS}; widen a few")
    return [parse_null(null) for null in listed]


Nulls = Annotated[tuple[Null, ...], BeforeValidator(_nulls)]


class BeamShape(Model):
    """The keys of `[beam]` that shape the beams, wherever they point."""

    taper: Annotated[str | tuple[float, ...], BeforeValidator(_taper), _TEXT_OR_LIST] | None = None
    weights: Annotated[tuple[str, ...], BeforeValidator(_weights), _TEXT_OR_LIST] | None = None
    difference: Annotated[
        Literal["azimuth", "elevation"] | None,
        BeforeValidator(_difference),
        WithJsonSchema({"enum": ["azimuth", "elevation", True, False]}),
    ] = None
    sidelobes: Level | None = None
    mainlobe: Annotated[Degrees, Field(gt=0, le=360)] | None = None

    @model_validator(mode="after")
    def _mainlobe_has_sidelobes(self) -> Self:
        if self.mainlobe is not None and self.sidelobes is None:
            refuse(['mainlobe: says where `sidelobes` begin; add those, like "-25 dB"'])
        return self

    def given_keys(self) -> Iterator[str]:
        """The keys that ask for a shape."""
        return (key for key in BeamShape.model_fields if getattr(self, key) is not None)
