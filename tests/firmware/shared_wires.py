"""Boards whose buses share a clock, a select or a latch."""

import random

from ttdcompiler import compile_design

TILE = {
    "name": "tile",
    "max_loss": "5 dB",
    "band": {"carrier": "3.58 GHz", "bandwidth": "10 MHz"},
    "panel": [{"name": "p", "rows": 2, "columns": 8, "spacing": "30 mm", "bits": 1, "channels": 8}],
    "bus": [
        {"name": "d0", "clock_pin": 3, "data_pin": 7, "select_pins": [5]},
        {"name": "d1", "clock_pin": 3, "data_pin": 8, "select_pins": [5]},
    ],
    "chip": [
        {"layer": "p", "bus": "d0", "feeds": list(range(8))},
        {"layer": "p", "bus": "d1", "feeds": list(range(8, 16))},
    ],
}


def chains_on(*buses):
    """A layer on each bus. Their chains are 10, 36 and 56 bits long."""
    layers = [
        {"name": "x", "kind": "delay", "fanout": 2, "bits": 5, "step": "1 ps", "invert": True},
        {"name": "y", "kind": "delay", "fanout": 2, "bits": 9, "step": "0.01 ps"},
        {"name": "z", "kind": "phase", "fanout": 2, "bits": 7},
    ]
    return {
        "name": "chains",
        "max_loss": "9 dB",
        "band": {"carrier": "300 GHz", "bandwidth": "30 GHz"},
        "bus": [{"name": f"d{k}", "data_pin": 7 + k} | bus for k, bus in enumerate(buses)],
        "layer": [layer | {"bus": f"d{k}"} for k, layer in enumerate(layers[: len(buses)])],
    }


def addressed_on_one_select(*chips_on_each_bus):
    buses = [k for k, count in enumerate(chips_on_each_bus) for _ in range(count)]
    return {
        "name": "addressed",
        "band": {"carrier": "10 GHz", "bandwidth": "100 MHz"},
        "bus": [
            {"name": f"d{k}", "clock_pin": 2, "data_pin": 7 + k, "select_pins": [5]}
            for k in range(len(chips_on_each_bus))
        ],
        "layer": [{"name": "x", "part": "adar1000", "fanout": 4 * len(buses)}],
        "chip": [
            {"layer": "x", "bus": f"d{bus}", "feeds": list(range(4 * k, 4 * k + 4))}
            for k, bus in enumerate(buses)
        ],
    }


_ONE = {"clock_pin": 2, "select_pins": [5]}
BOARDS = {
    "tile": TILE,
    "unequal chains": chains_on(*[_ONE | {"mode": 3}] * 3),
    "one latch select": chains_on(*({"clock_pin": 2, "select_pins": [pin, 10], "latch_select": 1} for pin in (4, 5, 6))),
    "a latch for each": chains_on(*({"clock_pin": 2, "latch_select": 1, "select_pins": [pin, pin + 1]} for pin in (3, 5))),
    "a select for each": chains_on(*[{"clock_pin": 2, "mode": 1}] * 3),
    "two clocks": chains_on(_ONE, _ONE | {"select_pins": [6]}, _ONE | {"clock_pin": 4, "mode": 2}),
    "addressed": addressed_on_one_select(2, 2),
}  # fmt: skip


def image_of(name):
    return compile_design(
        board=BOARDS[name], angle=[-35, 20], elevation=40 if name == "tile" else 0
    )


def randomly_wired(seed):
    """Eight phase shifters, dealt out over up to four buses that draw their pins from a few."""
    draw = random.Random(seed)
    mode_on_clock = {pin: draw.randrange(4) for pin in (2, 3)}
    buses = []
    for k in range(draw.randint(2, 4)):
        clock = draw.choice([2, 3])
        buses.append({
            "name": f"d{k}", "clock_pin": clock, "data_pin": 20 + k, "mode": mode_on_clock[clock],
            "select_pins": [*draw.sample([4, 5, 6], 2), draw.choice([7, 8])],
            "latch_select": draw.choice([None, 2]),
        })  # fmt: skip
    return {
        "name": "random",
        "max_loss": "9 dB",
        "band": {"carrier": "10 GHz", "bandwidth": "100 MHz"},
        "bus": buses,
        "layer": [{"name": "x", "kind": "phase", "fanout": 8, "bits": draw.randint(3, 11)}],
        "chip": [
            {"layer": "x", "feeds": [k], "bus": draw.choice(buses)["name"], "select": draw.randrange(2)}
            for k in range(8)
        ],
    }  # fmt: skip
