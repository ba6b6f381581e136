"""What a template sees: plain lists and dicts. docs/exports.md lists the keys."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ttdcompiler.base.arrays import Bytes
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Frame, Layout, Word, sequence_frames
from ttdcompiler.image.units import layout_of
from ttdcompiler.image.words_csv import nominal_setting
from ttdcompiler.spec.hardware.board import Layer, Panel
from ttdcompiler.spec.hardware.registers import Slot
from ttdcompiler.spec.values.model import Table


def template_context(image: Image, beam: int) -> Table:
    """`beam` is the one whose values the register map shows."""
    board, layout = image.job.board, layout_of(image)
    startup = sequence_frames(layout.lines, "startup")
    buses, lines = bus_tables(layout, layout.frames)
    macros, group_names = Namespace(), Namespace()
    groups = {
        name: _group(group, group_names.claim(name), macros) for name, group in board.groups.items()
    }
    return {
        "board": {
            "name": board.name,
            "id": Namespace().claim(board.name),
            "description": board.description,
        },
        "verified": image.verified,
        "failures": list(image.verdict.failures),
        "notes": list(image.notes),
        "buses": buses,
        "lines": lines,
        "frames": frame_table(image.frames(beam), lines),
        "startup": frame_table(startup, lines),
        "beam_bytes": image.wire.shape[1],
        "beam": beam,
        "beams": [_beam(image, index) for index in range(image.beams)],
        "layers": list(groups.values()),
        "chips": list(_chips(image, beam, layout, groups, lines)),
    }


def bus_tables(layout: Layout, frames: Iterable[Frame]) -> tuple[list[Table], list[Table]]:
    """The buses that `frames` use, and their lines: one for each select."""
    known = {line.bus.name: line.bus for line in layout.lines}
    selects = sorted({(list(known).index(f.bus), f.select, f.bus, f.controller) for f in frames})
    names = list(dict.fromkeys(bus for _, _, bus, _ in selects))
    buses = [{"index": index} | known[name].model_dump() for index, name in enumerate(names)]
    lines = [
        {"index": index, "controller": owner, "bus": buses[names.index(bus)], "select": select}
        for index, (_, select, bus, owner) in enumerate(selects)
    ]
    return buses, lines


def frame_table(frames: list[Frame], lines: list[Table]) -> list[Table]:
    index_of = _line_numbers(lines)
    offsets = np.cumsum([0, *(len(frame.data) for frame in frames)]).tolist()
    return [
        {
            "line": index_of[frame.bus, frame.select],
            "offset": offset,
            "size": len(frame.data),
            "data": frame.data,
            "wait_us": round(frame.wait_s * 1e6),
        }
        for frame, offset in zip(frames, offsets, strict=False)
    ]


def _line_numbers(lines: list[Table]) -> dict[tuple[str, int], int]:
    return {(line["bus"]["name"], line["select"]): line["index"] for line in lines}


def _beam(image: Image, index: int) -> Table:
    verdict = image.verdict
    angles, elevations = verdict.angle_deg[index].tolist(), verdict.elevation_deg[index].tolist()
    directions = (
        f"{a:.6g}" + f"/{e:.6g}" * bool(e) for a, e in zip(angles, elevations, strict=True)
    )
    return {
        "index": index,
        "label": ", ".join(dict.fromkeys(directions)) + " deg",
        "angle_deg": angles,
        "elevation_deg": elevations,
        "gain_db": verdict.gain_db[index].tolist(),
        "loss_db": verdict.loss_db[index].tolist(),
        "data": image.wire[index].tobytes(),
    }


def _group(group: Layer | Panel, identifier: str, macros: Namespace) -> Table:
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


def _chips(
    image: Image, beam: int, layout: Layout, groups: dict[str, Table], lines: list[Table]
) -> Iterator[Table]:
    bits, names, index_of = np.unpackbits(image.wire[beam]), Namespace(), _line_numbers(lines)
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
