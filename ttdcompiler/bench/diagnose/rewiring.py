"""The keys that make a layer's profile send its bits as the board really takes them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ttdcompiler.bench.diagnose.faults import Fault, Hypothesis, among
from ttdcompiler.spec.hardware.part import OwnGain, Part
from ttdcompiler.spec.hardware.registers import RegisterField, bit_positions
from ttdcompiler.spec.hardware.slots import source_of
from ttdcompiler.spec.values.model import Table


@dataclass(frozen=True)
class Rewiring:
    """Bit b of a code reaches cell `cell_of(b)`, and is inverted if that cell is in `inverted`."""

    bits: int
    is_mirrored: bool
    inverted: frozenset[int]

    @classmethod
    def of(cls, faults: Hypothesis, depth: int, bits: int) -> "Rewiring | None":
        inverted = frozenset(fault.bit for fault in among(faults, "inverted", depth=depth))
        is_mirrored = Fault("bit-order", depth) in faults
        return cls(bits, is_mirrored, inverted) if is_mirrored or inverted else None

    def cell_of(self, bit: int) -> int:
        return self.bits - 1 - bit if self.is_mirrored else bit

    def reordered(self, table: Sequence[int]) -> list[int]:
        """For each state, the row of the code that used to reach it."""
        mask, cells = sum(1 << cell for cell in self.inverted), range(self.bits)
        return [
            table[
                state >> self.bits << self.bits
                | sum(((state ^ mask) >> self.cell_of(bit) & 1) << bit for bit in cells)
            ]
            for state in range(len(table))
        ]


def part_keys(part: Part, rewiring: Rewiring) -> Table:
    if not part.fields:
        return _plain_keys(part, rewiring)
    keys: Table = {}
    if part.tables:
        keys["tables"] = {name: rewiring.reordered(rows) for name, rows in part.tables.items()}
    pieces = [_field_pieces(field, part, rewiring) for field in part.fields]
    if pieces != [[_keys_of(field)] for field in part.fields]:
        keys["field"] = [each[0] for each in pieces] + [
            more for each in pieces for more in each[1:]
        ]
    return keys


def with_own_gain(keys: Table, part: Part, rewiring: Rewiring) -> Table:
    """Adds the keys for the gain inside the part, whose field must still rest at full gain."""
    assert part.gain
    alone = Part.model_construct(name=part.name, **part.gain_keys())
    codes = range(1 << rewiring.bits)
    full = rewiring.reordered(codes)[alone.loss_of(codes).argmin()]
    fields = keys.get("field") or [_keys_of(field) for field in part.fields]
    resting = {"value": alone.slots[0].bits_of(full).u}
    fields = [field | resting if field["name"] == part.gain.field else field for field in fields]
    return keys | {"field": fields, "gain": _own_gain_keys(part.gain, rewiring)}


def _own_gain_keys(gain: OwnGain, rewiring: Rewiring) -> Table:
    """It has one field, so bits that differ in their inversion need a table."""
    was_inverted = gain.value.strip().startswith("~")
    source = source_of(gain.value, gain.cell_count, gain.tables)
    if source.code_bits and len(rewiring.inverted) in (0, rewiring.bits):
        cells = [rewiring.cell_of(bit) for bit in source.code_bits]
        return {"value": _value(cells, was_inverted != bool(rewiring.inverted), rewiring.bits)}
    rows = source.table or [
        sum((code >> bit & 1) << place for place, bit in enumerate((source.code_bits or ())[::-1]))
        for code in range(1 << rewiring.bits)
    ]
    value = "~rewired" if was_inverted else "rewired"
    return {"value": value, "tables": {"rewired": rewiring.reordered(rows)}}


def _plain_keys(part: Part, rewiring: Rewiring) -> Table:
    bits, keys = range(rewiring.bits), Table()
    if rewiring.is_mirrored:
        keys["bit_order"] = "lsb" if part.bit_order == "msb" else "msb"
    before = set(part.invert if isinstance(part.invert, tuple) else bits if part.invert else ())
    after = {rewiring.cell_of(bit) for bit in before} ^ rewiring.inverted
    if after != before:
        keys["invert"] = sorted(after) if 0 < len(after) < len(bits) else bool(after)
    return keys


def _field_pieces(field: RegisterField, part: Part, rewiring: Rewiring) -> list[Table]:
    """The field; or two, where some of its bits are now inverted and some are not."""
    code_bits = source_of(field.value, part.cell_count, part.tables).code_bits
    if not code_bits or field in part.freed_fields:
        return [_keys_of(field)]
    cells = [rewiring.cell_of(bit) for bit in code_bits]
    was_inverted, pieces = field.value.strip().startswith("~"), list[Table]()
    for flipped in (False, True):
        places = [at for at, cell in enumerate(cells) if (cell in rewiring.inverted) == flipped]
        if not places:
            continue
        keys, is_inverted = _keys_of(field), was_inverted != flipped
        if flipped or cells != list(code_bits) or len(places) < len(cells):
            keys["value"] = _value([cells[at] for at in places], is_inverted, rewiring.bits)
        if len(places) < len(cells):
            runs = [_run([bit_positions(text)[at] for at in places]) for text in field.at]
            keys["at"] = runs[0] if len(runs) == 1 else runs
        if is_inverted and field.free:
            keys["free"] = False  # only a plain copy of a bit can be set freely
        if pieces:
            keys["name"] = f"{field.name} {_run([cells[at] for at in places])}"
        pieces.append(keys)
    return pieces


def _keys_of(field: RegisterField) -> Table:
    """As a person would write them."""
    keys = {
        key: value[0] if isinstance(value, list) and len(value) == 1 else value
        for key, value in field.as_table().items()
    }
    return {
        key: int(value) if key in ("at", "value") and str(value).isdigit() else value
        for key, value in keys.items()
    }


def _value(cells: list[int], is_inverted: bool, bits: int) -> str:
    name = "code" if cells == list(range(bits))[::-1] else f"code[{_run(cells)}]"
    return f"~{name}" if is_inverted else name


def _run(bits: list[int]) -> str:
    """The text that `bit_positions` reads."""
    runs: list[list[int]] = []
    for bit in bits:
        if runs and abs(bit - runs[-1][-1]) == 1:
            runs[-1].append(bit)
        else:
            runs.append([bit])
    return ",".join(f"{run[0]}:{run[-1]}" if run[1:] else str(run[0]) for run in runs)
