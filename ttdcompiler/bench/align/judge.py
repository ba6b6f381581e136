"""Whether a fit deserves trust, and if not, why and what to do. evidence.py gives the figures."""

from dataclasses import dataclass, field, replace

import numpy as np

from ttdcompiler.base.arrays import Complexes, Progress, decibels, power_of
from ttdcompiler.bench import health
from ttdcompiler.bench.align import evidence
from ttdcompiler.bench.align.estimate import Estimate
from ttdcompiler.bench.align.stuck_bits import StuckBit
from ttdcompiler.bench.align.survey import Prediction, Survey, Tone
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.geometry import chain_elements

# Shares of the signal that do not follow the codes.
_NOTABLE_MISFIT = 0.015  # 0.07 dB; a sound phase shifter with 5 degrees of error stays under it
_NOTABLE_CELL_MISFIT = 0.008  # lower, for a few long cells cost some beams far more than the mean
_SUSPECT = 0.025  # left over by a fit, whether as noise or as misfit
_MOST_MISFIT = 0.05  # 0.2 dB
# With few elements the fit absorbs most of one that is faulty, so the last two bounds are lower.
_FEW_ELEMENTS, _FEWEST_ELEMENTS = 20, 8

_MOST_STUCK = 0.01  # of a beam's power; a stuck bit also bends the fit, and so costs more
_ENOUGH_REPEATS = 12  # of the reference, to tell misfit from noise
_FLAT_DB = 0.05  # random beams that spread by less have nothing to misfit
_UNIQUE = 4  # readings of power for each element
_MOST_WILD = 0.15  # of the readings at one place
_MOST_LOSS_DB = 0.5  # that the fit's uncertainty may cost
_CHECK_MARGIN_DB = 0.5  # for what the model leaves out, such as coupling
_CHECK_SIGMAS = 4.0

_DIAGNOSE = "Run `ttdc diagnose` with the same flags to find where they differ."
_QUIETER = "Raise --average or --readings, or bring the probe nearer."


@dataclass
class Judgement:
    doubts: list[str] = field(default_factory=list)  # each forbids a calibration
    notes: list[str] = field(default_factory=list)


def repeats_wanted(survey: Survey, tone: Tone) -> int:
    """How many more readings of the reference would tell noise from misfit, where it matters."""
    repeats = int(survey.plan.is_reference.sum())
    if repeats >= _ENOUGH_REPEATS or evidence.left_over([tone]) < _for_size(_SUSPECT, survey):
        return 0
    return _ENOUGH_REPEATS


def judge_sense(survey: Survey, tone: Tone, other: Tone | None, progress: Progress) -> Judgement:
    """`other` is the fit with lead and lag exchanged."""
    if not other or not evidence.is_decisive(tone.fit.surprise - other.fit.surprise, survey):
        return Judgement()
    if judge_readings(replace(survey, other_sense=True), [other], progress).doubts:
        return Judgement()
    cause = "a larger phase code is a lead where the profile says lag, or the reverse"
    if not survey.coherent:
        cause += ", or the antennas count from the other end"
    return Judgement([_mismatch(cause)])


def judge_readings(survey: Survey, tones: list[Tone], progress: Progress) -> Judgement:
    wild, place = evidence.wild_readings(tones), tones[0].model.place
    too_wild = any(wild[place == here].mean() > _MOST_WILD for here in range(survey.places))
    misfit, left_over = evidence.misfit(survey, tones), evidence.left_over(tones)
    most_misfit = _for_size(_MOST_MISFIT, survey)
    if (left_over > _SUSPECT or too_wild) and (overload := _overload(survey)):
        return Judgement([overload])
    if misfit <= most_misfit and not too_wild and evidence.follows_codes(survey, tones, progress):
        unsure = repeats_wanted(survey, tones[0]) and survey.more_repeats is None
        return Judgement(notes=_remarks(int(wild.sum()), misfit, left_over if unsure else 0.0))
    flat = any(varied.std() < _FLAT_DB for varied, _ in survey.levels_db())
    if (flat or not misfit) and (fault := _bench_fault(survey)):
        doubt = fault
    elif misfit > most_misfit:
        doubt = _mismatch(
            "one beam reads the same each time, yet no feeds "
            f"explain {misfit / (1 + misfit):.0%} or more of the signal"
        )
    elif too_wild:
        doubt = (
            f"too many outliers: {wild.sum()} of {len(wild)} readings fit no board\nLook for "
            "interference, a loose cable or too short a --settle. If there is none, the board "
            f"may not match its profile. {_DIAGNOSE}"
        )
    else:
        doubt = (
            "the readings hardly follow the codes: the fit explains little more of them than "
            f"chance would\nCheck that there is a signal, and no overload. {_QUIETER} If the "
            f"signal is good, the board may not match its profile. {_DIAGNOSE}"
        )
    return Judgement([doubt])


def judge_estimate(found: Estimate, board: Board, numbers: list[int]) -> Judgement:
    """`numbers` are the elements', as a user counts them."""
    judgement, uncertainty = Judgement(), found.uncertainty
    if not uncertainty.loss_at_probe_db <= _MOST_LOSS_DB:
        judgement.doubts.append(
            f"the fit is too uncertain: each phase is known to {uncertainty.phase_deg:.0f} deg, "
            f"which would cost {uncertainty.loss_at_probe_db:.1f} dB\n{_QUIETER} If the readings "
            f"are steady, the board may not match its profile. {_DIAGNOSE}"
        )
    noun = "antenna" if board.layers else "element"
    if weak := [f"{noun} {numbers[element]}" for element in np.flatnonzero(found.weak)]:
        listed = ", ".join(weak[:8]) + (f" and {len(weak) - 8} more" if len(weak) > 8 else "")
        if board.layers and found.direct:  # what seemed to go round the array is theirs
            judgement.doubts.append(_mismatch(f"the signal of {listed} does not follow the codes"))
        else:
            judgement.notes.append(
                f"over 10 dB weaker than the rest, so dead or miswired: {listed}; "
                "`ttdc diagnose` tells which"
            )
    return judgement


