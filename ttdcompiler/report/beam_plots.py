"""Plots of what the array radiates."""

import numpy as np
from matplotlib.figure import Figure

from ttdcompiler.base.arrays import decibels
from ttdcompiler.base.style import BLUE, GREEN, INK, ORANGE, SKY
from ttdcompiler.report.study import BeamStudy

_FLOOR_DB = -40


def draw_gain(figure: Figure, study: BeamStudy) -> None:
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


def draw_squint(figure: Figure, study: BeamStudy) -> None:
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


def draw_pattern(figure: Figure, study: BeamStudy) -> None:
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
