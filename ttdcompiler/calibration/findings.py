"""What a measurement says about its part."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.calibration.checks.comparison import behaviour_of, lags_in_line
from ttdcompiler.spec.hardware.measured import Measurement

_NEPERS_PER_DB = np.log(10) / 20
_LEAST_ATTENUATOR_DB = 3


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
    unit: str  # "s", "deg" or "dB"
    step: float  # between neighbouring measured states
    low: float
    high: float
    range: float
    rms_error: float
    out_of_order: tuple[int, ...]
    missing: int
    loss_db: tuple[float, float]
    sense: str  # what a larger code is: a "lag" or a "lead", or for gain a "loss" or a "gain"
    added_phase_deg: float | None = None  # the range of an attenuator's phase


def _delays(measurement: Measurement) -> Floats:
    points = measurement.frequencies_hz or (0.0,)
    return measurement.group_delays(points[0], points[-1])


def kind_of(measurement: Measurement) -> Literal["delay", "phase", "gain"]:
    """An attenuator changes S21's size more than its angle. A true delay's phase follows from its
    group delay, and a phase shifter's does not."""
    behaviour, delays = behaviour_of(measurement, None), _delays(measurement)
    turns, loss = behaviour.frequency * delays, np.ptp(behaviour.loss_db)
    angle = np.radians(np.ptp(lags_in_line(np.array(measurement.codes), behaviour.lag_deg)))
    only_delays = np.ptp(delays) > 0 and not behaviour.frequency
    attenuates = loss >= _LEAST_ATTENUATOR_DB and loss * _NEPERS_PER_DB > angle
    if attenuates and np.ptp(turns) < 0.5 and not only_delays:
        return "gain"
    agreement = abs(np.exp(1j * (2 * np.pi * turns - np.radians(behaviour.lag_deg))).mean())
    if len(measurement.frequencies_hz) < 2:
        return "delay" if np.ptp(delays) > 0 and agreement > 0.9 else "phase"
    follows = np.ptp(turns) > 3 or (np.ptp(turns) > 0.05 and agreement > 0.95)
    return "delay" if follows else "phase"


def findings_of(measurement: Measurement, carrier: float | None) -> Findings:
    codes, points = np.array(measurement.codes), measurement.frequencies_hz
    behaviour, delays = behaviour_of(measurement, carrier), _delays(measurement)
    lags, senses = lags_in_line(codes, behaviour.lag_deg), ("lag", "lead")
    if measurement.kind == "gain":
        unit, values, senses = "dB", behaviour.loss_db, ("loss", "gain")
    elif measurement.kind != "phase" and delays.any():
        unit, values = "s", delays
    else:
        unit, values = "deg", lags
    centred = codes - codes.mean()
    slope = float(centred @ values / (centred @ centred or 1))
    backward = np.diff(values) * np.sign(slope) < 0
    span = float(np.ptp(values))
    if unit == "deg" and span > 360:
        circle = np.sort(values % 360)
        span = 360 - float(np.diff(circle, append=circle[0] + 360).max())
    return Findings(
        kind=measurement.kind,
        chain=measurement.chain,
        index=measurement.index,
        codes=tuple(codes.tolist()),
        labels=tuple(state.label for state in measurement.states),
        band_hz=(points[0], points[-1]) if points else None,
        frequency_hz=behaviour.frequency or None,
        unit=unit,
        step=abs(slope) * float(np.median(np.diff(codes))) if len(codes) > 1 else 0.0,
        low=float(values.min()),
        high=float(values.max()),
        range=span,
        rms_error=float(np.std(values - slope * centred)),
        out_of_order=() if measurement.kind == "path" else tuple(codes[1:][backward].tolist()),
        missing=int(codes[-1] + 1 - len(codes)),
        loss_db=(float(behaviour.loss_db.min()) + 0.0, float(behaviour.loss_db.max()) + 0.0),
        sense=senses[0] if slope >= 0 else senses[1],
        added_phase_deg=float(np.ptp(lags)) if unit == "dB" else None,
    )
