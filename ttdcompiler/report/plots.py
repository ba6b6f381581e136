"""The report's figures."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.base.style import styled
from ttdcompiler.calibration.plot import draw_calibrations
from ttdcompiler.image.image import Image
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.report import beam_plots, hardware_plots, scene_plots
from ttdcompiler.report.study import BeamStudy


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    draw: Callable[[Figure, BeamStudy], None]
    applies: Callable[[Image], object] = lambda image: True
    wide: bool = False  # it takes a whole row of the page


def _has_gain_control(image: Image) -> bool:
    return any(layer.kind == "gain" for layer in image.job.board.layers)


PLOTS = {
    "gain": Plot(
        "Gain over the band", "At the target. 0 dB is a perfect array.", beam_plots.draw_gain
    ),
    "squint": Plot(
        "Squint",
        "Gain over angle and frequency. The dashed line is the target.",
        beam_plots.draw_squint,
    ),
    "pattern": Plot(
        "Pattern", "The far field, in a cut at the target's elevation.", beam_plots.draw_pattern
    ),
    "mask": Plot(
        "Envelope and mask",
        "The pattern's highest level at any frequency, against the beam's gain.",
        beam_plots.draw_mask,
        lambda image: image.job.design.shaped and not image.job.design.beam.spread_key,
    ),
    "amplitudes": Plot(
        "Amplitudes",
        "What each element radiates. 1 is a lossless path.",
        hardware_plots.draw_amplitudes,
        _has_gain_control,
    ),
    "codebook": Plot(
        "Loss over angle",
        "Every beam against floating point.",
        beam_plots.draw_codebook,
        lambda image: image.beams > 1,
    ),
    "switches": Plot(
        "Switch patterns",
        "A blue cell is switched to its delay path. Cell 0 is the shortest.",
        hardware_plots.draw_switches,
        lambda image: image.ranges,
    ),
    "range": Plot(
        "Range used",
        "The most that any beam takes.",
        hardware_plots.draw_range,
        lambda image: image.ranges,
    ),
    "surfaces": Plot(
        "RIS states",
        "Seen from the front.",
        hardware_plots.draw_surfaces,
        lambda image: image.job.board.panels,
    ),
    "calibration": Plot(
        "Calibration",
        "What was measured, beside the nominal part.",
        lambda figure, study: draw_calibrations(figure, study.image.job.board, study.band.carrier),
        lambda image: image.job.board.measured,
        wide=True,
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


def plot(image: ImageLike, kind: str, *, beam: int = 0, chain: int = 0) -> Figure:
    """Draw one of the report's figures.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    kind : str
        "gain", "squint" or "pattern"; and where the image has such a thing, "mask", "amplitudes",
        "codebook", "switches", "range", "surfaces", "calibration" or "convergence".
    beam, chain : int
        Which beam and RF chain to show, counted from 0.

    Returns
    -------
    matplotlib.figure.Figure
        It belongs to no window; call its `savefig`.

    Raises
    ------
    InputError
        If the image has no such plot, beam or chain.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> ttdcompiler.plot(image, "pattern").savefig("pattern.png")
    """
    loaded = as_image(image)
    offered = [name for name, entry in PLOTS.items() if entry.applies(loaded)]
    if kind not in offered:
        raise InputError(f"this image has no {kind!r} plot; {suggest(str(kind), offered)}")
    return draw(kind, BeamStudy(loaded, beam, chain))
