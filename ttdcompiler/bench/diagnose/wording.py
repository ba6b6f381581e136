"""Faults in the user's words and the profile's numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from ttdcompiler.bench.diagnose.chain import Chain
from ttdcompiler.bench.diagnose.faults import MIRRORED, Fault, Hypothesis, by_finding, permutation
from ttdcompiler.spec.hardware.geometry import chain_elements

_MOST_LISTED = 8


def listed(noun: str, numbers: Iterable[int]) -> str:
    """Such as "bit 3", "bits 1, 2 and 5" or "antennas 4 to 7"."""
    values = list(numbers)
    if len(values) == 1:
        return f"{noun} {values[0]}"
    if len(values) > 2 and values == list(range(values[0], values[-1] + 1)):
        return f"{noun}s {values[0]} to {values[-1]}"
    if len(values) > _MOST_LISTED:
        return f"{noun}s {_joined(values[:_MOST_LISTED])} and {len(values) - _MOST_LISTED} more"
    return f"{noun}s {_joined(values[:-1])} and {values[-1]}"


def _joined(values: Sequence[int]) -> str:
    return ", ".join(map(str, values))


class Wording:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.noun = chain, "antenna" if chain.board.layers else "element"
        self.numbers = chain_elements(chain.board)[chain.number]

    def devices(self, fault: Fault) -> tuple[int, ...]:
        if fault.kind == "swapped":
            return ()
        return tuple(self.chain.tiers[fault.depth].numbers[list(fault.devices)].tolist())

    def antennas(self, fault: Fault) -> tuple[int, ...]:
        if fault.kind == "swapped":
            return tuple(self.numbers[list(fault.devices)].tolist())
        return tuple(sorted(self.numbers[self.chain.behind(fault)].tolist()))

    def chip(self, fault: Fault) -> str | None:
        if fault.kind == "unlatched" or (fault.kind == "dead" and len(fault.devices) > 1):
            return self.chain.tiers[fault.depth].chips[fault.devices]
        return None

    def all_of(self, faults: Hypothesis) -> str:
        return ", and ".join(map(self.summary, by_finding(faults))) or "the profile is right"

    def summary(self, group: list[Fault]) -> str:
        fault = group[0]
        tier = self.chain.tiers[fault.depth]
        layer = f"layer {tier.group.name!r}"
        match fault.kind:
            case "bit-order":
                return f"{layer} takes its bits in the opposite order"
            case "inverted" if len(group) == tier.bits:
                return f"{layer} has all its pins inverted"
            case "inverted":
                return f"{layer} has {listed('bit', (each.bit for each in group))} inverted"
            case "sense":
                other = "lead" if tier.group.sense == "lag" else "lag"
                return f"the sense of {layer} is {other}, not {tier.group.sense}"
            case "stuck":
                return f"{self.stuck_bit(fault)} is stuck at {fault.level}"
            case "unlatched":
                return f"{self._place(fault)} never latches"
            case "dead":
                return self._dead(fault)
            case "crossed" if fault.run:
                return f"{layer} takes its codes {_in_reverse(group, tier.devices, 'devices')}"
            case "crossed":
                return f"{listed('device', self.devices(fault))} of {layer} take each other's codes"
            case "swapped" if len(fault.devices) == 2:
                return f"{listed(self.noun, self.antennas(fault))} are swapped"
            case "swapped":
                return (
                    f"{listed(self.noun, self.antennas(fault))} each stand at the next one's place"
                )
        if fault.run == MIRRORED:
            return f"the {self.noun}s are reversed"
        order = _in_reverse(group, self.chain.elements, f"{self.noun}s")
        return f"the {self.noun}s stand {order}"

    def stuck_bit(self, fault: Fault) -> str:
        return f"bit {fault.bit} of {self._place(fault)}"

    def _dead(self, fault: Fault) -> str:
        antennas = self.antennas(fault)
        if len(antennas) > 1 or self.chain.board.rf_chains > 1:
            return f"{self._place(fault)} is dead"
        if self.chain.board.layers and self.chain.leaf.bits > 1:
            return f"antenna {antennas[0]} is dead"
        return f"{self.noun} {antennas[0]} is dead, or stuck in one state"

    def _place(self, fault: Fault) -> str:
        """Such as "device 3 of layer 'ttd' (antennas 12 to 15)"."""
        chain, fed = self.chain, listed(self.noun, self.antennas(fault))
        if chain.board.rf_chains > 1:
            fed = f"chain {chain.number}, {fed}"
        if chip := self.chip(fault):
            return f"chip {chip!r} ({fed})"
        layer = chain.tiers[fault.depth].group.name
        return f"{listed('device', self.devices(fault))} of layer {layer!r} ({fed})"


def _in_reverse(group: list[Fault], count: int, things: str) -> str:
    runs = [fault.run for fault in group]
    if runs == [count]:
        return "in reverse order"
    if len(runs) == 1:
        return f"in reverse within each run of {runs[0]} {things}"
    order = np.argsort(permutation(group, count))[:_MOST_LISTED].tolist()
    return f"in the order {_joined(order)}" + (" and so on" if count > _MOST_LISTED else "")
