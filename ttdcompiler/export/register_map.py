"""The layers and chips of an image, as tables for templates."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ttdcompiler.base.arrays import Bytes
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.traffic import line_numbers
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Layout, Word
from ttdcompiler.image.words_csv import nominal_setting
from ttdcompiler.spec.hardware.board import Layer, Panel
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.values.model import Table


def layer_table(group: Layer | Panel, identifier: str, macros: Namespace) -> Table:
    def label(slot: Slot) -> str:
        many = group.channels > 1 and slot.channel is not None
        return f"ch{slot.channel} {slot.name}" if many else slot.name

    return {
        "name": group.name,
        "id": identifier,
        "part": group.part or "",
        "kind": group.kind,
        "addressed": group.frame is not None,
        "word_bits": group.word_width,
        "cell_delays_ps": [delay * 1e12 for delay in group.cell_delays if delay],
        "fields": [
            {"name": label(slot), "id": macros.claim(f"{identifier} {label(slot)}")} | _field(slot)
            for slot in group.slots
        ],
    }


def _field(slot: Slot) -> Table:
    positions = slot.positions
    if slot.code_bits:
        source = f"code[{_ranges(slot.code_bits)}]"
    else:
        source = "table[code]" if slot.table else f"constant {slot.constant:#x}"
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
    pairs = groupby(enumerate(positions), lambda pair: pair[1] - step * pair[0])
    return [[position for _, position in run] for _, run in pairs]


def _ranges(positions: tuple[int, ...]) -> str:
    runs = min(_runs(positions, -1), _runs(positions, 1), key=len)
    return ",".join(f"{run[0]}:{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def chip_tables(
    image: Image, beam: int, layout: Layout, groups: dict[str, Table], lines: list[Table]
) -> Iterator[Table]:
    bits, names, index_of = np.unpackbits(image.wire[beam]), Namespace(), line_numbers(lines)
    frame_ends = np.cumsum([8 * len(frame.data) for frame in layout.frames])
    for _, run in groupby(layout.words, lambda word: id(word.chip)):
        words = list(run)
        first, chip = words[0], words[0].chip
        layer = groups[chip.group.name]
        yield {
            "name": chip.name,
            "id": names.claim(chip.name),
            "layer": layer,
            "line": index_of[first.line.bus.name, first.line.select],
            "address": chip.address,
            "offset": int(frame_ends[first.frame] - 1 - first.last_bit),
            "registers": [_register(word, layer, bits) for word in words],
            "channels": [
                _channel(image, beam, chip.group, channel, device)
                for channel, device in enumerate(chip.feeds)
                if device is not None
            ],
        }


def _register(word: Word, layer: Table, bits: Bytes) -> Table:
    """Values are read out of the image's bytes, so the map shows what is really sent."""
    value = sum(int(bits[word.last_bit - place]) << bit for bit, place in enumerate(word.places))
    names, pieces = Namespace(), []
    fields = [field for field in layer["fields"] if field["register"] == word.register]
    for field in fields:
        runs = _runs(sorted(field["positions"]), 1)
        pieces += [
            {
                "id": names.claim(field["name"] + f" {run[0]}" * (len(runs) > 1)),
                "field": field,
                "high": run[-1],
                "low": run[0],
                "value": value >> run[0] & (1 << len(run)) - 1,
            }
            for run in runs
        ]
    return {"address": word.register, "value": value, "fields": fields, "pieces": pieces}


def _channel(image: Image, beam: int, group: Layer | Panel, channel: int, device: int) -> Table:
    chain, index = divmod(device, image.codes[group.name].shape[-1])
    code = int(image.codes[group.name][beam].flat[device])
    delay, lag = nominal_setting(group, code)
    return {
        "channel": channel,
        "chain": chain if isinstance(group, Layer) else None,
        "index": index,
        "code": code,
        "switches": [code >> cell & 1 for cell in range(group.code_bits)],
        "delay_ps": delay * 1e12,
        "lag_deg": lag,
    }
