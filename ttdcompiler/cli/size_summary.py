"""A sizing, worded for a terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ttdcompiler.cli.output import table
from ttdcompiler.spec.values.quantities import DELAY

if TYPE_CHECKING:
    from ttdcompiler.sizing.size_board import Sizing


def sizing_lines(sizing: "Sizing") -> Iterator[str]:
    paper = sizing.paper
    yield (
        f"The paper's counts (eqs. 31-34), for {paper.coarse_ttds} x {paper.fine_per_coarse} TTDs "
        "and a step of one carrier period:\n"
        f"  single layer: {paper.single_bits} bits each, {paper.single_total} in all\n"
        f"  double layer: {paper.fine_bits} fine and {paper.coarse_bits} coarse bits, "
        f"{paper.double_total} in all ({paper.ratio:.0%})\n"
    )
    rows = (
        [
            "*" if one is sizing.chosen else "",
            one.delay_bits,
            one.long_ttds,
            f"{one.loss_db:.3f}",
            ", then ".join(f"{n} x {b} bits of {DELAY.show(s)}" for n, b, s in one.layers)
            or "none",
        ]
        for one in sizing.front
    )
    yield "Boards worth comparing, for one chain. The loss is the scan's worst, squint included:"
    yield table(["", "delay bits", "long TTDs", "loss dB", "delay layers"], rows, left=[4])
