"""Which probe beams are read where, and in what order. The same seed gives the same plan."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Bools, Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.bench.align.beams import Beams, Bit
from ttdcompiler.solve.network import Codes

# Readings for each unknown factor. Power needs 4 to have one answer, and a VNA needs 1.
_FOR_EACH_ELEMENT = {"power": 6, "complex": 3}
_FOR_EACH_CELL_ALONE = {"power": 5, "complex": 2}
_FOR_EACH_CELL_MIXED = {"power": 2.0, "complex": 1.5}
_FEWEST = 48  # a small board has few readings to spare for the noise and the drift
_FEWEST_AT_A_LATER_PLACE = 16
_FOR_EACH_ELEMENT_BESIDE_A_DIRECT_PATH = 3  # at a later place, to show what the first one hid

_REFERENCE_EVERY = 25
_FEWEST_REFERENCES = 6, 3  # at the first place, and at a later one
_FEWEST_HELD_OUT = 3, 8  # without delay cells to try, and with


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays of [reading], in the order of reading."""

    beams: Beams
    codes: Codes  # [reading, device] for each stage
    place: Ints
    is_reference: Bools  # one beam, read again and again
    is_held_out: Bools  # kept from the fit, to try it
    fits_cells: bool

    def codes_of(self, chosen: Bools) -> Codes:
        return [codes[chosen] for codes in self.codes]


@dataclass(frozen=True)
class _Batch:
    """Beams of one kind at one place."""

    place: int
    bits: list[Bit]  # that they toggle
    count: float


def plan_readings(
    beams: Beams,
    *,
    places: int = 1,
    coherent: bool = False,
    cells: bool = False,
    direct_path: bool = False,
    readings: int | None = None,
    reserved: int = 0,
    seed: int = 0,
) -> Plan:
    """`readings` is the count in all, of which `reserved` are left for the caller's own beams."""
    elements, random = beams.network.antennas, np.random.default_rng(seed)
    batches = _batches(beams, places, "complex" if coherent else "power", cells, direct_path)
    held_out = max(_FEWEST_HELD_OUT[bool(beams.resting_bits)], min(elements // 4, 16))
    usual = round(sum(batch.count for batch in batches))
    fewest = max(elements if coherent else 2 * elements, usual // 6, 24 * places)
    if readings is not None and readings < fewest:
        raise InputError(
            f"--readings: {readings:,} cannot settle {elements:,} elements; give at least "
            f"{fewest:,}, or leave it out to take {usual:,}"
        )
    total = (readings or usual) - reserved - held_out
    ends = np.round(np.cumsum([batch.count for batch in batches]) / usual * total)
    counts = np.diff(np.minimum(ends, total), prepend=0).astype(int)

    reference = beams.resting(1, random)
    runs, place_of, is_reference = [], [], []
    for place in range(places):
        own = [(b, count) for b, count in zip(batches, counts, strict=True) if b.place == place]
        drawn = _joined([beams.toggling(batch.bits, count, random) for batch, count in own])
        # In a random order, drift looks like no property of the board.
        order = random.permutation(len(drawn[0]))
        repeats = max(_FEWEST_REFERENCES[place > 0], len(order) // _REFERENCE_EVERY)
        again = np.isin(np.arange(len(order)), np.linspace(0, len(order) - 1, repeats).round())
        stages = zip(reference, drawn, strict=True)
        runs.append([np.where(again[:, None], first, codes[order]) for first, codes in stages])
        place_of += [place] * len(order)
        is_reference += again.tolist()
    runs.append(beams.toggling(beams.resting_bits, held_out, random))
    return Plan(
        beams=beams,
        codes=_joined(runs),
        place=np.array(place_of + [places - 1] * held_out),
        is_reference=np.array(is_reference + [False] * held_out),
        is_held_out=np.arange(len(place_of) + held_out) >= len(place_of),
        fits_cells=cells and bool(beams.delay_depths),
    )


def _batches(beams: Beams, places: int, kind: str, cells: bool, direct_path: bool) -> list[_Batch]:
    elements, stages = beams.network.antennas, beams.network.stages
    bits = beams.resting_bits if cells else []
    batches = [_Batch(0, [], max(_FEWEST, _FOR_EACH_ELEMENT[kind] * elements))]
    for bit in bits:
        unknowns = stages[bit.depth].devices + 2
        batches.append(_Batch(0, [bit], _FOR_EACH_CELL_ALONE[kind] * unknowns))
    if cells:
        batches.append(_Batch(0, bits, _FOR_EACH_CELL_MIXED[kind] * beams.cell_count))
    later = max(_FEWEST_AT_A_LATER_PLACE, elements)
    if direct_path and kind == "power":
        later *= _FOR_EACH_ELEMENT_BESIDE_A_DIRECT_PATH
    return batches + [_Batch(place, bits, later) for place in range(1, places)]


def _joined(runs: list[Codes]) -> Codes:
    return [np.concatenate(pieces) for pieces in zip(*runs, strict=True)]
