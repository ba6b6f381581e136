"""The report's figures."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.base.style import styled
from ttdcompiler.image.image import Image
from ttdcompiler.report import beam_plots, hardware_plots, scene_plots
from ttdcompiler.report.study import BeamStudy


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    draw: Callable[[Figure, BeamStudy], None]
    applies: Callable[[Image], object] = lambda image: True


PLOTS = {
    "gain": Plot(
        "Gain over the band", "At the target. 0 dB is a perfect array.", beam_plots.draw_gain
    ),
    "squint": Plot(
        "Squint", "A true delay holds the beam on the dashed line.", beam_plots.draw_squint
    ),
    "pattern": Plot(
        "Pattern", "The far field, in a cut at the target's elevation.", beam_plots.draw_pattern
    ),
    "codebook": Plot(
        "Loss over angle",
        "Every beam against floating point.",
        beam_plots.draw_codebook,
        lambda i: i.beams > 1,
    ),
    "switches": Plot(
        "Switch patterns",
        "A blue cell is switched to its delay path. Cell 0 is the shortest.",
        hardware_plots.draw_switches,
        lambda image: image.ranges,
    ),
    "range": Plot(
        "Range used", "The most that any beam takes.", hardware_plots.draw_range, lambda i: i.ranges
    ),
    "surfaces": Plot(
        "RIS states",
        "Seen from the front.",
        hardware_plots.draw_surfaces,
        lambda image: image.job.board.panels,
    ),
    "convergence": Plot(
        "Convergence",
        "The half-rounds of Algorithm 2, then each further start.",
        scene_plots.draw_convergence,
        lambda image: image.scene,
    ),
}


def draw(kind: str, study: BeamStudy) -> Figure:
    with styled():
        figure = Figure(figsize=(5.0, 3.4))
        PLOTS[kind].draw(figure, study)
    return figure


def plot(image: Image, kind: str, *, beam: int = 0, chain: int = 0) -> Figure:
    """One of the report's figures, as a matplotlib Figure."""
    offered = [name for name, entry in PLOTS.items() if entry.applies(image)]
    if kind not in offered:
        raise InputError(f"this image has no {kind!r} plot; {suggest(kind, offered)}")
    return draw(kind, BeamStudy(image, beam, chain))
