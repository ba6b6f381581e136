"""The ways in which a board can differ from its profile."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import Ints

Kind = Literal[
    "bit-order", "inverted", "sense", "stuck", "unlatched", "crossed", "dead", "swapped", "reversed"
]

LAYER_WIDE: tuple[Kind, ...] = ("bit-order", "inverted", "sense")
OF_PLACES: tuple[Kind, ...] = ("swapped", "reversed")
OF_FEEDS: tuple[Kind, ...] = ("dead", *OF_PLACES)  # any feed can fit these, so only its value tells
MIRRORED = 0  # the `run` of antennas that count the other way along each row


@dataclass(frozen=True, order=True)
class Fault:
    """Devices and elements count within one RF chain, in the order of its tree.

    - bit-order, sense: of a whole layer. inverted: one `bit` of a whole layer.
    - stuck: one `bit` of one device, at `level`. unlatched, dead: `devices`.
    - crossed: each of `devices` takes the next one's code. With `run` instead, the codes arrive in
      reverse within each run of that many devices.
    - swapped: each of the elements in `devices` stands at the next one's place.
    - reversed: the elements stand in reverse within each `run`, or are MIRRORED.
    """

    kind: Kind
    depth: int = 0  # the layer, counted from the RF chain
    devices: tuple[int, ...] = ()
    bit: int = 0
    level: int = 0
    run: int = 0


Hypothesis = frozenset[Fault]
"""All that is wrong with a board."""

SOUND = Hypothesis()


def among(faults: Iterable[Fault], *kinds: Kind, depth: int | None = None) -> list[Fault]:
    """Those of these kinds and at this depth, in a fixed order."""
    return sorted(f for f in faults if f.kind in kinds and depth in (None, f.depth))


def by_finding(faults: Hypothesis) -> list[list[Fault]]:
    """A layer's inverted bits are one finding, and so are reversed runs. Others stand alone."""
    groups: dict[object, list[Fault]] = {}
    for fault in sorted(faults):
        together = fault.kind == "inverted" or fault.run
        groups.setdefault((fault.kind, fault.depth) if together else fault, []).append(fault)
    return list(groups.values())


def of_codes(faults: Hypothesis) -> Hypothesis:
    """Those that change how the field follows the codes."""
    return Hypothesis(fault for fault in faults if fault.kind not in OF_FEEDS)


def inversions(depth: int, bits: Iterable[int]) -> Hypothesis:
    return Hypothesis(Fault("inverted", depth, bit=bit) for bit in bits)


def reversed_in_runs(count: int, run: int) -> Ints:
    return np.arange(count).reshape(-1, run)[:, ::-1].ravel()


def permutation(faults: Iterable[Fault], count: int) -> Ints:
    """[device] where the faults' cycles, and then their reversed runs, take each."""
    order, listed = np.arange(count), sorted(faults)
    for fault in listed:
        order[list(fault.devices)] = order[list(fault.devices[1:] + fault.devices[:1])]
    for fault in listed:
        if fault.run:
            order = reversed_in_runs(count, fault.run)[order]
    return order


def cycles_of(order: Ints) -> list[tuple[int, ...]]:
    """The cycles of a permutation that move something, each from its lowest member."""
    cycles, seen = [], set()
    for first in np.flatnonzero(order != np.arange(len(order))).tolist():
        if first not in seen:
            cycle = [first]
            while (following := int(order[cycle[-1]])) != first:
                cycle.append(following)
            seen.update(cycle)
            cycles.append(tuple(cycle))
    return cycles
