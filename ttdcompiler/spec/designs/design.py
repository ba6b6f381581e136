"""A design: the band, and where the beams should go."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from ttdcompiler.spec.designs.scene import Scene
from ttdcompiler.spec.designs.shape import BeamShape, Nulls
from ttdcompiler.spec.hardware.board import Fault
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.band import BandDefaults
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    Decibels,
    Degrees,
    Flag,
    Fraction,
    Loss,
    Model,
    Name,
    Position,
    Texts,
    Version,
    refuse,
)
from ttdcompiler.spec.values.quantities import ANGLE

Method = Literal["best", "fast", "paper"]
DIRECTION_KEYS = ("angle", "chain_angles", "focus", "split", "sweep")
_MOST_SHARES = 64


def parse_angles(value: object) -> tuple[float, ...]:
    """Degrees from one angle, a list, or START:STOP:STEP with both ends included."""
    if isinstance(value, str):
        items: Iterable[object] = re.split(r"[,;]", value.strip().strip("[]"))
    else:
        items = value if isinstance(value, list | tuple) else [value]
    angles: list[float] = []
    for item in items:
        if isinstance(item, float) and math.isfinite(item):  # spares a codebook the parser
            angles.append(item + 0.0)
        else:
            angles += _sweep(item) if isinstance(item, str) and ":" in item else [ANGLE.parse(item)]
        if len(angles) > limits.BEAMS:
            raise ValueError(f"gives more than {limits.BEAMS:,} beams, the limit; list fewer")
    if not angles:
        raise ValueError("is empty; give at least one angle")
    if abs(widest := max(angles, key=abs)) > 90:
        raise ValueError(f"{widest:g} deg is past endfire; angles run from -90 to 90 deg")
    return tuple(angles)


def _sweep(text: str) -> list[float]:
    if text.count(":") != 2:
        raise ValueError(f'{text[:40]!r} is no sweep; write START:STOP:STEP, as in "-60:60:2.5"')
    start, stop, step = (Decimal(repr(ANGLE.parse(part))) for part in text.split(":"))
    if not step or (stop - start) * step < 0:
        raise ValueError(f"the step of {text!r} never reaches the end; give one that leads there")
    steps = (stop - start) / step
    if steps >= limits.BEAMS:
        raise ValueError(f"{text!r} gives more than {limits.BEAMS:,} beams; use a larger step")
    # The end is always included, also where the step does not divide the span.
    inner = [start + step * k for k in range(int(steps) + 1) if steps - k > Decimal("1e-6")]
    return [float(angle) + 0.0 for angle in (*inner, stop)]


def _ends(value: object) -> object:
    """A sweep's ends may be written FIRST:LAST."""
    return value.split(":") if isinstance(value, str) and value.count(":") == 1 else value


def _rows(value: object) -> object:
    """One row, or a list of rows."""
    nested = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    return value if nested else [value]


_SCALAR = {"type": ["string", "number"]}
_ROWS = WithJsonSchema(
    {"type": "array", "items": {"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}}
)
Angles = Annotated[
    tuple[float, ...],
    BeforeValidator(parse_angles),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
ChainAngles = Annotated[tuple[Angles, ...], BeforeValidator(_rows), _ROWS]
Angle = Annotated[Degrees, Field(ge=-90, le=90)]


class Source(Model):
    """Where the wave that lights a lone surface comes from."""

    angle: Angle = 0.0
    elevation: Angle = 0.0
    position: Position | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.position and self.model_fields_set != {"position"}:
            refuse(["position: give a position or a direction, not both"])
        return self


class Beams(BeamShape):
    """Every `angle` at every `elevation`; or an angle for each chain; or focus points.

    Or one beam whose angle changes with frequency: `split` or `sweep`.
    """

    angle: Angles | None = None
    elevation: Angles | None = None
    chain_angles: ChainAngles | None = None
    chain_elevations: ChainAngles | None = None
    focus: Annotated[tuple[Position, ...], BeforeValidator(_rows), _ROWS] | None = None
    split: Angles | None = None
    sweep: Annotated[Angles, BeforeValidator(_ends)] | None = None

    @property
    def spread_key(self) -> str | None:
        return next((key for key in ("split", "sweep") if getattr(self, key)), None)

    @property
    def count(self) -> int:
        if self.spread_key:
            return 1
        return len(self.angle or self.chain_angles or self.focus or ()) * len(self.elevation or [0])

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [key for key in DIRECTION_KEYS if getattr(self, key)]
        if len(given) > 1:
            refuse([f"{given[1]}: give either this or `{given[0]}`, not both"])
        if self.split and not 2 <= len(self.split) <= _MOST_SHARES:
            refuse([f"split: give 2 to {_MOST_SHARES} angles, from the band's low end to its high"])
        if self.sweep and len(self.sweep) != 2:
            refuse(["sweep: give two angles: at the band's low edge, and at its high edge"])
        if self.spread_key and len(self.elevation or ()) > 1:
            refuse([f"elevation: `{self.spread_key}` makes one beam; give one elevation"])
        if self.elevation and not (self.angle or self.spread_key):
            refuse(["elevation: goes with `angle`; add that, or use `chain_elevations`"])
        rows = [
            [len(row) for row in rows or ()] for rows in (self.chain_angles, self.chain_elevations)
        ]
        if self.chain_elevations and rows[0] != rows[1]:
            refuse(["chain_elevations: give one for each entry of `chain_angles`"])
        refuse(limits.excess("angle: the count of beams", self.count, limits.BEAMS, "list fewer"))
        return self


class Design(Model):
    name: Name | None = None
    version: Version = 1
    description: str = ""
    board: str | None = None
    method: Annotated[Method, ANY_CASE] = "best"
    max_loss: Loss | None = None
    min_gain: Decibels | None = None
    max_rate_loss: Fraction | None = None
    steady_phase: Flag = False
    calibration: Texts = ()
    band: BandDefaults = Field(default_factory=BandDefaults)
    beam: Beams = Field(default_factory=Beams)
    nulls: Annotated[Nulls, Field(alias="null")] = ()
    source: Source | None = None
    scene: Scene | None = None
    faults: Annotated[tuple[Fault, ...], Field(alias="fault")] = ()

    @property
    def shaped(self) -> bool:
        return bool(self.nulls) or any(self.beam.given_keys())
