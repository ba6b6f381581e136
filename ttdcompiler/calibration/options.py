"""The flags of `ttdc calibrate`, each of which settles something that a file leaves open."""

from typing import Annotated, Literal

from pydantic import Field

from ttdcompiler.spec.hardware.measured import Labels, Topic
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    ONE_OR_MANY,
    POSITIVE,
    Delay,
    Flag,
    Frequency,
    Index,
    Model,
    Name,
    Texts,
)


class Options(Model):
    kind: Annotated[Literal["delay", "phase", "gain", "path"], ANY_CASE] | None = None
    part: Name | None = None
    layer: Name | None = None
    chain: Index | None = None
    device: Index | None = None
    carrier: Annotated[Frequency, POSITIVE] | None = None

    labels: Annotated[Labels, ANY_CASE] | None = None
    rank: Flag = False
    first: Index | None = None
    opt: Annotated[Index, Field(le=1)] | None = None

    parameter: str | None = None
    feed_port: Annotated[Index, Field(ge=1)] | None = None
    column: Texts = ()
    sheet: str | None = None
    sign: Annotated[Literal["s21", "lag"], ANY_CASE] | None = None
    magnitude: Annotated[Literal["loss", "gain", "linear"], ANY_CASE] | None = None
    delay: Annotated[Delay, Field(ge=-1, le=1)] | None = None
    accept: Annotated[tuple[Annotated[Topic, ANY_CASE], ...], ONE_OR_MANY] = ()

    @property
    def names_states(self) -> bool:
        """Whether the user has said that the sweeps are a part's states."""
        aimed = self.part or self.layer or self.device is not None
        return bool(aimed) or self.kind in ("delay", "phase", "gain")
