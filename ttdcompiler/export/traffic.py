"""The buses, lines and frames of an image, as tables for templates."""

from collections.abc import Iterable

import numpy as np

from ttdcompiler.image.layout import Frame, Layout
from ttdcompiler.spec.values.model import Table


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
    index_of = line_numbers(lines)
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


def line_numbers(lines: list[Table]) -> dict[tuple[str, int], int]:
    return {(line["bus"]["name"], line["select"]): line["index"] for line in lines}
