"""`--miswire`: from text such as "stuck,index=3,bit=6,level=1" to the true circuit."""

from collections.abc import Iterable

from ttdsim.circuit import Chip, Circuit
from ttdsim.instruments import miswiring

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.spec.hardware.board import Board

# What each kind takes besides `layer`, as it might be written.
KINDS = {
    "bit-order": "",
    "inverted": "bit=2",
    "sense": "",
    "swapped": "antenna=2,with=5",
    "reversed": "",
    "dead": "antenna=5",
    "stuck": "index=3,bit=2,level=1",
    "unlatched": "chip=1",
}


def miswired(circuit: Circuit, board: Board, texts: Iterable[str]) -> Circuit:
    for text in texts:
        kind, *pairs = (part.strip() for part in text.split(","))
        if kind not in KINDS:
            raise InputError(f"--miswire: there is no kind {kind[:40]!r}; {suggest(kind, KINDS)}")
        circuit = _apply(circuit, board, kind, _Keys(kind, pairs))
    return circuit


class _Keys(dict[str, str]):
    def __init__(self, kind: str, pairs: list[str]) -> None:
        self._kind = kind
        known = ["layer", *(pair.partition("=")[0] for pair in KINDS[kind].split(",") if pair)]
        for pair in pairs:
            key, _, value = (part.strip() for part in pair.partition("="))
            if key not in known:
                raise InputError(f"--miswire: {kind} has no key {key!r}; {suggest(key, known)}")
            self[key] = value

    def below(self, key: str, count: int) -> int:
        if self.get(key) not in set(map(str, range(count))):
            raise InputError(
                f"--miswire: {self._kind} needs `{key}` from 0 to {count - 1}, as in "
                f"{self._kind},{KINDS[self._kind]}"
            )
        return int(self[key])


def _apply(circuit: Circuit, board: Board, kind: str, keys: _Keys) -> Circuit:
    steering = [group for group in board.beam_groups if group.kind != "gain"] or board.beam_groups
    name = keys.get("layer", steering[-1].name)
    if name not in board.groups:
        raise InputError(f"--miswire: there is no layer {name!r}; {suggest(name, board.groups)}")
    stage, order = miswiring.stage_of(circuit, name), list(range(len(circuit.positions)))
    bits = len(stage.cell_delays)
    match kind:
        case "bit-order":
            return miswiring.with_bits_reversed(circuit, name)
        case "inverted":
            which = [keys.below("bit", bits)] if "bit" in keys else range(bits)
            return miswiring.with_bits_inverted(circuit, name, which)
        case "sense":
            if board.groups[name].kind != "phase":
                raise InputError(f"--miswire: {name!r} has no sense; name a layer of phase")
            return miswiring.with_sense_reversed(circuit, name)
        case "swapped":
            one, other = keys.below("antenna", len(order)), keys.below("with", len(order))
            order[one], order[other] = other, one
            return miswiring.with_antennas_in_order(circuit, order)
        case "reversed":
            return miswiring.with_antennas_in_order(circuit, order[::-1])
        case "dead":
            last = (circuit.layers or circuit.panels)[-1]
            antenna = keys.below("antenna", len(order))
            behind = board.devices_at(antenna) if board.layers else [antenna]
            return miswiring.with_dead(circuit, last.name, behind)
        case "stuck":
            levels = {keys.below("bit", bits): keys.below("level", 2)}
            return miswiring.with_stuck(circuit, name, keys.below("index", stage.devices), levels)
        case _:
            chips = _in_profile_order(circuit, board, name)
            chip = chips[keys.below("chip", len(chips))]
            return miswiring.with_chip_unlatched(circuit, name, chip)


def _in_profile_order(circuit: Circuit, board: Board, layer: str) -> list[Chip]:
    """A layer's chips as the profile counts them, which in a daisy chain is farthest first."""
    listed = [
        next((feed for feed in chip.feeds if isinstance(feed, int)), None)
        for chip in board.chips
        if layer in (chip.layer, f"{chip.layer}.gain")
    ]

    def rank(chip: Chip) -> int:
        first = next((feed for feed in chip.feeds if feed is not None), None)
        return listed.index(first) if first in listed else first or 0

    return sorted(miswiring.chips_of(circuit, layer), key=rank)
