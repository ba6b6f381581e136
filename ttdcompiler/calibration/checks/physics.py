"""What can be said of a measurement without any drawing: jumps, causality, loss and its band."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.calibration.checks.comparison import Behaviour, shown
from ttdcompiler.calibration.checks.doubt import Doubt, question
from ttdcompiler.calibration.sources.sweeps import wrapped
from ttdcompiler.spec.hardware.measured import MeasuredState, Measurement
from ttdcompiler.spec.values.band import Band
from ttdcompiler.spec.values.quantities import FREQUENCY

_JUMP_DEG = 60  # from what the neighbouring steps lead one to expect
_FLIP_DEG = 150  # a change of sign, as when a solver turns a port's field round
_CALM_DEG = 30
_DIP_DB = 6  # in a notch or a stop band, the phase may do anything
_MOST_JUMPS_NAMED = 3
_NARROW = 0.05  # the share of its frequency over which one point is trusted to either side
_NOTABLE_GAIN_DB, _NOTABLE_LOSS_DB, _NO_SIGNAL_DB = 1, 20, 45
# Lengths of the mean phasor. Many phases seldom agree by chance, so their delays may be noisier.
_FEW_AGREE, _MANY_AGREE, _CLEARLY_LESS = 0.97, 0.9, 0.1
_MANY = 6
_ACAUSAL_DEG = 45  # of phase gained over the sweep


def name_of(measurement: Measurement, state: MeasuredState) -> str:
    noun = "antenna" if measurement.kind == "path" else "state"
    return state.file or f"{noun} {state.label or state.code}"


def jump_doubts(measurement: Measurement, band: Band | None) -> Iterator[Doubt]:
    """A jump within the band is a question. So is a lasting change of sign anywhere, since either
    side of it may be the true one. Before the band is known, both are notes."""
    points = np.array(measurement.frequencies_hz)
    swept = [s for s in measurement.states if len(s.phase_deg) == len(points) >= 4]
    if not swept:
        return
    surprise = np.abs(_surprises(points, np.array([state.phase_deg for state in swept])))
    loss = np.array([np.broadcast_to(state.loss_db, len(points)) for state in swept])
    strong = loss < np.percentile(loss, 25, axis=1, keepdims=True) + _DIP_DB
    jumps = (surprise > _JUMP_DEG) & strong[:, 1:] & strong[:, :-1]
    around = np.pad(surprise, ((0, 0), (1, 1)))
    flips = jumps & (surprise > _FLIP_DEG) & (np.maximum(around[:, 2:], around[:, :-2]) < _CALM_DEG)
    flips &= ~flips.all(axis=0)  # one that all states share does no harm outside the band
    grave = flips
    if band:
        half = band.bandwidth / 2
        inside = (points[1:] > band.carrier - half) & (points[:-1] < band.carrier + half)
        grave = flips | (jumps & inside)
    named = grave if band else jumps
    rows = np.flatnonzero(named.any(axis=1))
    for row in rows[:_MOST_JUMPS_NAMED]:
        places = (
            f"by {surprise[row, at]:.0f} deg between {FREQUENCY.show(points[at])} and "
            f"{FREQUENCY.show(points[at + 1])}"
            for at in np.flatnonzero(named[row])[:_MOST_JUMPS_NAMED]
        )
        text = f"{name_of(measurement, swept[row])}: the phase jumps {', and '.join(places)}"
        if len(rows) > _MOST_JUMPS_NAMED and row == rows[_MOST_JUMPS_NAMED - 1]:
            text += f", and {len(rows) - _MOST_JUMPS_NAMED} more sweeps jump"
        mend = "measure it again, with closer points, or leave it out"
        yield question("jump", text, mend) if band else Doubt(f"{text}; {mend}")


def _surprises(points: Floats, phases: Floats) -> Floats:
    """[state, step] degrees by which each step differs from the median slope around it."""
    spacings = np.diff(points)
    steps = np.diff(phases, axis=1)
    padded = np.pad(steps / spacings, ((0, 0), (2, 2)), mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1)
    surprise = np.zeros_like(steps)
    uneven = np.ptp(padded, axis=1) * spacings.max() > _JUMP_DEG  # few are, and medians are slow
    surprise[uneven] = wrapped(steps[uneven] - np.median(windows[uneven], axis=2) * spacings)
    # Across a gap between segments, the slope of the close points is too noisy to judge by.
    nearby = np.pad(spacings, 1, mode="edge")
    return np.asarray(surprise * (spacings < 10 * np.minimum(nearby[2:], nearby[:-2])))


def causality_doubts(measurement: Measurement) -> Iterator[Doubt]:
    points = measurement.frequencies_hz
    if len(points) < 2:
        if measurement.kind == "path" and all(state.delay_s < 0 for state in measurement.states):
            yield Doubt(
                "every delay is negative. That is right against a longer reference; if a longer "
                "path is written as more negative, change their sign"
            )
        return
    delays = measurement.group_delays(points[0], points[-1])
    row = int(delays.argmin())
    if -360 * delays[row] * (points[-1] - points[0]) > _ACAUSAL_DEG:
        yield Doubt(
            f"{name_of(measurement, measurement.states[row])} has a delay of "
            f"{shown(delays[row], 's')}. That is right against a longer reference; otherwise the "
            "sweep is too coarse or its sign is turned, which `ttdc calibrate` mends with "
            "--delay or --sign"
        )


def doubling_doubts(measurement: Measurement, carrier: float | None) -> Iterator[Doubt]:
    """A table without frequencies adds its phase to its delay's. They may be one and the same."""
    if measurement.frequencies_hz or measurement.spot_hz or not carrier:
        return
    phase = np.exp(1j * np.radians([state.phase_deg[0] for state in measurement.states]))
    of_delay = np.exp(-2j * np.pi * carrier * np.array([s.delay_s for s in measurement.states]))
    explained = max(abs((phase * of_delay.conj()).mean()), abs((phase * of_delay).mean()))
    agrees = explained > (_MANY_AGREE if len(phase) >= _MANY else _FEW_AGREE)
    if len(phase) > 2 and agrees and explained > abs(phase.mean()) + _CLEARLY_LESS:
        at = FREQUENCY.show(carrier)
        yield question(
            "step",
            f"its phases are those of its delays at {at}, and would count twice, since a phase "
            "with no frequency adds to the delay's",
            "if they are the whole phase, run `ttdc calibrate` with "
            f'--column "HEADING=phase at {at}"',
        )


