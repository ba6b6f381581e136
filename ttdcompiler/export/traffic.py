"""The buses, lines and frames of an image, as tables for templates."""

from collections.abc import Iterable

import numpy as np

from ttdcompiler.export.bursts import bursts_of
from ttdcompiler.image.layout import Frame, Layout
from ttdcompiler.spec.hardware.wiring import Line
from ttdcompiler.spec.values.model import Table


def traffic_tables(layout: Layout, frames: list[Frame], startup: list[Frame]) -> Table:
    buses, lines = bus_tables(layout, frames)
    return {
        "buses": buses,
        "lines": lines,
        "frames": frame_table(frames, lines),
        "startup": frame_table(startup, lines),
        "bursts": burst_table(layout.lines, frames, lines),
        "startup_bursts": burst_table(layout.lines, startup, lines),
    }


def bus_tables(layout: Layout, frames: Iterable[Frame]) -> tuple[list[Table], list[Table]]:
    """The buses that `frames` use, and their lines: one for each select."""
    known = {line.bus.name: line.bus for line in layout.lines}
    controller_of = {(frame.bus, frame.select): frame.controller for frame in frames}
    buses: list[Table] = []
    lines: list[Table] = []
    for name, bus in known.items():
        if selects := sorted(select for owner, select in controller_of if owner == name):
            buses.append({"index": len(buses)} | bus.model_dump())
        for select in selects:
            line = {"controller": controller_of[name, select], "bus": buses[-1], "select": select}
            lines.append({"index": len(lines)} | line)
    return buses, lines


def frame_table(frames: list[Frame], lines: list[Table]) -> list[Table]:
    index_of = line_numbers(lines)
    offsets = np.cumsum([0, *(len(frame.data) for frame in frames)]).tolist()
    return [
        {
            "index": index,
            "line": index_of[frame.bus, frame.select],
            "offset": offset,
            "size": len(frame.data),
            "data": frame.data,
            "wait_us": round(frame.wait_s * 1e6),
        }
        for index, (frame, offset) in enumerate(zip(frames, offsets, strict=False))
    ]


def burst_table(wiring: list[Line], frames: list[Frame], lines: list[Table]) -> list[Table]:
    rows = frame_table(frames, lines)
    return [
        {
            "frames": [rows[number] for number in burst],
            "size": max(rows[number]["size"] for number in burst),
            "wait_us": max(rows[number]["wait_us"] for number in burst),
        }
        for burst in bursts_of(wiring, frames)
    ]


def line_numbers(lines: list[Table]) -> dict[tuple[str, int], int]:
    return {(line["bus"]["name"], line["select"]): line["index"] for line in lines}
