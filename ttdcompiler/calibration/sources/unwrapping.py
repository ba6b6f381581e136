"""Turning phases that are known modulo a turn into curves that can be interpolated.

A sweep with points Δf apart cannot tell a delay t from t + 1/Δf. The usual unwrapping takes the
smallest step from point to point, which makes a long cable into a negative one. An error that all
sweeps share does no harm to a beam; one that only some of them have does. So the sweeps are
unwrapped together: as usual where that leaves them close to each other, as causal delays where
only that does, and otherwise not without the user's word.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.sources.sweeps import Sweep, wrapped
from ttdcompiler.spec.values.quantities import DELAY, FREQUENCY

_COARSE_DEG = 90  # a step of phase from point to point, beyond which its direction is in doubt
_CLOSE_DEG = 120  # steps that lie within this of each other are of like hardware
_WIDEST_GAP = 50  # in steps; across a wider gap, a slope's noise would outweigh it
_STEADY = 0.5  # below this agreement between its steps, a sweep is noise and has no say
_CLEAR_TREND_DEG = 5


class _Slope(NamedTuple):
    step_deg: float  # the usual change of phase from point to point, within half a turn
    spacing: float  # Hz
    steady: bool

    @property
    def delay(self) -> float:
        return -self.step_deg / (360 * self.spacing)

    @property
    def causal_delay(self) -> float:
        return self.delay % (1 / self.spacing)


def unwrapped(sweeps: list[Sweep], delay: float | None, notes: list[str]) -> list[Sweep]:
    """`delay` is the user's rough figure for the sweeps' delay, in seconds."""
    open_ones = [at for at, s in enumerate(sweeps) if len(s.frequencies) > 1 and not s.unwrapped]
    pending = [sweeps[at] for at in open_ones]
    slopes = [_slope_of(sweep) for sweep in pending]
    if delay is None:
        guides = _guides(pending, slopes, notes)
    else:
        guides = [s.delay + round((delay - s.delay) * s.spacing) / s.spacing for s in slopes]
    result = list(sweeps)
    for at, sweep, guide in zip(open_ones, pending, guides, strict=True):
        line = 360 * sweep.frequencies * guide
        phase = np.unwrap(sweep.phase_deg + line, period=360) - line
        result[at] = replace(sweep, phase_deg=phase, unwrapped=True)
    return result


def looks_unwrapped(sweeps: list[Sweep], says_so: bool) -> bool:
    """Whether a table's phases run on past a turn, with no leap of a turn among them."""
    if any(len(sweep.frequencies) < 2 for sweep in sweeps):
        return False
    phases = np.concatenate([sweep.phase_deg for sweep in sweeps])
    if not says_so and np.abs(phases).max() <= 360:
        return False
    steps = [np.diff(sweep.phase_deg) for sweep in sweeps]
    for sweep, own in zip(sweeps, steps, strict=True):
        spacings = np.diff(sweep.frequencies)
        if np.abs(own - np.median(own / spacings) * spacings).max() >= 180:
            return False
    every = np.concatenate(steps)
    return says_so or not (every.max() > 180 and every.min() < 0)


def trend(sweeps: list[Sweep]) -> int:
    """-1 if every phase falls with frequency, as any real path's does; 1 if all rise; else 0."""
    if any(len(sweep.frequencies) < 2 for sweep in sweeps):
        return 0
    changes = np.array([_change_deg(sweep) for sweep in sweeps])
    if (changes < -_CLEAR_TREND_DEG).all():
        return -1
    return int((changes > _CLEAR_TREND_DEG).all())


def _change_deg(sweep: Sweep) -> float:
    span = sweep.frequencies[-1] - sweep.frequencies[0]
    return float(sweep.phase_deg[-1] - sweep.phase_deg[0] - 360 * span * sweep.delay_s)


def acausal_question(sweep: Sweep) -> str:
    """For sweeps whose phases all rise."""
    slope, show = _slope_of(sweep), DELAY.show
    return (
        f"{sweep.origin}: its phase rises with frequency, like all the others', which makes a "
        f"delay of {show(slope.delay, 4)}. If positive phases are lags, pass --sign lag. If the "
        f"sweep is too coarse for a delay of {show(slope.causal_delay, 4)}, pass that as --delay. "
        "If a longer reference was divided out, pass --sign s21"
    )


def _slope_of(sweep: Sweep) -> _Slope:
    spacings, steps = np.diff(sweep.frequencies), np.diff(sweep.phase_deg)
    wide = np.sort(spacings[spacings >= spacings.max() / _WIDEST_GAP])
    alike = np.abs(np.log(spacings / wide[(len(wide) - 1) // 2])) < 0.2
    weights = 10 ** ((sweep.loss_db.min() - sweep.loss_db[1:][alike]) / 10)  # noise counts little
    mean = weights @ np.exp(1j * np.radians(steps[alike])) / weights.sum()
    step = float(np.angle(mean, deg=True))
    return _Slope(step, float(spacings[alike].mean()), bool(abs(mean) > _STEADY))


def _guides(sweeps: list[Sweep], slopes: list[_Slope], notes: list[str]) -> list[float]:
    """The delay around which to unwrap each sweep."""
    usual = [_usual_guide(sweep, slope) for sweep, slope in zip(sweeps, slopes, strict=True)]
    voters = [at for at, slope in enumerate(slopes) if slope.steady]
    steps: Floats = np.array([slopes[at].step_deg for at in voters])
    if not voters or (np.abs(steps) <= _COARSE_DEG).all():
        return usual
    show, spacing = DELAY.show, slopes[voters[0]].spacing
    coarse = (
        f"the points are {FREQUENCY.show(spacing, 4)} apart, so a delay is known only modulo "
        f"{show(1 / spacing, 4)}"
    )
    if (steps > 0).all() or (steps.max() <= _COARSE_DEG and np.ptp(steps) <= 180):
        notes.append(f"{coarse}; the shortest was taken, and --delay overrules that")
        return usual
    if np.ptp(np.where(steps > 0, steps - 360, steps)) <= _CLOSE_DEG:
        causal = [slope.causal_delay for slope in slopes]
        notes.append(
            f"{coarse}; they were taken as {show(min(causal), 4)} to {show(max(causal), 4)}, "
            "and --delay overrules that"
        )
        return causal
    rising = voters[int(steps.argmax())]
    middle = np.mean([slopes[at].causal_delay for at in voters])
    raise InputError(
        f"{sweeps[rising].origin}: the sweep is too coarse: {coarse}, and this one may be "
        f"{show(slopes[rising].delay, 4)} or {show(slopes[rising].causal_delay, 4)}. Measure "
        f"closer points, or give the middle of the true delays, as in --delay "
        f"{show(float(middle), 3).replace(' ', '')} or --delay 0"
    )


def _usual_guide(sweep: Sweep, slope: _Slope) -> float:
    """The slope of the close points carries the phase across a gap, if it fits the sweep."""
    steps, spacings = np.diff(sweep.phase_deg), np.diff(sweep.frequencies)
    left_over = np.square(wrapped(steps + 360 * spacings * slope.delay)).sum()
    return slope.delay if slope.steady and left_over < np.square(wrapped(steps)).sum() else 0.0