def loss_doubts(measurement: Measurement, behaviour: Behaviour, nominal: Floats) -> Iterator[Doubt]:
    excess = behaviour.loss_db - nominal
    least = float(behaviour.loss_db.min())
    if least < -_NOTABLE_GAIN_DB:
        yield Doubt(
            f"it has up to {-least:.1f} dB of gain, which is used; if that is loss, run "
            "`ttdc calibrate` with --magnitude"
        )
    text = f"even its strongest sweep has {least:.1f} dB of loss"
    if excess.min() > _NO_SIGNAL_DB and measurement.kind != "path":
        yield question(
            "loss",
            f"{text}, which is more like a leak than a through path",
            "run `ttdc calibrate` with the --parameter of the through path, or with a --reference "
            "that takes out the bench's own loss",
        )
    elif excess.min() > _NOTABLE_LOSS_DB:
        yield Doubt(f"{text}; `ttdc calibrate --reference` takes out the bench's own")
    row = int(excess.argmax())
    if (below := excess[row] - np.median(excess)) > _NOTABLE_LOSS_DB:
        name = name_of(measurement, measurement.states[row])
        yield Doubt(f"{name} is {below:.0f} dB weaker than the others lead one to expect")


def spot_doubts(measurement: Measurement, band: Band | None) -> Iterator[Doubt]:
    spot, show = measurement.spot_hz, FREQUENCY.show
    if not spot or measurement.frequencies_hz:
        return
    text = f"it was measured at {show(spot)} alone"
    low, high = spot * (1 - _NARROW), spot * (1 + _NARROW)
    if band is None:
        yield Doubt(f"{text}, so it can serve a band within {show(low)} to {show(high)}")
    elif abs(band.carrier - spot) + band.bandwidth / 2 <= spot * _NARROW * (1 + 1e-9):
        if band.bandwidth or band.carrier != spot:
            yield Doubt(f"{text}, and is taken to hold over the band")
    elif measurement.fitted:
        yield Doubt(f"{text}, and may not hold outside {show(low)} to {show(high)}")
    else:
        yield question(
            "band",
            f"{text}, which says little outside {show(low)} to {show(high)}",
            "keep the band within that, or measure over the band",
        )
