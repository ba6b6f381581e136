"""A measurement's states beside those of a layer's drawing.

Only the differences between states are compared, since the lines and connectors that all states
share are no part of the drawing.
"""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints
from ttdcompiler.calibration.sources.sweeps import wrapped
from ttdcompiler.spec.hardware.board import Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.placing import nominal_values

# Errors below these are the scatter of good hardware, however few states were measured.
_NEGLIGIBLE = {"deg": 2.0, "s": 0.1e-12, "dB": 0.2}
_STRAY = 0.3  # of the nominal spread, which makes 31 degrees for a full circle
_AGREES = 0.9  # the length of the mean phasor, once a line is taken off the phases


@dataclass(frozen=True)
class Behaviour:
    """What each state does at one frequency."""

    frequency: float  # 0 where the measurement has none
    lag_deg: Floats
    delay_s: Floats
    loss_db: Floats
    spot: bool  # its delays were not measured


def behaviour_of(measurement: Measurement, carrier: float | None) -> Behaviour:
    points = measurement.frequencies_hz
    if measurement.spot_hz and not points:
        frequency = measurement.spot_hz
    elif points:
        frequency = min(max(carrier or (points[0] + points[-1]) / 2, points[0]), points[-1])
    else:
        frequency = carrier or 0.0
    at = np.array([frequency])
    return Behaviour(
        frequency,
        -np.degrees(measurement.phase(at)[:, 0]),
        measurement.group_delays(frequency, frequency),
        measurement.loss(at)[:, 0],
        spot=measurement.spot_hz is not None,
    )


@dataclass(frozen=True)
class Comparison:
    unit: str  # "deg" of lag, "s" of delay or "dB" of loss
    nominal: Floats
    measured: Floats

    @property
    def spread(self) -> float:
        return float(self.nominal.std())

    @property
    def scale(self) -> float:
        """The measured step over the nominal one. It is negative if the sense is the other."""
        centred = self.nominal - self.nominal.mean()
        return float(centred @ self.measured / (centred @ centred)) if self.spread else 1.0

    @property
    def error(self) -> float:
        """RMS, from nominal."""
        return float(np.std(self.measured - self.nominal))

    @property
    def scatter(self) -> float:
        """RMS, from nominal at the measured scale."""
        return float(np.std(self.measured - self.scale * self.nominal))

    @property
    def misfit(self) -> float:
        """The error in whichever sense fits better, as a share of what the states should span."""
        error = min(self.error, float(np.std(self.measured + self.nominal)))
        return error / self.spread if self.spread else 0.0

    @property
    def is_off(self) -> bool:
        return self.misfit * self.spread > _NEGLIGIBLE[self.unit]

    @property
    def is_orderly(self) -> bool:
        """Whether the states follow the codes well enough for `scale` to mean something."""
        return self.scatter < 0.6 * float(self.measured.std())

    @property
    def is_reversed(self) -> bool:
        if (
            self.unit == "deg"
            and not np.sin(np.radians(self.nominal - self.nominal[0])).round(1).any()
        ):
            return False  # 180 degrees is a lead as much as a lag
        return self.scale < 0 and self.is_orderly and self.error > _NEGLIGIBLE[self.unit]

    @property
    def strays(self) -> Ints:
        """The rows of a few states that lie far from nominal, where the others lie close."""
        for line in (self.nominal, -self.nominal):
            errors = self.measured - line
            errors = errors - errors[np.abs(errors - np.median(errors)).argmin()]
            sizes = np.abs(wrapped(errors) if self.unit == "deg" else errors) / self.spread
            far = sizes > _STRAY
            if far.mean() <= 1 / 4 and sizes[~far].max() < _STRAY / 2:
                return np.flatnonzero(far)
        return np.zeros(0, int)

    def show(self, value: float) -> str:
        return shown(value, self.unit)


def shown(value: float, unit: str) -> str:
    """To four digits, and without the last bits' noise."""
    if unit == "s":
        value, unit = value * 1e12, "ps"
    digits = f"{value:.0f}" if abs(value) >= 1000 else f"{round(value, 3):z.4g}"
    return f"{digits} {unit}"


def compare(behaviour: Behaviour, codes: Ints, group: Layer | Panel) -> Comparison:
    codes = codes % (1 << group.cell_count)
    nominal, drawn = nominal_values(group, codes), _drawn_response(group, behaviour, codes)
    if group.kind == "gain":
        return Comparison("dB", drawn.loss_db if drawn else nominal, behaviour.loss_db)
    if group.kind == "delay" and not behaviour.spot:
        return Comparison("s", drawn.delay_s if drawn else nominal, behaviour.delay_s)
    if drawn:
        nominal = lags_in_line(codes, drawn.lag_deg)
    elif group.kind == "delay":
        nominal = 360 * behaviour.frequency * nominal
    elif group.sense == "lead":
        nominal = -nominal
    for line in (nominal, -nominal):
        mean = np.exp(1j * np.radians(behaviour.lag_deg - line)).mean()
        if abs(mean) > _AGREES:
            rest = wrapped(behaviour.lag_deg - line - np.angle(mean, deg=True))
            return Comparison("deg", nominal, line + rest)
    return Comparison("deg", nominal, lags_in_line(codes, behaviour.lag_deg))


def nominal_losses(group: Layer | Panel, behaviour: Behaviour, codes: Ints) -> Floats:
    if drawn := _drawn_response(group, behaviour, codes):
        return drawn.loss_db
    return group.loss_of(codes) + 2 * group.cell_count * group.switch_loss


def _drawn_response(group: Layer | Panel, behaviour: Behaviour, codes: Ints) -> Behaviour | None:
    """The response in the part's own profile, if it has one with these codes."""
    if not group.response or not set(codes.tolist()) <= set(group.response.codes):
        return None
    drawn = behaviour_of(group.response, behaviour.frequency)
    row_of = {code: row for row, code in enumerate(group.response.codes)}
    rows = [row_of[code] for code in codes.tolist()]
    return Behaviour(
        drawn.frequency, drawn.lag_deg[rows], drawn.delay_s[rows], drawn.loss_db[rows], False
    )


def lags_in_line(codes: Ints, lags: Floats) -> Floats:
    """Unwrap around the line that fits best, which missing and swapped states cannot derail."""
    steps = codes - codes.min()
    steps //= max(1, int(np.gcd.reduce(steps)))
    phasors = np.zeros(int(steps.max()) + 1, complex)
    np.add.at(phasors, steps, np.exp(1j * np.radians(lags)))
    spectrum = np.fft.fft(phasors, 16 * len(phasors))
    peak = int(np.abs(spectrum).argmax())
    line = 360 * np.fft.fftfreq(len(spectrum))[peak] * steps + np.degrees(np.angle(spectrum[peak]))
    unwrapped = line + wrapped(lags - line)
    return np.asarray(unwrapped - unwrapped[0])
