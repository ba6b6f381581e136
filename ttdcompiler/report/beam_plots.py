"""Plots of what the array radiates."""

import numpy as np
from matplotlib.figure import Figure

from ttdcompiler.base.arrays import decibels
from ttdcompiler.base.style import BLUE, GREEN, INK, ORANGE, SKY
from ttdcompiler.report.references import FLOATING, PHASE_ONLY, PRINTED
from ttdcompiler.report.study import BeamStudy

_FLOOR_DB = -40


_LOOKS = {  # colour, dashes and width
    "these words": (BLUE, "-", 2.4),
    FLOATING: (INK, "--", 1.0),
    PRINTED: (ORANGE, "-", 1.4),
    PHASE_ONLY: (GREEN, "-", 1.4),
}


def draw_gain(figure: Figure, study: BeamStudy) -> None:
    axes, gigahertz = figure.add_subplot(), study.curve_frequencies / 1e9
    marker = "o" if len(gigahertz) == 1 else ""
    for name, gain in study.gains_db().items():
        colour, dashes, width = _LOOKS[name]
        axes.plot(gigahertz, gain, dashes, color=colour, lw=width, marker=marker, label=name)
    if (bound := study.image.verdict.min_gain_db) is not None:
        axes.axhline(bound, color=ORANGE, lw=1, ls=":", label="min_gain")
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, min(_FLOOR_DB, high - 20)), high)
    axes.set(xlabel="Frequency (GHz)", ylabel="Gain (dB)")
    figure.legend(loc="outside upper center", ncols=2)


def draw_squint(figure: Figure, study: BeamStudy) -> None:
    band, frequencies = study.band, study.map_frequencies
    half = max(band.bandwidth / 2, band.carrier * 1e-6)
    heights = np.linspace(band.carrier - half, band.carrier + half, 513)
    targets = study.target_angles(heights)
    sines = np.sin(np.radians([targets.min(), targets.max()]))
    reach = np.abs(sines).max() * band.bandwidth / band.carrier * 0.7 + 2.5 * study.beamwidth
    left, right = np.degrees(np.arcsin(np.clip(sines + np.array([-reach, reach]), -1, 1)))
    angles = np.linspace(left, right, int(np.clip(8 * np.ptp(sines) / study.beamwidth, 400, 2000)))
    beside = FLOATING if study.goal.spread else PHASE_ONLY
    outputs = {"These words": study.output, beside.capitalize(): study.others[beside]}
    panels = figure.subplots(1, 2, sharey=True)
    if study.goal.spread and study.goal.spread.kind == "split":  # no line joins two shares
        targets[1:][np.diff(targets) != 0] = np.nan
    for axes, (title, output) in zip(panels, outputs.items(), strict=True):
        picture = axes.imshow(
            decibels(study.power(angles, frequencies, output)),
            "magma",
            aspect="auto",
            origin="lower",
            extent=(left, right, heights[0] / 1e9, heights[-1] / 1e9),
            vmin=-25,
            vmax=0,
            interpolation="nearest",
        )
        axes.plot(targets, heights / 1e9, color=SKY, lw=1, ls="--", label="target")
        axes.set(title=title, xlabel="Angle (deg)")
        axes.grid(False)
    panels[0].set_ylabel("Frequency (GHz)")
    figure.colorbar(picture, ax=panels, label="Gain (dB)", aspect=30)


def draw_pattern(figure: Figure, study: BeamStudy) -> None:
    axes, angles, mean = figure.add_subplot(), study.cut_angles, decibels(study.mean_power)
    axes.plot(angles, mean, color=BLUE, lw=1, label="mean over the band")
    first, *others = study.goal.spread.angles_deg if study.goal.spread else (study.angle,)
    axes.axvline(first, color=INK, lw=0.8, ls="--", label="target")
    for angle in others:
        axes.axvline(angle, color=INK, lw=0.8, ls="--")
    if study.has_one_peak and (lobes := study.lobes).sidelobe_db is not None:
        level = mean[np.abs(angles - study.angle - lobes.pointing_error_deg).argmin()]
        axes.axhline(level + lobes.sidelobe_db, color=ORANGE, lw=1, ls=":", label="top sidelobe")
    top = float(mean.max())
    axes.set(
        xlabel="Angle (deg)", ylabel="Gain (dB)", xlim=(-90, 90), ylim=(top + _FLOOR_DB, top + 2)
    )
    axes.set_xticks(range(-90, 91, 30))
    figure.legend(loc="outside upper center", ncols=3)


def draw_mask(figure: Figure, study: BeamStudy) -> None:
    cuts = study.envelopes()
    figure.set_figheight(1.2 + 2.2 * len(cuts))
    for axes, cut in zip(figure.subplots(len(cuts), squeeze=False)[:, 0], cuts, strict=True):
        axes.plot(cut.degrees, cut.carrier_db, color=SKY, lw=0.8, label="at the carrier")
        axes.plot(cut.degrees, cut.highest_db, color=BLUE, lw=1.2, label="highest in the band")
        limits = cut.limit_db[np.isfinite(cut.limit_db)]
        if limits.size:
            axes.plot(cut.degrees, cut.limit_db, color=ORANGE, lw=1.6, label="mask")
        floor = min(_FLOOR_DB - 10, limits.min(initial=0) - 10)
        label = "Angle (deg)" if cut.along == "angle" else "Elevation (deg)"
        if len(cuts) > 1:
            label += f", at {'elevation' if cut.along == 'angle' else 'angle'} {cut.at_deg:z.3g}"
        axes.set(xlabel=label, ylabel="Level (dB)", xlim=(-90, 90), xticks=range(-90, 91, 30))
        axes.set_ylim(floor, max(0, cut.highest_db.max()) + 3)
    figure.legend(handles=figure.axes[0].lines, loc="outside upper center", ncols=3)


def draw_codebook(figure: Figure, study: BeamStudy) -> None:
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
