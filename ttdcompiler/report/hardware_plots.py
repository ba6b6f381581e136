"""Plots of how the hardware is set."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.rendering import one_line
from ttdcompiler.base.style import BLUE, ORANGE, PALE
from ttdcompiler.report.study import BeamStudy


def draw_switches(figure: Figure, study: BeamStudy) -> None:
    patterns = study.switch_patterns()
    heights = [pattern.shape[1] for pattern in patterns.values()]
    panels = figure.subplots(len(patterns), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (name, pattern) in zip(panels, patterns.items(), strict=True):
        devices, cells = pattern.shape
        axes.grid(False)
        axes.pcolormesh(
            np.arange(devices + 1) - 0.5, np.arange(cells + 1) - 0.5, pattern.T, vmin=0, vmax=1,
            cmap=ListedColormap([PALE, BLUE]), edgecolors="white", linewidth=float(devices <= 64),
            rasterized=devices > 64,
        )  # fmt: skip
        axes.set(title=one_line(name), ylabel="Cell")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    panels[-1].set_xlabel("TTD")


def draw_range(figure: Figure, study: BeamStudy) -> None:
    axes, uses = figure.add_subplot(), study.image.ranges
    figure.set_figheight(1.3 + 0.6 * len(uses))
    rows, scale = -np.arange(len(uses)), [100 / (use.available_s or 1) for use in uses]
    used, missing = (
        np.multiply(scale, [getattr(u, key) for u in uses]) for key in ("used_s", "missing_s")
    )
    axes.barh(rows, 100, 0.6, color=PALE, label="available")
    axes.barh(rows, used, 0.6, color=BLUE, label="used")
    if missing.any():
        axes.barh(rows, missing, 0.6, left=100, color=ORANGE, label="missing")
    axes.set_yticks(
        rows, [f"{one_line(u.layer)[:20]}\n{u.available_s * 1e12:.4g} ps" for u in uses]
    )
    axes.set_xlabel("Share of the layer's range (%)")
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=3)


def draw_surfaces(figure: Figure, study: BeamStudy) -> None:
    panels = study.image.job.board.panel_groups
    columns = min(len(panels), 2 if len(panels) < 5 else 4)
    rows = -(-len(panels) // columns)
    figure.set_figheight(max(3.4, 1.3 * rows))
    for number, panel in enumerate(panels, 1):
        axes, top = figure.add_subplot(rows, columns, number), (1 << panel.code_bits) - 1
        states = study.image.codes[panel.name][study.beam].reshape(panel.rows, panel.columns)
        colours = ListedColormap([PALE, BLUE]) if top == 1 else "twilight"
        if panel.step or panel.cells:
            colours = "viridis"
        picture = axes.imshow(states, colours, vmin=-0.5, vmax=top + 0.5, interpolation="nearest")
        axes.set(title=one_line(panel.name)[:24], xticks=[], yticks=[])
        axes.spines[:].set_visible(False)
        figure.colorbar(picture, ax=axes, ticks=[0, top], shrink=0.7)


def draw_amplitudes(figure: Figure, study: BeamStudy) -> None:
    axes, shape = figure.add_subplot(), study.goal.shape
    level = np.abs(study.output.at(np.array([study.band.carrier]))[0, study.chain, :, 0])
    elements = study.goal.elements[study.chain]
    many = len(elements) > 1024
    axes.plot(elements, level, ".", color=BLUE, rasterized=many, label="these words")
    if shape and shape.amplitudes is not None:
        wanted = shape.amplitudes[study.chain]
        scaled = wanted * (level @ wanted) / (wanted @ wanted)
        axes.plot(elements, scaled, "_", color=ORANGE, rasterized=many, label="the taper")
    axes.set(xlabel="Element", ylabel="Amplitude at the carrier", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2)
