"""The RIS coordinate update (Algorithm 1) for any number of states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Complexes, Ints
from ttdcompiler.solve.scene.precoder import sum_rate
from ttdcompiler.solve.stage import Stage

_LOOKAHEAD = 1 << 14  # numbers in the trials of one step


@dataclass(frozen=True, eq=False)
class Surfaces:
    """All panels, with their elements along one axis."""

    panels: tuple[Stage, ...]

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([panel.devices for panel in self.panels]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def rest_states(self) -> Ints:
        return np.concatenate([p.usable.argmax(axis=1)[p.table_of] for p in self.panels])

    def reflection(self, states: Ints) -> Complexes:
        """[subcarrier, element]"""
        pairs = zip(self.panels, self.spans, strict=True)
        return np.hstack([panel.responses(states[span]) for panel, span in pairs])


def sweep(surfaces: Surfaces, states: Ints, to_users: Complexes, streams: Complexes) -> Ints:
    """Give each element in turn its best state. `streams` is G F d as [subcarrier, element, user].

    A change of one element adds a rank-one term to the received signals, so no channel is
    recomputed. Several elements are tried at once and the first that gains is taken, which visits
    the same states as trying them one by one.
    """
    states = states.copy()
    received = (to_users * surfaces.reflection(states)[:, None, :]) @ streams
    rate = sum_rate(received)
    outgoing, incoming = to_users.transpose(2, 0, 1)[..., None], streams.swapaxes(0, 1)[:, :, None]
    for panel, span in zip(surfaces.panels, surfaces.spans, strict=True):
        own, others = states[span], np.arange(1, panel.states)
        widest = max(1, _LOOKAHEAD // (len(others) * received.size))
        first, width = 0, min(4, widest)
        while first < panel.devices:
            part = slice(first, first + width)
            tables, now = panel.table_of[part, None], own[part, None]
            options = (now + others) % panel.states
            change = panel.response[tables, options] - panel.response[tables, now]
            terms = outgoing[span][part] * incoming[span][part]
            trials = received + change[..., None, None] * terms[:, None]
            rates = sum_rate(trials) * panel.usable[tables, options]
            gaining = np.flatnonzero(rates.max(axis=1) > rate * (1 + 1e-12))
            if not len(gaining):
                first, width = first + width, min(2 * width, widest)
                continue
            element = int(gaining[0])
            best = element, rates[element].argmax()
            own[first + element], received, rate = options[best], trials[best], rates[best]
            first, width = first + element + 1, min(2 * element + 4, widest)
    return states