def judge_stuck_bit(stuck: StuckBit | None, board: Board) -> Judgement:
    if not stuck:
        return Judgement()
    device = stuck.device
    if not board.layers and stuck.depth == len(board.beam_groups) - 1:
        device = chain_elements(board)[0, device]
    text = (
        f"bit {stuck.bit} of device {device} of {board.beam_groups[stuck.depth].name!r} seems to "
        f"be stuck, which costs a typical beam {decibels(np.array(1 + stuck.share)):.2f} dB"
    )
    if stuck.share > _MOST_STUCK:
        return Judgement([_mismatch(text)])
    return Judgement(notes=[f"{text}; `ttdc diagnose` can put it in the profile"])


def cells_seem_off(measured: Complexes, predicted: Prediction) -> bool:
    """Whether held-out beams that toggle delay cells call for those cells to be fitted."""
    return evidence.held_out_misfit(measured, predicted, wary=True) > _NOTABLE_CELL_MISFIT


def judge_held_out(misfit: float, cells_assumed: bool) -> Judgement:
    """`cells_assumed` says that the held-out beams alone tried the delay cells."""
    cost = f"{decibels(np.array(1 + misfit)):.2f} dB"
    if cells_assumed and misfit > _NOTABLE_MISFIT:
        text = f"the delay cells depart from the profile, which would cost about {cost}"
        mend = "Pass --cells to fit them too."
    elif misfit > 2 * _MOST_MISFIT:
        text = "beams that the fit had not seen do not read as it predicts"
        mend = f"Either the bench changed, or the board does not match its profile. {_DIAGNOSE}"
    else:
        return Judgement()
    return Judgement([f"{text}\n{mend}"]) if misfit > _MOST_MISFIT else Judgement([], [text])


def judge_check(measured_db: float, predicted: Prediction, found: Estimate) -> Judgement:
    """Hold the aligned beam, the first of `predicted`, against its reading."""
    power = power_of(predicted.values[:, 0])
    noise = np.sqrt(np.mean(predicted.variance[:, 0]) / max(power.sum(), 1e-300))
    allowed = _CHECK_MARGIN_DB + 2 * found.uncertainty.loss_at_probe_db
    allowed += float(2 * decibels(1 + _CHECK_SIGMAS * noise))
    excess = measured_db - float(decibels(power.mean()))
    if abs(excess) <= allowed:
        return Judgement()
    cause = "The bench changed"
    if excess < 0:
        cause = "It is the strongest beam yet, so the receiver may be overloaded (put an "
        cause += "attenuator before it); or the bench changed"
    doubt = (
        f"the aligned beam reads {abs(excess):.2f} dB {'below' if excess < 0 else 'above'} the "
        f"fit's prediction, where noise allows {allowed:.2f} dB\n{cause}; or the board does not "
        f"match its profile. {_DIAGNOSE}"
    )
    return Judgement([doubt])


def too_few(survey: Survey) -> list[str]:
    """The likeliest cause of any doubt, where the user asked for few readings."""
    if survey.coherent or len(survey.readings) >= _UNIQUE * len(survey.positions):
        return []
    return [
        f"Powers need {_UNIQUE} readings for each element to have one answer; raise --readings."
    ]


def _mismatch(cause: str) -> str:
    return f"the board does not match its profile: {cause}\n{_DIAGNOSE}"


def _for_size(bound: float, survey: Survey) -> float:
    elements = min(max(len(survey.positions), _FEWEST_ELEMENTS), _FEW_ELEMENTS)
    return bound * elements / _FEW_ELEMENTS


def _remarks(outliers: int, misfit: float, left_over: float) -> list[str]:
    """`left_over` is what could be either noise or misfit."""
    notes = []
    if outliers:
        notes.append(f"outliers were left out of the fit: {outliers} of the readings")
    if misfit > _NOTABLE_MISFIT:
        notes.append(
            f"{misfit:.1%} of the signal does not follow its codes, which costs about "
            f"{decibels(np.array(1 + misfit)):.2f} dB, or several times that in some beams if it "
            "is a stuck bit; `ttdc diagnose` may find the cause"
        )
    elif left_over > _MOST_MISFIT:
        notes.append(
            f"the fit leaves {left_over:.0%} of a random beam's power unexplained; if --average "
            "does not lower that, it is no noise, and `ttdc diagnose` may find the cause"
        )
    return notes


def _overload(survey: Survey) -> str | None:
    try:
        for varied, repeats in survey.levels_db():
            health.require_headroom(varied, float(np.median(np.abs(np.diff(repeats)))))
    except BenchError as fault:
        return str(fault)
    return None


def _bench_fault(survey: Survey) -> str | None:
    """No signal, a reading that ignores the board, or a jump: where the readings bear its mark."""
    try:
        for varied, repeats in survey.levels_db():
            if len(repeats) >= 5:
                health.require_no_jump(np.delete(repeats, health.wild_repeats(repeats)), None)
                health.require_following(varied, repeats)
    except BenchError as fault:
        return str(fault)
    return None
