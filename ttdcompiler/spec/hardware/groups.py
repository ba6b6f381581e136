"""Groups of devices of one part: the layers of an array, and RIS panels."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ttdcompiler.spec.hardware.bus import Select
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.hardware.part import Part
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    POSITIVE,
    Flag,
    Index,
    Length,
    Name,
    Texts,
    Whole,
    refuse,
)

Pitch = Annotated[Length, POSITIVE, Field(le=1000)]
Side = Annotated[Whole, Field(ge=1, le=limits.PANEL_ELEMENTS)]


class Group(Part):
    """Devices of one part: what a layer and a panel have in common."""

    bus: Name | None = None
    select: Select = 0
    address: Index | None = None
    calibration: Texts = ()


class Layer(Group):
    fanout: Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)]
    use_gain: Flag = False  # the chips' own gain is set too, as a layer right behind this one

    @property
    def gain_name(self) -> str:
        return f"{self.name}.gain"

    @cached_property
    def gain_layer(self) -> "Layer | None":
        """The chips' own gain, if it is in use. It has no chips but this layer's."""
        if not (self.gain and self.use_gain):
            return None
        return Layer.model_construct(name=self.gain_name, fanout=1, **self.gain_keys())

    @property
    def slots(self) -> tuple[Slot, ...]:
        taken = self.gain.field if self.gain and self.use_gain else None
        return tuple(slot for slot in self.chip_slots if slot.name != taken)


class PanelDelay(Group):
    """A panel's `delay` table: a TTD for each tile of its elements."""

    name: Name = ""  # by default PANEL.delay
    kind: Annotated[Literal["delay"], ANY_CASE] = "delay"
    tile: tuple[Side, Side] = (1, 1)


class Panel(Group):
    """An RIS. Its elements count in reading order, seen from the front."""

    kind: Annotated[Literal["phase"], ANY_CASE] = "phase"
    board: str | None = None  # a one-panel board to copy, with its link
    rows: Side
    columns: Side
    spacing: Pitch | None = None
    row_spacing: Pitch | None = None
    reversed: Flag = False  # each row counts from +x to -x
    link: Link | None = None  # set where the panel has a controller of its own
    delay_table: Annotated[PanelDelay | None, Field(alias="delay")] = None

    @cached_property
    def delays(self) -> "Tiles | None":
        """Its TTDs, if it has any."""
        if not (table := self.delay_table):
            return None
        keys = {key: getattr(table, key) for key in Group.model_fields}
        keys["name"] = table.name or f"{self.name}.delay"
        return Tiles.model_construct(
            **keys,
            rows=self.rows // table.tile[0],
            columns=self.columns // table.tile[1],
            link=self.link,
            panel=self.name,
        )

    @property
    def controller(self) -> str | None:
        """The name of its own controller and bus, if it has them."""
        return self.name if self.link else None

    @model_validator(mode="after")
    def _tiles_fit(self) -> Self:
        high, wide = self.delay_table.tile if self.delay_table else (1, 1)
        if self.rows % high or self.columns % wide:
            refuse([f"delay.tile: must divide {self.rows} rows and {self.columns} columns"])
        return self


class Tiles(Panel):
    """A panel's TTDs as a coarser panel: each element of this one is a tile of that one."""

    kind: Literal["delay"] = "delay"  # type: ignore[assignment]
    panel: Name

    @property
    def controller(self) -> str | None:
        return self.panel if self.link else None
