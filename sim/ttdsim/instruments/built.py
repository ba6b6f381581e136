"""One built board: its circuit with errors drawn at random."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ttdsim.board import SimulatedBoard
from ttdsim.cells import Spread, respond
from ttdsim.circuit import Circuit, Stage
from ttdsim.response import Array, Response
from ttdsim.switches import Switches


@dataclass(frozen=True)
class Errors:
    """How far a built board is from its drawing. A feed is the path to one element."""

    feed_phase_deg: float = 0.0  # even, within plus and minus this
    feed_gain_db: float = 0.0  # normal
    cable_s: float = 0.0  # even, within plus and minus this
    cell_error: float = 0.0  # normal, as a share of each delay cell


@dataclass(frozen=True, eq=False)
class Build:
    """The errors that were drawn."""

    circuit: Circuit  # its `feeds` include the drawn ones
    spreads: Mapping[str, Spread]
    feeds: Response  # [chain, element] as drawn

    def powered(self, copies: int = 1) -> "BuiltBoard":
        return BuiltBoard(self, copies)

    def full_field(self, frequency: float) -> float:
        """The field of a perfect beam, divided by the element count."""
        stages = self.circuit.layers or self.circuit.stages
        return float(np.prod([_strongest(stage, frequency) for stage in stages]))


class BuiltBoard(SimulatedBoard):
    def __init__(self, build: Build, copies: int = 1) -> None:
        super().__init__(build.circuit, copies)
        self.build = build

    def response(self, stage: str, spreads: Mapping[str, Spread] | None = None) -> Response:
        return super().response(stage, spreads or self.build.spreads)

    def output(self, spreads: Mapping[str, Spread] | None = None) -> Response:
        output = super().output(spreads or self.build.spreads)
        if self.circuit.layers:
            return output
        # A drawn surface has no feeds, but the elements of a built one still differ.
        shape = output.flat.shape
        return output * self.build.feeds.arranged(lambda values: np.broadcast_to(values, shape))


def build(circuit: Circuit, errors: Errors, random: np.random.Generator) -> Build:
    last = (circuit.layers or circuit.panels)[-1]
    shape = (circuit.chains, last.devices // circuit.chains)
    phase = np.radians(errors.feed_phase_deg) * random.uniform(-1, 1, shape)
    gain = 10 ** (errors.feed_gain_db * random.standard_normal(shape) / 20)
    feeds = Response(gain * np.exp(1j * phase), errors.cable_s * random.uniform(-1, 1, shape))
    spreads = {}
    for stage in circuit.stages:
        cells = np.array(stage.cell_delays)
        late = cells * errors.cell_error * random.standard_normal((stage.devices, len(cells)))
        spreads[stage.name] = Spread(late, np.ones(stage.devices, complex))
    in_series = circuit.feeds * feeds if circuit.feeds else feeds
    return Build(replace(circuit, feeds=in_series), spreads, feeds)


def every_state(stage: Stage, spread: Spread | None = None, most: int | None = None) -> Response:
    """Of [state, device]: each state in turn, or the first `most` of them."""
    cells = len(stage.cell_delays)
    states = np.arange(1 << cells)[:most]
    bits: Array = (states[:, None, None] >> np.arange(cells) & 1).astype(np.uint8)
    closed = np.broadcast_to(bits, (len(states), stage.devices, cells))
    sound = np.zeros(closed.shape[:2], bool)
    return respond(stage, Switches(closed, sound, sound), spread)


def _strongest(stage: Stage, frequency: float) -> float:
    return float(np.abs(every_state(stage, most=64).at(np.array([frequency]))).max())
