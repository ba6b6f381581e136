"""What a column of phases leaves open: degrees or radians, and whether a lag is negative.

A part's states are later held against its profile, which tests both. Paths have no profile, so
what looks wrong about them is asked here, and what nothing can test is said in a note.
"""

import numpy as np

from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.sweeps import Source, Sweep
from ttdcompiler.calibration.sources.unwrapping import acausal_question, trend


def check_degrees(source: Source, name: str) -> None:
    if not source.unitless:
        return
    phases, heading = np.concatenate([s.phase_deg for s in source.sweeps]), source.unitless
    if np.ptp(phases) > np.pi / 2 and np.abs(phases).max() < 2.01 * np.pi and (phases % 0.5).any():
        noun = "lag" if "lag" in heading.lower() else "phase"
        raise InputError(
            f"{name}: {heading!r} has no unit, and is small enough to be in radians; pass "
            f'--column "{heading}={noun} (rad)" or --column "{heading}={noun} (deg)"'
        )


def sign_is_open(sweeps: list[Sweep], source: Source) -> bool:
    """Whether the states' phases may be lags, though they were read as S21's."""
    heading = source.unsigned.lower()
    if not heading:
        return trend(sweeps) > 0
    if "shift" in heading or "rel" in heading:  # differences between states have no trend to show
        return True
    return trend(sweeps) >= 0


def check_sign_of_paths(sweeps: list[Sweep], source: Source, options: Options, name: str) -> None:
    if options.sign:
        return
    direction, heading = trend(sweeps), source.unsigned
    has_delays = any(sweep.delay_s for sweep in sweeps)
    if direction > 0 and options.delay is None and not has_delays:
        raise InputError(acausal_question(sweeps[0]))
    phases = np.concatenate([sweep.phase_deg for sweep in sweeps])
    if direction or not heading or not np.ptp(phases):
        return
    leads_by_turns = phases.min() > 0 and phases.max() > 360 and not has_delays  # no cable does
    if "shift" in heading.lower() or leads_by_turns:
        raise InputError(
            f"{name}: in {heading!r} a longer path may be positive, as in many data sheets, or "
            "negative, as in S21; pass --sign lag for the first or --sign s21"
        )
    unit = " in degrees" if source.unitless else ""
    source.notes.append(
        f"{heading!r} was read as S21's phase{unit}, where a longer path is negative, and nothing "
        "can test that; if it holds lags, or the phases to add, pass --sign lag"
    )
