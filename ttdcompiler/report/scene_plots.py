"""Plots of a scene."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.style import BLUE, INK
from ttdcompiler.report.study import BeamStudy


def draw_convergence(figure: Figure, study: BeamStudy) -> None:
    axes, scene = figure.add_subplot(), study.image.scene
    users = study.image.verdict.users
    assert scene and users
    axes.plot(scene.history, color=BLUE, drawstyle="steps-post", label="best so far")
    axes.axhline(users.float_score, color=INK, lw=1, ls="--", label="floating point")
    axes.set(xlabel="Step", ylabel=f"{users.score_name.capitalize()} (bit/s/Hz)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2)
