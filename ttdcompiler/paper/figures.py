"""The paper's figures, each with the printed method and ours side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.lower.goal import goal_of
from ttdcompiler.paper.setting import METHODS, SCHEMES, Case, analog, angle_job, mean_rate, solve
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.scene.pace import Beat
from ttdcompiler.solve.scene.precoder import matched, wmmse


class Curve(NamedTuple):
    x: Sequence[float] | Floats
    y: Sequence[float] | Floats


Panels = dict[str, dict[str, Curve]]  # by the panel's title, then by the curve's label

_POWERS_DBM = (0.0, 5.0, 10.0, 15.0, 20.0)
_ERRORS = (0.0, 0.1, 0.2, 0.3)
_RATE, _POWER = "Rate (bit/s/Hz)", "Transmit power (dBm)"
_ALL, _BOTH = ("float", "paper", "best"), ("paper", "best")
_SCHEMES = {label: {"scheme": scheme} for scheme, label in SCHEMES.items()}


@dataclass(frozen=True)
class PaperFigure:
    number: int
    title: str
    x_label: str
    y_label: str
    panels: Callable[[], Panels]


def figures(base: Case, seeds: int, beat: Beat) -> Iterator[PaperFigure]:
    def each(
        curve: Callable[[Case], Curve],
        methods: Sequence[str] = _BOTH,
        variants: Mapping[str, Mapping[str, Any]] = _SCHEMES,
        **common: Any,
    ) -> Callable[[], Panels]:
        return lambda: {
            METHODS[method]: {
                label: curve(replace(base, method=method, **common, **changes))
                for label, changes in variants.items()
            }
            for method in methods
        }

    def over(key: str, values: Sequence[Any]) -> Callable[[Case], Curve]:
        return lambda case: Curve(
            values, [mean_rate(replace(case, **{key: v}), seeds, beat) for v in values]
        )

    steps = {
        f"{SCHEMES[scheme]}, D = {periods} Tc": {"scheme": scheme, "step_ps": periods / 0.3}
        for scheme in ("paper-single", "paper-8x4")
        for periods in (0.15, 0.25)
    } | {SCHEMES["paper-ps"]: {"scheme": "paper-ps"}}
    sizes = {f"{4 * side**2} elements": {"panel_side": side} for side in (4, 6, 8)}
    by_power, step = over("power_dbm", _POWERS_DBM), "Step of the optimizer"
    for number, title, x_label, y_label, panels in (
        (5, "Phase at the top subcarrier", "Antenna", "Phase (turns)", each(_phase, _ALL)),
        (6, "Phase error, top subcarrier", "Antenna", "Error (rad)", each(_phase_error, _ALL)),
        (7, "Normalized array gain", "Frequency (GHz)", "|field| / N", each(_gain, _ALL)),
        (9, "Rate and delay step, without an RIS", _POWER, _RATE, each(_direct_rate, _ALL, steps)),
        (10, "The inner loops", "Inner iteration", _RATE, lambda: _inner_loops(base)),
        (11, "Convergence", step, _RATE, each(_history)),
        (12, "Rate against power", _POWER, _RATE, each(by_power)),
        (13, "Rate against power and RIS size", _POWER, _RATE, each(by_power, variants=sizes)),
        (14, "Convergence with 1-bit phase shifters", step, _RATE, each(_history, phase_bits=1)),
        (15, "Rate against channel error", "Error power / channel power", _RATE,
         each(over("channel_error", _ERRORS), phase_bits=1)),
    ):  # fmt: skip
        yield PaperFigure(number, title, x_label, y_label, panels)


class _Beam(NamedTuple):
    frequencies: Floats
    advance: Floats  # [antenna] its ideal delay
    shares: Complexes  # [subcarrier, antenna] of the field at the target


def _beam_at_45_degrees(case: Case, subcarriers: int = 8) -> _Beam:
    job = angle_job(case, subcarriers)
    frequencies, advance = job.band.frequencies, goal_of(job).advance(slice(1), 0)[0]
    weights = analog(job, case.method)[:, :, 0] / np.sqrt(len(advance))
    return _Beam(frequencies, advance, weights * phasors(frequencies, advance))


def _phase_error(case: Case) -> Curve:
    """Eqs. 14, 20 and 24, against the first antenna."""
    shares = _beam_at_45_degrees(case).shares[-1]
    error = np.angle(shares / shares[0])
    return Curve(np.arange(len(shares)), np.unwrap(error) if case.scheme == "paper-ps" else error)


def _phase(case: Case) -> Curve:
    beam, error = _beam_at_45_degrees(case), _phase_error(case)
    ideal = beam.frequencies[-1] * (beam.advance - beam.advance[0])
    return Curve(error.x, ideal - np.asarray(error.y) / (2 * np.pi))


def _gain(case: Case) -> Curve:
    beam = _beam_at_45_degrees(case, subcarriers=64)
    return Curve(beam.frequencies / 1e9, np.abs(beam.shares.sum(axis=1)))


def _direct_rate(case: Case) -> Curve:
    """One user in the beam. A perfect array gives it 10 dB of SNR at 10 dBm."""
    field = _beam_at_45_degrees(case).shares.sum(axis=1)[:, None, None]
    channels = (field * np.sqrt(len(field) * 10 ** (power / 10)) for power in _POWERS_DBM)
    rates = [wmmse(h, matched(h), steps=200, tolerance=1e-9).scores[-1] for h in channels]
    return Curve(_POWERS_DBM, rates)


def _counted(rates: Sequence[float]) -> Curve:
    return Curve(range(len(rates)), rates)


def _history(case: Case) -> Curve:
    return _counted(solve(case).solution.history)


def _inner_loops(base: Case) -> Panels:
    """The first three rounds of Algorithm 2, behind each method's analog words."""
    panels: Panels = {}
    for method in _BOTH:
        rounds = solve(replace(base, method=method, one_start=True)).solution.rounds
        named = {f"round {number}": one for number, one in enumerate(rounds[:3], 1)}
        title = METHODS[method]
        panels[f"{title}: precoder"] = {name: _counted(r.precoding) for name, r in named.items()}
        panels[f"{title}: RIS"] = {name: _counted(r.reflecting) for name, r in named.items()}
    return panels
