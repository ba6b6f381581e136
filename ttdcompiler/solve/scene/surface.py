"""The panels as the joint optimizer sees them.

`states` is one vector of codes: first the phase of every element, panel by panel, and then the
delay of every tile, for the panels that have delays.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ttdcompiler.base.arrays import Complexes, Ints, batches
from ttdcompiler.solve.stage import Stage

# A stage with more responses than this computes those it is asked for, and keeps no table of
# them all. That is several times slower, and bounds the memory of 64 such panels.
_LARGEST_TABLE = 1 << 17


@dataclass(frozen=True, eq=False)
class TileDelays:
    """One panel's TTDs. An element reflects by its own phase state times its tile's delay state."""

    panel: int
    stage: Stage  # one device for each tile
    tile_of: Ints  # [element of the panel]


@dataclass(frozen=True, eq=False)
class Surfaces:
    panels: tuple[Stage, ...]  # the phases
    delays: tuple[TileDelays, ...] = ()
    precision: DTypeLike = np.complex128  # of the reflections

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """In the order of `states`."""
        return (*self.panels, *(delays.stage for delays in self.delays))

    @cached_property
    def stage_spans(self) -> list[slice]:
        ends = np.cumsum([stage.devices for stage in self.stages]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def spans(self) -> list[slice]:
        """Of each panel's phases in `states`, and of its elements among all elements."""
        return self.stage_spans[: len(self.panels)]

    def delays_of(self, panel: int) -> TileDelays | None:
        return next((delays for delays in self.delays if delays.panel == panel), None)

    def span_of(self, delays: TileDelays) -> slice:
        return self.stage_spans[len(self.panels) + self.delays.index(delays)]

    def rest_states(self) -> Ints:
        """Every device in its first usable state."""
        return np.concatenate([s.usable.argmax(axis=1)[s.table_of] for s in self.stages])

    def reflection(self, states: Ints, tones: slice = slice(None)) -> Complexes:
        """[subcarrier, element]"""
        columns = []
        for panel, (phases, span) in enumerate(zip(self.panels, self.spans, strict=True)):
            column = responses(phases, phases.table_of, states[span], tones, self.precision)
            if delays := self.delays_of(panel):
                column *= self.delayed(delays, states[self.span_of(delays)], tones)
            columns.append(column)
        return np.hstack(columns)

    def delayed(self, delays: TileDelays, codes: Ints, tones: slice = slice(None)) -> Complexes:
        """[subcarrier, element of the panel]: the response of each element's delay alone."""
        by_tile = responses(delays.stage, delays.stage.table_of, codes, tones, self.precision)
        return np.asarray(by_tile.take(delays.tile_of, axis=1))


def responses(
    stage: Stage,
    tables: Ints,
    codes: Ints,
    tones: slice = slice(None),
    precision: DTypeLike = np.complex128,
) -> Complexes:
    """[subcarrier, *codes.shape] of these states in these tables."""
    if stage.at_carrier.size * len(stage.frequencies) <= _LARGEST_TABLE:
        table = stage.response.reshape(stage.at_carrier.size, -1).T[tones]
        return np.asarray(
            table.astype(precision, order="C").take(codes + tables * stage.states, axis=1)
        )
    devices, frequencies = replace(stage, table_of=tables), stage.frequencies[tones]
    found = np.empty((len(frequencies), *codes.shape), precision)
    for some in batches(len(frequencies), codes.size):
        found[some] = devices.responses_at(codes, frequencies[some])
    return found
