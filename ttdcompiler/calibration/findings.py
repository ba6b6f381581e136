"""What a measurement says about its part."""

from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.spec.hardware.measured import Measurement


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`step`, `low`, `high` and `rms_error` are in `unit`. The error is from a straight line."""

    kind: str
    chain: int | None
    index: int | None
    codes: tuple[int, ...]
    labels: tuple[str, ...]
    band_hz: tuple[float, float] | None
    frequency_hz: float | None  # at which phase and loss were read
    unit: str
    step: float  # between neighbouring measured states
    low: float
    high: float
    range: float
    rms_error: float
    out_of_order: tuple[int, ...]
    missing: int
    loss_db: tuple[float, float]
    sense: str  # what a larger code does to the phase: "lag" or "lead"


def reading_frequency(measurement: Measurement, carrier: float | None) -> float:
    points = measurement.frequencies_hz
    return carrier or ((points[0] + points[-1]) / 2 if points else 0.0)


def _delays(measurement: Measurement) -> Floats:
    points = measurement.frequencies_hz or (0.0,)
    return measurement.group_delays(points[0], points[-1])


def acts_as_delay(measurement: Measurement) -> bool:
    """A true delay's phase follows from its group delay; a phase shifter's does not."""
    delays, frequency = _delays(measurement), reading_frequency(measurement, None)
    if len(measurement.frequencies_hz) < 2:
        flat = np.radians([state.phase_deg[0] for state in measurement.states])
        return bool(np.ptp(delays) > 0 and abs(np.exp(1j * flat).mean()) > 0.9)
    turns = frequency * delays
    unexplained = measurement.phase(np.array([frequency]))[:, 0] + 2 * np.pi * turns
    agreement = abs(np.exp(1j * unexplained).mean())
    return bool(np.ptp(turns) > 3 or (np.ptp(turns) > 0.05 and agreement > 0.95))


def findings_of(measurement: Measurement, carrier: float | None) -> Findings:
    codes, points = np.array(measurement.codes), measurement.frequencies_hz
    at = np.array([reading_frequency(measurement, carrier)])
    delays = _delays(measurement)
    in_seconds = measurement.kind == "delay" or (measurement.kind == "path" and delays.any())
    values = delays if in_seconds else _lags(codes, -np.degrees(measurement.phase(at)[:, 0]))
    centred = codes - codes.mean()
    slope = float(centred @ values / (centred @ centred or 1))
    backward = np.diff(values) * np.sign(slope) < 0
    span = float(np.ptp(values))
    if not in_seconds and span > 360:
        circle = np.sort(values % 360)
        span = 360 - float(np.diff(circle, append=circle[0] + 360).max())
    loss = -20 * np.log10(np.abs(measurement.response(at)[:, 0])) + 0.0
    return Findings(
        kind=measurement.kind,
        chain=measurement.chain,
        index=measurement.index,
        codes=tuple(codes.tolist()),
        labels=tuple(state.label for state in measurement.states),
        band_hz=(points[0], points[-1]) if points else None,
        frequency_hz=float(at[0]) or None,
        unit="s" if in_seconds else "deg",
        step=abs(slope) * float(np.median(np.diff(codes))) if len(codes) > 1 else 0.0,
        low=float(values.min()),
        high=float(values.max()),
        range=span,
        rms_error=float(np.std(values - slope * centred)),
        out_of_order=() if measurement.kind == "path" else tuple(codes[1:][backward].tolist()),
        missing=int(codes[-1] + 1 - len(codes)),
        loss_db=(float(loss.min()), float(loss.max())),
        sense="lag" if slope >= 0 else "lead",
    )


def _lags(codes: Floats, wrapped: Floats) -> Floats:
    """Unwrap around the line that fits best, which missing and swapped states cannot derail."""
    steps = (codes - codes[0]) // max(1, int(np.gcd.reduce(codes - codes[0])))
    phasors = np.zeros(int(steps[-1]) + 1, complex)
    phasors[steps] = np.exp(1j * np.radians(wrapped))
    spectrum = np.fft.fft(phasors, 16 * len(phasors))
    peak = int(np.abs(spectrum).argmax())
    line = 360 * np.fft.fftfreq(len(spectrum))[peak] * steps + np.degrees(np.angle(spectrum[peak]))
    lags = line + (wrapped - line + 180) % 360 - 180
    return np.asarray(lags - lags[0])
