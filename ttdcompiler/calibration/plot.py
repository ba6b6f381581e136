"""A measurement beside its drawing: phase or delay and loss, against state and frequency."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.style import BLUE, INK, saved, styled
from ttdcompiler.calibration.checks.comparison import (
    Behaviour,
    Comparison,
    behaviour_of,
    compare,
    lags_in_line,
    nominal_losses,
)
from ttdcompiler.calibration.checks.shares import Share, shares_of
from ttdcompiler.calibration.sources.sweeps import wrapped
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.values.quantities import FREQUENCY

_WIDTH, _ROW_HEIGHT = 9.5, 2.7  # inches
_MOST_FILES, _MOST_DEVICES, _MOST_CURVES, _MOST_POINTS = 6, 16, 32, 400
_MOST_MARKS = 64  # more points than this are drawn as lines


def draw_calibrations(figure: Figure, board: Board, carrier: float | None) -> None:
    """Draw the board's calibrations, one under another, and give the figure its height."""
    _draw(figure, shares_of(board), carrier)


def picture_of(
    measurements: list[Measurement], board: Board | None, carrier: float | None, suffix: str
) -> bytes:
    """The bytes of a .png or .svg file. Without a board there is no nominal to draw."""
    shares = shares_of(board) if board else [Share(measurements[0].source, None, measurements)]
    with styled():
        figure = Figure()
        _draw(figure, shares, carrier)
    return saved(figure, suffix.lower().removeprefix("."))


def _draw(figure: Figure, shares: list[Share], carrier: float | None) -> None:
    drawn = shares[:_MOST_FILES]
    rows = [2 if len(share.members[0].frequencies_hz) > 1 else 1 for share in drawn]
    figure.set_size_inches(_WIDTH, _ROW_HEIGHT * sum(rows) + 0.3 * len(rows))
    if len(shares) > len(drawn):
        figure.supxlabel(f"The first {len(drawn)} of {len(shares)} calibrations", fontsize=10)
    parts = figure.subfigures(len(drawn), 1, squeeze=False, height_ratios=rows)[:, 0]
    for part, share, count in zip(parts, drawn, rows, strict=True):
        _draw_share(part, share, carrier, count)


def _draw_share(part: SubFigure, share: Share, carrier: float | None, rows: int) -> None:
    axes, first = part.subplots(rows, 2, squeeze=False), share.members[0]
    members = share.members[:: -(-len(share.members) // _MOST_DEVICES)]
    title = f"{share.source}, for {share.group.name}" if share.group else share.source
    if frequency := behaviour_of(first, carrier).frequency:
        title += f", at {FREQUENCY.show(frequency, 4)}"
    if len(share.members) > 1:
        title += f" ({len(members)} of {len(share.members)} devices)"
    part.suptitle(title, x=0.01, ha="left", fontweight="bold", fontsize=10)
    for member in members:
        _against_code(axes[0, 0], axes[0, 1], member, share.group, carrier, len(members))
    if rows > 1:
        _against_frequency(part, axes[1, 0], axes[1, 1], first, share.group, carrier)


def _steering(
    measurement: Measurement, behaviour: Behaviour, group: Layer | Panel | None
) -> Comparison:
    """Lag or delay from the first state's. Nominal is empty where there is no drawing."""
    codes, none = np.array(measurement.codes), np.zeros(0)
    if group and group.kind != "gain":
        own = compare(behaviour, codes, group)
        return Comparison(own.unit, own.nominal, own.measured - own.measured[0] + own.nominal[0])
    if measurement.kind in ("delay", "path") and behaviour.delay_s.any():
        return Comparison("s", none, behaviour.delay_s)
    if measurement.kind == "path":
        return Comparison("deg", none, wrapped(behaviour.lag_deg))
    lags = lags_in_line(codes, behaviour.lag_deg)
    return Comparison("deg", np.zeros(len(codes)) if group else none, lags)


def _against_code(
    left: Axes,
    right: Axes,
    measurement: Measurement,
    group: Layer | Panel | None,
    carrier: float | None,
    devices: int,
) -> None:
    behaviour, codes = behaviour_of(measurement, carrier), np.array(measurement.codes)
    own, of_paths = _steering(measurement, behaviour, group), measurement.kind == "path"
    factor, name = (1e12, "delay (ps)") if own.unit == "s" else (1, "lag (deg)")
    drawn_loss = nominal_losses(group, behaviour, codes) if group else np.zeros(0)
    style = "o" if len(codes) * devices <= _MOST_MARKS or of_paths else "-"
    leading = not left.lines
    for axis, measured, nominal, label in (
        (left, own.measured * factor, own.nominal * factor, name),
        (right, behaviour.loss_db.round(4), drawn_loss, "loss (dB)"),
    ):
        axis.plot(codes, measured, style, color=BLUE, linewidth=1, label="measured")
        if leading and len(nominal):
            axis.plot(codes, nominal, "--", color=INK, linewidth=1, label="nominal")
            axis.legend()
        axis.set(xlabel="antenna" if of_paths else "code", ylabel=label)
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))


def _against_frequency(
    part: SubFigure,
    left: Axes,
    right: Axes,
    measurement: Measurement,
    group: Layer | Panel | None,
    carrier: float | None,
) -> None:
    """The phase is drawn even for a delay, since that is where a jump or a coarse sweep shows."""
    behaviour, codes = behaviour_of(measurement, carrier), np.array(measurement.codes)
    points = np.array(measurement.frequencies_hz)
    points = points[np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).astype(int))]
    rows = np.unique(np.linspace(0, len(codes) - 1, _MOST_CURVES).astype(int))
    lags = -np.degrees(measurement.phase(points))
    lags -= lags[0].copy()
    own = _steering(measurement, behaviour, group)
    # Whole turns are arbitrary, so take those that agree with the plot above.
    above = own.measured * (360 * behaviour.frequency if own.unit == "s" else 1)
    turns = (above - above[0] - behaviour.lag_deg + behaviour.lag_deg[0]) / 360
    lags += 360 * turns.round()[:, None]
    colours = Normalize(codes[0], max(codes[-1], codes[0] + 1))
    gigahertz = points / 1e9
    _curves(left, gigahertz, lags[rows], codes[rows], colours)
    curves = _curves(right, gigahertz, measurement.loss(points)[rows], codes[rows], colours)
    if group and not group.response:
        drawn = (own.nominal - own.nominal[0])[rows, None]
        slope = 360 * points if own.unit == "s" else np.ones(len(points))
        left.plot(gigahertz, (drawn * slope).T, "--", color=INK, linewidth=0.5)
    noun = "antenna" if measurement.kind == "path" else "code"
    left.set(xlabel="frequency (GHz)", ylabel=f"lag behind {noun} {codes[0]} (deg)")
    right.set(xlabel="frequency (GHz)", ylabel="loss (dB)")
    part.colorbar(curves, ax=right, label=noun, ticks=MaxNLocator(integer=True))


def _curves(axis: Axes, x: Floats, ys: Floats, codes: Floats, colours: Normalize) -> LineCollection:
    segments = [np.column_stack([x, y.round(4)]) for y in ys]
    curves = LineCollection(segments, cmap=colormaps["viridis"], norm=colours, linewidth=1)
    curves.set_array(codes)
    axis.add_collection(curves)
    axis.autoscale()
    return curves
