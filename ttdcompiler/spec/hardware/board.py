"""A board: a tree of layers from each RF chain to the antennas, RIS panels, and their wiring."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ttdcompiler.spec.hardware.bus import Bus, Select
from ttdcompiler.spec.hardware.groups import Layer, Panel, Pitch, Side
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.band import BandDefaults
from ttdcompiler.spec.values.model import (
    ANY_CASE,
    Flag,
    Fraction,
    Index,
    Loss,
    Model,
    Name,
    Position,
    Texts,
    Version,
    Whole,
    refuse,
)

__all__ = ["Array", "Board", "Chip", "Fault", "Layer", "Panel", "Pitch"]

UNUSED = "unused"


def _feed(value: object) -> object:
    if value == UNUSED or (type(value) is int and value >= 0):
        return value
    raise ValueError(f'must be an index counted from 0, or "{UNUSED}"')


class Chip(Model):
    """One chip. `feeds` gives the device, or for the last layer the antenna, of each channel."""

    layer: Name
    feeds: tuple[Annotated[int | Literal["unused"], BeforeValidator(_feed)], ...]
    name: Name | None = None
    bus: Name | None = None
    select: Select | None = None
    address: Index | None = None
    iio_label: Name | None = None  # its `label` in Linux's IIO, where a kernel driver owns the bus


class Array(Model):
    spacing: Pitch | None = None
    rows: Side = 1
    row_spacing: Pitch | None = None
    tile: tuple[Side, Side] | None = None
    reversed: Flag = False  # each row counts from +x to -x
    positions: tuple[Position, ...] = ()


class Fault(Model):
    """A stuck switch, a dead device or a dead antenna."""

    layer: Name | None = None
    chain: Index = 0
    index: Index | None = None
    antenna: Index | None = None
    bit: Index | None = None
    stuck: Annotated[Whole, Field(ge=0, le=1)] | None = None
    dead: Flag = False

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not False}
        if given - {"dead"} != {"antenna"} and given - {"chain"} not in (
            {"layer", "index", "bit", "stuck"},
            {"layer", "index", "dead"},
        ):
            raise ValueError(
                "give `layer` and `index` with `bit` and `stuck` or with `dead = true`, "
                "or only `antenna` for a dead antenna"
            )
        return self


class Board(Model):
    name: Name
    version: Version = 1
    description: str = ""
    sources: Texts = ()
    unconfirmed: Texts = ()
    rf_chains: Annotated[Whole, Field(ge=1, le=limits.RF_CHAINS)] = 1
    connection: Annotated[Literal["full", "partial"], ANY_CASE] = "full"
    max_loss: Loss | None = None
    max_rate_loss: Fraction | None = None
    calibration: Texts = ()
    band: BandDefaults = Field(default_factory=BandDefaults)
    array: Array = Field(default_factory=Array)
    link: Link = Field(default_factory=Link)
    listed_layers: Annotated[tuple[Layer, ...], Field(alias="layer", max_length=limits.LAYERS)] = ()
    panels: Annotated[tuple[Panel, ...], Field(alias="panel", max_length=limits.PANELS)] = ()
    buses: Annotated[tuple[Bus, ...], Field(alias="bus", max_length=64)] = ()
    chips: Annotated[tuple[Chip, ...], Field(alias="chip")] = ()
    faults: Annotated[tuple[Fault, ...], Field(alias="fault")] = ()
    measured: tuple[Measurement, ...] = ()

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        """From the RF chain to the antennas: the listed ones, and their own gain where in use."""
        pairs = ((layer, layer.gain_layer) for layer in self.listed_layers)
        return tuple(layer for pair in pairs for layer in pair if layer)

    @property
    def panel_groups(self) -> tuple[Panel, ...]:
        """Every panel, each after its TTDs."""
        return tuple(group for panel in self.panels for group in (panel.delays, panel) if group)

    @property
    def wired_groups(self) -> dict[str, Layer | Panel]:
        """The groups that have chips of their own."""
        shared = {layer.gain_name for layer in self.listed_layers if layer.gain_layer}
        return {name: group for name, group in self.groups.items() if name not in shared}

    @property
    def groups(self) -> dict[str, Layer | Panel]:
        groups: list[Layer | Panel] = [*self.layers, *self.panel_groups]
        return {group.name: group for group in groups}

    @property
    def beam_groups(self) -> tuple[Layer | Panel, ...]:
        """What forms the beam: the layers, or a lone surface's TTDs and elements."""
        return self.layers or self.panel_groups

    @property
    def antennas_per_chain(self) -> int:
        """How many antennas one RF chain feeds."""
        return math.prod(layer.fanout for layer in self.layers) if self.layers else 0

    @property
    def antennas(self) -> int:
        """How many antennas the whole array has."""
        runs = self.rf_chains if self.connection == "partial" else 1
        return runs * self.antennas_per_chain

    def antennas_of(self, chain: int) -> range:
        """The numbers of the antennas that a chain feeds, in the order of its last layer."""
        first = chain * self.antennas_per_chain if self.connection == "partial" else 0
        return range(first, first + self.antennas_per_chain)

    def devices_at(self, antenna: int) -> list[int]:
        """The last layer's devices that feed an antenna, numbered through all RF chains."""
        if self.connection == "partial":
            return [antenna]
        return [chain * self.antennas + antenna for chain in range(self.rf_chains)]

    def shape_of(self, group: Layer | Panel) -> tuple[int, int]:
        """How many chains hold the group, and how many devices each of them has."""
        if isinstance(group, Panel):
            return 1, group.rows * group.columns
        depth = [layer.name for layer in self.layers].index(group.name)
        return self.rf_chains, math.prod(layer.fanout for layer in self.layers[: depth + 1])

    @property
    def devices(self) -> int:
        return sum(math.prod(self.shape_of(group)) for group in self.groups.values())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(list(self._problems()))
        return self

    def _problems(self) -> Iterator[str]:
        if not self.layers and not self.panels:
            yield "layer: the board has no devices; add a [[layer]] or a [[panel]]"
        if not self.layers and (len(self.panels) > 1 or self.rf_chains > 1):
            yield "layer: without a [[layer]] a board is one surface, with one [[panel]]"
        names = Counter(group.name for group in (*self.layers, *self.panel_groups))
        for name in (name for name, count in names.items() if count > 1):
            yield f"layer: two layers or panels are named {name!r}; rename one"
        for name, count in Counter(bus.name for bus in self.buses).items():
            if count > 1:
                yield f"bus: two buses are named {name!r}; rename one"
        for layer in self.listed_layers:
            if layer.use_gain and not layer.gain:
                yield f"layer: {layer.name!r} has `use_gain`, but its part has no [gain]; remove it"
        labels = Counter(chip.iio_label.upper() for chip in self.chips if chip.iio_label)
        for label, count in labels.items():
            if count > 1:
                yield f"chip: {count} chips have the `iio_label` {label!r}; give each its own"
        elements = sum(panel.rows * panel.columns for panel in self.panels)
        antennas = "the product of the fanouts"
        if self.connection == "partial":
            antennas += " and `rf_chains`"
        yield from (
            limits.excess(f"layer: {antennas}", self.antennas, limits.ANTENNAS, "lower one")
            + limits.excess(
                "panel: the count of elements", elements, limits.PANEL_ELEMENTS, "use fewer"
            )
            or limits.excess(
                "rf_chains: the count of devices", self.devices, limits.DEVICES, "use fewer"
            )
        )
        yield from self._array_problems()

    def _array_problems(self) -> Iterator[str]:
        array, antennas = self.array, self.antennas
        if array.positions:
            if array.model_fields_set != {"positions"}:
                yield "array.positions: places every antenna; remove the other keys of [array]"
            if len(array.positions) != antennas:
                yield f"array.positions: lists {len(array.positions)}; the board has {antennas}"
        elif antennas % array.rows:
            yield f"array.rows: {antennas} antennas do not fill {array.rows} equal rows"
        elif array.tile and (array.rows % array.tile[0] or antennas // array.rows % array.tile[1]):
            yield f"array.tile: must divide {array.rows} rows and {antennas // array.rows} columns"
