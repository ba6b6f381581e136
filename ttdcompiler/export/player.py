"""The ROM and the schedule of the Verilog player.

The player reads one ROM word for each byte that it shifts. On most boards a word is that byte.
Where frames go side by side, a word has a *lane* of 8 bits for each data line that takes part.
"""

import numpy as np

from ttdcompiler.base.arrays import Bytes
from ttdcompiler.image.image import Image
from ttdcompiler.spec.values.model import Table

_ROW_WORDS = 16  # as export.v.j2 has it
_BLOCK_ROWS = 4096  # a template may not loop over one long range, so the ROM comes in blocks


def player_table(image: Image, traffic: Table) -> Table:
    """`traffic` holds the tables of `traffic_tables`."""
    buses, lines = traffic["buses"], traffic["lines"]
    bursts, startup_bursts = traffic["bursts"], traffic["startup_bursts"]
    bus_of = [line["bus"]["index"] for line in lines]
    side_by_side = [burst for burst in bursts if len(burst["frames"]) > 1 and burst["size"]]
    sharers = sorted({bus_of[frame["line"]] for burst in side_by_side for frame in burst["frames"]})
    lane_of_bus = [sharers.index(bus) if bus in sharers else 0 for bus in range(len(buses))]
    lanes, lane_of_line = max(1, len(sharers)), [lane_of_bus[bus] for bus in bus_of]
    clocks_of_line = [_on_one_clock(line["bus"], buses) for line in lines]

    beam_words = _words(image.wire, bursts, lanes, lane_of_line)
    startup_row = np.frombuffer(b"".join(frame["data"] for frame in traffic["startup"]), np.uint8)[
        None
    ]
    startup_words = _words(startup_row, startup_bursts, lanes, lane_of_line)
    rom = beam_words.tobytes() + startup_words.tobytes()
    row_bytes = _ROW_WORDS * lanes
    padded, block_bytes = rom + bytes(-len(rom) % row_bytes), _BLOCK_ROWS * row_bytes
    return {
        "lanes": lanes,
        "lane_of_bus": lane_of_bus,
        "beam_words": beam_words.shape[1],
        "words": len(rom) // lanes,
        "block_rows": _BLOCK_ROWS,
        "blocks": [padded[at : at + block_bytes] for at in range(0, len(padded), block_bytes)],
        "schedule": [_step(burst, clocks_of_line) for burst in (*startup_bursts, *bursts)],
    }


def _words(rows: Bytes, bursts: list[Table], lanes: int, lane_of_line: list[int]) -> Bytes:
    """[row, word, lane] from rows[row, byte]. Lane 0 comes last, as a word's lowest byte."""
    words = np.zeros((len(rows), sum(burst["size"] for burst in bursts), lanes), np.uint8)
    end = 0
    for burst in bursts:
        end += burst["size"]
        for frame in burst["frames"]:
            first, size = frame["offset"], frame["size"]
            words[:, end - size : end, lane_of_line[frame["line"]]] = rows[:, first : first + size]
    return words[..., ::-1]


def _on_one_clock(bus: Table, buses: list[Table]) -> list[int]:
    """The outputs that are the same wire as this bus's clock, and so move with it."""
    if bus["clock_pin"] is None:
        return [bus["index"]]
    return [other["index"] for other in buses if other["clock_pin"] == bus["clock_pin"]]


def _step(burst: Table, clocks_of_line: list[list[int]]) -> Table:
    selects = [frame["line"] for frame in burst["frames"]]
    return {
        "selects": selects,
        "clocks": sorted({clock for line in selects for clock in clocks_of_line[line]}),
        "size": burst["size"],
        "wait_us": burst["wait_us"],
    }
