"""The report's figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.arrays import decibels
from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.base.rendering import one_line
from ttdcompiler.base.style import BLUE, GREEN, INK, ORANGE, PALE, SKY, styled
from ttdcompiler.image.image import Image
from ttdcompiler.report.study import BeamStudy

_FLOOR_DB = -40


def _gain(figure: Figure, study: BeamStudy) -> None:
    axes, gigahertz = figure.add_subplot(), study.image.frequencies / 1e9
    looks = ((BLUE, "-", 2.4), (INK, "--", 1.0), (ORANGE, "-", 1.4), (GREEN, "-", 1.4))
    for (name, gain), (colour, dashes, width) in zip(study.gains_db().items(), looks, strict=True):
        marker = "o" if len(gain) <= 16 and width > 1 else ""
        axes.plot(
            gigahertz,
            gain.clip(_FLOOR_DB),
            dashes,
            color=colour,
            lw=width,
            marker=marker,
            label=name,
        )
    axes.set(xlabel="Frequency (GHz)", ylabel="Gain (dB)")
    figure.legend(loc="outside upper center", ncols=2)


def _squint(figure: Figure, study: BeamStudy) -> None:
    band, sine = study.image.job.band, np.sin(np.radians(study.angle))
    reach = abs(sine) * band.bandwidth / band.carrier * 0.7 + 2.5 * study.beamwidth
    left, right = np.degrees(np.arcsin(np.clip([sine - reach, sine + reach], -1, 1)))
    angles = np.linspace(left, right, 400)
    half = max(band.bandwidth / 2, band.carrier * 1e-6)
    extent = (angles[0], angles[-1], (band.carrier - half) / 1e9, (band.carrier + half) / 1e9)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title in zip(panels, ("These words", "Phase shifters alone"), strict=True):
        power = decibels(study.power(angles, phase_only=axes is panels[1]))
        picture = axes.imshow(
            power, "magma", aspect="auto", origin="lower", extent=extent, vmin=-25, vmax=0,
            interpolation="nearest",
        )  # fmt: skip
        axes.axvline(study.angle, color=SKY, lw=1, ls="--")
        axes.set(title=title, xlabel="Angle (deg)")
        axes.grid(False)
    panels[0].set_ylabel("Frequency (GHz)")
    figure.colorbar(picture, ax=panels, label="Gain (dB)", aspect=30)


def _pattern(figure: Figure, study: BeamStudy) -> None:
    axes, (angles, power), lobes = figure.add_subplot(), study.cut, study.lobes
    mean = decibels(power.mean(axis=0))
    axes.plot(angles, mean, color=BLUE, lw=1, label="mean over the band")
    axes.axvline(study.angle, color=INK, lw=0.8, ls="--", label="target")
    if lobes.sidelobe_db is not None:
        level = mean[np.abs(angles - study.angle - lobes.pointing_error_deg).argmin()]
        axes.axhline(level + lobes.sidelobe_db, color=ORANGE, lw=1, ls=":", label="top sidelobe")
    top = float(mean.max())
    axes.set(
        xlabel="Angle (deg)", ylabel="Gain (dB)", xlim=(-90, 90), ylim=(top + _FLOOR_DB, top + 2)
    )
    axes.set_xticks(range(-90, 91, 30))
    figure.legend(loc="outside upper center", ncols=3)


def _switches(figure: Figure, study: BeamStudy) -> None:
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


def _range(figure: Figure, study: BeamStudy) -> None:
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


def _surfaces(figure: Figure, study: BeamStudy) -> None:
    panels = study.image.job.board.panels
    columns = min(len(panels), 2 if len(panels) < 5 else 4)
    rows = -(-len(panels) // columns)
    figure.set_figheight(max(3.4, 1.3 * rows))
    for number, panel in enumerate(panels, 1):
        axes, top = figure.add_subplot(rows, columns, number), (1 << panel.code_bits) - 1
        states = study.image.codes[panel.name][study.beam].reshape(panel.rows, panel.columns)
        colours = ListedColormap([PALE, BLUE]) if top == 1 else "twilight"
        picture = axes.imshow(states, colours, vmin=-0.5, vmax=top + 0.5, interpolation="nearest")
        axes.set(title=one_line(panel.name)[:24], xticks=[], yticks=[])
        axes.spines[:].set_visible(False)
        figure.colorbar(picture, ax=axes, ticks=[0, top], shrink=0.7)


def _convergence(figure: Figure, study: BeamStudy) -> None:
    axes, scene = figure.add_subplot(), study.image.scene
    assert scene
    axes.plot(scene.history, color=BLUE, drawstyle="steps-post", label="best so far")
    axes.axhline(
        study.image.verdict.float_rate or 0, color=INK, lw=1, ls="--", label="floating point"
    )
    axes.set(xlabel="Step", ylabel="Rate (bit/s/Hz)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=2)


def _codebook(figure: Figure, study: BeamStudy) -> None:
    axes, verdict = figure.add_subplot(), study.image.verdict
    angle, loss = verdict.angle_deg.ravel(), verdict.steering_loss_db.ravel()
    axes.plot(
        angle,
        loss,
        ".",
        color=BLUE,
        ms=3 if len(loss) > 200 else 7,
        rasterized=len(loss) > 2000,
        label="beam",
    )
    worst = verdict.angle_deg[verdict.worst], verdict.steering_loss_db[verdict.worst]
    axes.plot(*worst, "o", color=ORANGE, mfc="none", ms=10, label=f"worst: beam {verdict.worst[0]}")
    if verdict.max_loss_db < 4 * loss.max():
        axes.axhline(verdict.max_loss_db, color=INK, lw=1, ls="--", label="budget")
    axes.set(xlabel="Angle (deg)", ylabel="Steering loss (dB)")
    figure.legend(loc="outside upper center", ncols=3)


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    draw: Callable[[Figure, BeamStudy], None]
    applies: Callable[[Image], object] = lambda image: True


PLOTS = {
    "gain": Plot("Gain over the band", "At the target. 0 dB is a perfect array.", _gain),
    "squint": Plot("Squint", "A true delay holds the beam on the dashed line.", _squint),
    "pattern": Plot("Pattern", "The far field, in a cut at the target's elevation.", _pattern),
    "codebook": Plot(
        "Loss over angle", "Every beam against floating point.", _codebook, lambda i: i.beams > 1
    ),
    "switches": Plot(
        "Switch patterns",
        "A blue cell is switched to its delay path. Cell 0 is the shortest.",
        _switches,
        lambda image: image.ranges,
    ),
    "range": Plot("Range used", "The most that any beam takes.", _range, lambda i: i.ranges),
    "surfaces": Plot(
        "RIS states", "Seen from the front.", _surfaces, lambda image: image.job.board.panels
    ),
    "convergence": Plot(
        "Convergence",
        "The half-rounds of Algorithm 2, then each further start.",
        _convergence,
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
