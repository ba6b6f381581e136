"""What is on a simulated board. Devices are numbered through all RF chains."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ttdsim.response import Array, Response, Sweep


@dataclass(frozen=True)
class Pins:
    """Register bits and what they drive: switch cells, a state decoder, or a fixed setting."""

    register: int
    bits: tuple[int, ...]
    inverted: tuple[bool, ...]
    cells: tuple[int, ...] | None = None  # the cell that each bit switches
    states: tuple[int, ...] | None = None  # the value, MSB first, that selects each state
    required: int | None = None  # the value without which the channel does not work as drawn


@dataclass(frozen=True, eq=False)
class ChipType:
    width: int
    # For each stage that the chip is part of, each channel's pins. A beamformer is part of two.
    drives: Mapping[str, tuple[tuple[Pins, ...], ...]]
    latch: tuple[tuple[int, int], ...] = ()  # the (register, value) writes that apply settings
    read_enable: tuple[tuple[int, int], ...] = ()
    broadcast_register: int | None = None  # written at address 0, it reaches the whole select


@dataclass(frozen=True)
class Chip:
    type: ChipType
    address: int
    feeds: tuple[int | None, ...]


@dataclass(frozen=True)
class Addressing:
    """Where a frame holds what, each MSB first. Bit 0 is the last to be clocked in."""

    length: int
    chip: tuple[int, ...]
    register: tuple[int, ...]
    data: tuple[int, ...]
    read: tuple[int, ...] = ()
    ones: tuple[int, ...] = ()


@dataclass(frozen=True)
class Select:
    """The chips behind one select. A daisy chain lists the chip nearest the controller first."""

    bus: str
    number: int
    chips: tuple[Chip, ...]
    addressing: Addressing | None = None
    latched_by: int | None = None  # another select, whose rising edge latches this chain


@dataclass(frozen=True, eq=False)
class Measured:
    """Devices of one stage that were measured at the same frequencies."""

    sweep: Sweep
    devices: Array
    row_of: Array  # [table, state] the sweep's row, or -1 for a state that was not measured
    table_of: Array  # [device, as in `devices`]

    def rows(self, states: Array) -> Array:
        """[copy, measured device], for the states[copy, device] of the whole stage."""
        return np.asarray(self.row_of[self.table_of, states[:, self.devices]])


@dataclass(frozen=True, eq=False)
class Stage:
    """Devices that are cascades of cells, each switched in or out by a pair of SPDTs."""

    name: str
    devices: int
    cell_delays: tuple[float, ...]
    cell_lags: tuple[float, ...]  # radians
    cell_losses_db: tuple[float, ...]
    fixed_loss_db: float = 0.0
    loss_curve: tuple[tuple[int, float], ...] = ()  # (state, dB) of an amplifier; straight between
    measured: tuple[Measured, ...] = ()
    stuck: Mapping[int, Mapping[int, int]] = field(default_factory=dict)
    dead: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Tiles:
    """The TTDs of a panel. What an element reflects passes through one of them."""

    stage: Stage
    device_of: Array  # [element]


@dataclass(frozen=True, eq=False)
class Circuit:
    selects: tuple[Select, ...]
    chains: int
    layers: tuple[Stage, ...]  # from the RF chains to the antennas
    panels: tuple[Stage, ...]
    positions: Array  # [element, xyz] of all antennas, or of a lone surface's elements
    feeds: Response | None = None  # [chain, antenna of that chain] of cables and antennas
    tiles: Mapping[str, Tiles] = field(default_factory=dict)  # by the panel's name

    @property
    def stages(self) -> tuple[Stage, ...]:
        return (*self.layers, *self.panels, *(tiles.stage for tiles in self.tiles.values()))

    @property
    def output_elements(self) -> Array:
        """[chain, element of a board's output] its row in `positions`.

        A chain has all antennas or the next run of them. A lone surface goes tile by tile.
        """
        if not self.layers and (tiles := self.tiles.get(self.panels[0].name)):
            return np.argsort(tiles.device_of, kind="stable")[None]
        last = (self.layers or self.panels)[-1]
        return (np.arange(last.devices) % len(self.positions)).reshape(self.chains, -1)
