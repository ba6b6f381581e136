"""The layers and chips of an image, as tables for templates.

The map follows the chips. Where a chip's own gain is in use, the gain's field stays among those of
the chip's layer, under the name that it has at rest, so a taper renames no macro or register.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ttdcompiler.base.arrays import Bytes
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.traffic import line_numbers
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Layout, Word
from ttdcompiler.image.words_csv import nominal_setting
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.groups import Layer, Panel
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.hardware.wiring import PlacedChip
from ttdcompiler.spec.values.model import Table


def layer_tables(board: Board) -> dict[str, Table]:
    """By name, each layer and panel that has chips of its own."""
    identifiers, macros = Namespace(), Namespace()
    return {
        name: _layer(group, identifiers.claim(name), macros)
        for name, group in board.wired_groups.items()
    }


def chip_tables(
    image: Image, beam: int, layout: Layout, layers: dict[str, Table], lines: list[Table]
) -> Iterator[Table]:
    bits, names, index_of = np.unpackbits(image.wire[beam]), Namespace(), line_numbers(lines)
    frame_ends = np.cumsum([8 * len(frame.data) for frame in layout.frames])
    for _, run in groupby(layout.words, lambda word: id(word.chip)):
        words = list(run)
        first, chip = words[0], words[0].chip
        layer, gain = layers[chip.group.name], _own_gain(chip.group)
        yield {
            "name": chip.name,
            "id": names.claim(chip.name),
            "layer": layer,
            "line": index_of[first.line.bus.name, first.line.select],
            "address": chip.address,
            "offset": int(frame_ends[first.frame] - 1 - first.last_bit),
            "registers": [_register(word, layer, bits) for word in words],
            "channels": _channels(image, beam, chip, chip.group),
            "gain_channels": _channels(image, beam, chip, gain) if gain else [],
        }


def _own_gain(group: Layer | Panel) -> Layer | None:
    return group.gain_layer if isinstance(group, Layer) else None


def _layer(group: Layer | Panel, identifier: str, macros: Namespace) -> Table:
    gain = _own_gain(group)
    gain_slots = {(slot.name, slot.channel): slot for slot in gain.slots} if gain else {}
    fields = []
    for slot in group.chip_slots:
        numbered = group.channels > 1 and slot.channel is not None
        name = f"ch{slot.channel} {slot.name}" if numbered else slot.name
        gain_slot = gain_slots.get((slot.name, slot.channel))
        field = _field(gain_slot, "gain code") if gain_slot else _field(slot, "code")
        fields.append({"name": name, "id": macros.claim(f"{identifier} {name}")} | field)
    return {
        "name": group.name,
        "id": identifier,
        "part": group.part or "",
        "kind": group.kind,
        "gain": gain.name if gain else None,
        "addressed": group.frame is not None,
        "word_bits": group.word_width,
        "cell_delays_ps": [delay * 1e12 for delay in group.cell_delays if delay],
        "fields": fields,
    }


def _field(slot: Slot, code: str) -> Table:
    """`code` is what to call the code that the field carries."""
    positions = slot.positions
    if slot.code_bits:
        source = f"{code}[{_ranges(slot.code_bits)}]"
    else:
        source = f"table[{code}]" if slot.table else f"constant {slot.constant:#x}"
    if slot.inverted:
        source += f" xor {slot.inverted:#x}"
    return {
        "channel": slot.channel,
        "register": slot.register,
        "positions": list(positions),
        "bits": _ranges(positions),
        "mask": sum(1 << position for position in positions),
        "shift": min(positions),
        "width": len(positions),
        "lsb_first": positions[0] < positions[-1],
        "source": source,
    }


def _runs(positions: Iterable[int], step: int) -> list[list[int]]:
    """Split where one position is not `step` from the last."""
    runs: list[list[int]] = []
    for position in positions:
        if runs and position == runs[-1][-1] + step:
            runs[-1].append(position)
        else:
            runs.append([position])
    return runs


def _ranges(positions: tuple[int, ...]) -> str:
    runs = min(_runs(positions, -1), _runs(positions, 1), key=len)
    return ",".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _register(word: Word, layer: Table, bits: Bytes) -> Table:
    """Values are read out of the image's bytes, so the map shows what is really sent."""
    value = sum(int(bits[word.last_bit - place]) << bit for bit, place in enumerate(word.places))
    names, pieces = Namespace(), []
    fields = [field for field in layer["fields"] if field["register"] == word.register]
    for field in fields:
        runs = _runs(sorted(field["positions"]), 1)
        pieces += [
            {
                "id": names.claim(f"{field['name']} {run[0]}" if len(runs) > 1 else field["name"]),
                "field": field,
                "high": run[-1],
                "low": run[0],
                "value": (value >> run[0]) % (1 << len(run)),
            }
            for run in runs
        ]
    return {"address": word.register, "value": value, "fields": fields, "pieces": pieces}


def _channels(image: Image, beam: int, chip: PlacedChip, group: Layer | Panel) -> list[Table]:
    codes, channels = image.codes[group.name][beam], []
    for channel, device in enumerate(chip.feeds):
        if device is None:
            continue
        chain, index = divmod(device, codes.shape[-1])
        code = int(codes.flat[device])
        delay, lag = nominal_setting(group, code)
        channels.append(
            {
                "channel": channel,
                "chain": chain if isinstance(group, Layer) else None,
                "index": index,
                "code": code,
                "switches": [code >> cell & 1 for cell in range(group.code_bits)],
                "delay_ps": delay * 1e12,
                "lag_deg": lag,
                "loss_db": float(group.loss_of(code)) if group.kind == "gain" else 0.0,
            }
        )
    return channels
