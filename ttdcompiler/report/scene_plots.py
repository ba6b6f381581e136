"""Plots of a scene."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.style import BLUE, INK
from ttdcompiler.report.study import BeamStudy


def draw_convergence(figure: Figure, study: BeamStudy) -> None:
    axes, scene = figure.add_subplot(), study.image.scene
    assert scene
    axes.plot(scene.history, color=BLUE, drawstyle="steps-post", label="best so far")
    axes.axhline(
        study.image.verdict.float_rate or 0, color=INK, lw=1, ls="--", label="floating point"
    )
    axes.set(xlabel="Step", ylabel="Rate (bit/s/Hz)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2)
