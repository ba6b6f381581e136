"""Is a measurement that departs from its drawing misread, or is the hardware just so?

Real parts depart from their drawings, which is why they are measured. But they do not, by chance,
fit the drawing under another reading of their labels, or fit another layer. So a departure is a
question if such a rival reading explains it, or if it is too large for any real part, and a note
if not.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.checks.comparison import Behaviour, Comparison, compare
from ttdcompiler.calibration.checks.doubt import Doubt, question
from ttdcompiler.calibration.checks.physics import name_of
from ttdcompiler.calibration.checks.sense import active_low_bits, sense_doubts
from ttdcompiler.calibration.numbering import from_gray, whole_codes
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement
from ttdcompiler.spec.hardware.placing import KIND_OF_SETTING, codes_through

# A rival must fit well, and so much better that noise cannot have chosen it. Lower figures ask
# less often, and let slighter misreadings through.
_WORTH_A_RIVAL, _GOOD_FIT, _BETTER = 0.05, 0.2, 3
_PLAINLY_OFF = 0.25  # the misfit from which a departure gets a note of its own
# Steps beyond these multiples of nominal are no tolerance. A shifter may well fall short of its
# circle, but cannot go round it twice.
_LARGEST_STEP = {"deg": 1.8, "s": 3, "dB": 1.8}
_SMALLEST_STEP = {"deg": 1 / 10, "s": 1 / 3, "dB": 1 / 3}

_READ_AS = {
    "code": "decimal codes", "bin": "binary", "bin-lsb": "binary with the lowest bit first",
    "hex": "hexadecimal", "deg": "degrees", "ps": "picoseconds", "ns": "nanoseconds", "db": "dB",
    "rank": "a running count", "volts": "control values", "gray": "a Gray code",
}  # fmt: skip


def state_doubts(
    measurement: Measurement, behaviour: Behaviour, group: Layer | Panel, board: Board
) -> Iterator[Doubt]:
    codes = np.array(measurement.codes)
    own = compare(behaviour, codes, group)
    if not own.spread:
        return
    misread = _other_layer(measurement, behaviour, own, group, board)
    misread = misread or _settings_as_ranks(measurement, behaviour, own, group)
    if not misread and own.is_off:
        misread = (
            _other_labels(measurement, behaviour, own, group)
            or _pin_levels(measurement, behaviour, own, group)
            or _antennas_as_states(measurement, own, group, board)
            or _wrong_size(measurement, behaviour, own, group)
        )
    if misread:
        yield misread
    elif own.is_off and len(strays := own.strays):
        names = ", ".join(name_of(measurement, measurement.states[row]) for row in strays[:4])
        yield Doubt(
            f"all but {len(strays)} of its states fit {group.name!r}; check the labels of {names}, "
            "which are used as measured"
        )
    elif own.is_off and own.misfit > _PLAINLY_OFF:
        yield Doubt(f"{_departure(own, group)}; it is used as measured")
    yield from sense_doubts(measurement, own, group)


def _departure(own: Comparison, group: Layer | Panel) -> str:
    if not own.is_orderly and np.ptp(own.measured) > np.ptp(own.nominal) / 10:
        return f"its states do not follow the codes of {group.name!r}"
    span_differs_by = abs(np.ptp(own.measured) / np.ptp(own.nominal) - 1)
    if span_differs_by < own.scatter / own.spread:
        return f"its states lie {own.show(own.scatter)} RMS from the even steps of {group.name!r}"
    return (
        f"its states span {own.show(float(np.ptp(own.measured)))} where the same codes of "
        f"{group.name!r} span {own.show(float(np.ptp(own.nominal)))}"
    )


def _beats(rival: Comparison, own: Comparison) -> bool:
    return bool(rival.spread) and rival.misfit < min(_GOOD_FIT, own.misfit / _BETTER)


def _other_layer(
    measurement: Measurement,
    behaviour: Behaviour,
    own: Comparison,
    group: Layer | Panel,
    board: Board,
) -> Doubt | None:
    codes = np.array(measurement.codes)
    unaimed = "kind" in measurement.guessed and not (measurement.layer or measurement.part)
    for other in board.groups.values():
        states = 1 << other.cell_count
        same_part = measurement.part and (other.part or "").lower() == measurement.part.lower()
        if other is group or codes.max() >= states or (same_part and other.kind == group.kind):
            continue
        plainly_off = own.is_off and own.misfit > _PLAINLY_OFF
        complete = unaimed and len(codes) == states != 1 << group.cell_count
        if not plainly_off and not complete:
            continue
        rival = compare(behaviour, codes, other)
        if plainly_off and _beats(rival, own):
            text = f"{_departure(own, group)}, and they fit {other.name!r}"
        elif complete and rival.spread and rival.misfit < _GOOD_FIT:
            text = f"its states fit some codes of {group.name!r}, and all codes of {other.name!r}"
        else:
            continue
        kind = " --kind gain" if other.kind == "gain" else ""
        mend = f"if they are that layer's, run `ttdc calibrate` with --layer {other.name}{kind}"
        return question("kind", text, mend)
    return None


def _other_labels(
    measurement: Measurement, behaviour: Behaviour, own: Comparison, group: Layer | Panel
) -> Doubt | None:
    if own.misfit < _WORTH_A_RIVAL:
        return None
    readings = dict(_readings(measurement, group))
    rivals = {name: compare(behaviour, codes, group) for name, codes in readings.items()}
    fitting = [name for name, rival in rivals.items() if _beats(rival, own)]
    if not fitting:
        return None
    best = min(fitting, key=lambda name: rivals[name].misfit)
    return _relabelled(measurement, _departure(own, group), best, readings[best])


def _pin_levels(
    measurement: Measurement, behaviour: Behaviour, own: Comparison, group: Layer | Panel
) -> Doubt | None:
    """Where only some pins are active low. Where all are, the sense turns and nothing else."""
    mask, codes = active_low_bits(group), np.array(measurement.codes)
    if not mask or not _beats(compare(behaviour, codes ^ mask, group), own):
        return None
    return question(
        "step",
        f"{_departure(own, group)}, but they fit if the labels are the levels of the pins, of "
        f"which some are active low, so that {measurement.states[0].label} is code "
        f"{codes[0] ^ mask}",
        "if they are, label the states by their codes, or run `ttdc calibrate` with --map",
    )


def _settings_as_ranks(
    measurement: Measurement, behaviour: Behaviour, own: Comparison, group: Layer | Panel
) -> Doubt | None:
    """Bare degrees are numbered in order, so a missing state shifts the codes after it. That is
    too slight for a misfit to show, but control values do not fit as degrees by chance."""
    if measurement.labels != "volts":
        return None
    for reading, codes in _readings(measurement, group):
        differs = reading in KIND_OF_SETTING and np.ptp(codes - measurement.codes)
        if differs and compare(behaviour, codes, group).misfit < min(own.misfit, _GOOD_FIT / 2):
            return _relabelled(measurement, "its states were numbered in order", reading, codes)
    return None


def _relabelled(measurement: Measurement, departure: str, reading: str, codes: Ints) -> Doubt:
    row = int(np.abs(codes - measurement.codes).argmax())
    return question(
        "step",
        f"{departure}, but they fit if the labels are {_READ_AS[reading]}, so that "
        f"{measurement.states[row].label} is code {codes[row]} and not {measurement.codes[row]}",
        f"if they are, run `ttdc calibrate` with --labels {reading}",
    )


def _readings(measurement: Measurement, group: Layer | Panel) -> Iterator[tuple[str, Ints]]:
    """The codes under each reading that the labels and the part allow."""
    labels = [state.label for state in measurement.states]
    for reading in ("code", "bin", "hex", *KIND_OF_SETTING, "rank", "bin-lsb", "gray"):
        with suppress(ValueError, OverflowError, InputError):
            if reading in KIND_OF_SETTING:
                codes = codes_through(group, reading, labels)
            elif reading == "rank":
                codes = np.argsort(np.argsort(measurement.codes)).tolist()
            elif reading == "gray":
                codes = [from_gray(code) for code in measurement.codes]
            else:
                codes = whole_codes(labels, reading)
            possible = min(codes) >= 0 and max(codes) < 1 << group.code_bits
            if possible and len(set(codes)) == len(codes):
                yield reading, np.array(codes)


def _antennas_as_states(
    measurement: Measurement, own: Comparison, group: Layer | Panel, board: Board
) -> Doubt | None:
    codes = measurement.codes
    one_each = max(codes) <= board.antennas and len(codes) >= max(3, board.antennas - 1)
    bare = measurement.labels in ("code", "rank") and measurement.index is None
    # A few random phases often lie near some steep line, so a steep one must fit more closely.
    steep = abs(own.scale) > _LARGEST_STEP[own.unit]
    regular = own.scatter <= own.measured.std() / (20 if steep else 4)
    if not (one_each and bare) or regular or own.misfit < _PLAINLY_OFF:
        return None
    text = f"{_departure(own, group)}, and they are numbered like the {board.antennas} antennas"
    return question("kind", text, "if they are paths, run `ttdc calibrate` with --kind path")


def _wrong_size(
    measurement: Measurement, behaviour: Behaviour, own: Comparison, group: Layer | Panel
) -> Doubt | None:
    size = float(own.measured.std()) / own.spread
    plausible = _SMALLEST_STEP[own.unit] <= size <= _LARGEST_STEP[own.unit]
    if plausible and not _counts_otherwise(measurement.codes, size, group):
        return None
    text = _departure(own, group)
    if size < _SMALLEST_STEP[own.unit] and measurement.kind != group.kind:
        return question(
            "kind",
            f"it is a measurement of {measurement.kind}, and {group.name!r} sets a {group.kind}: "
            + text,
            "run `ttdc calibrate` with the --layer that it is of, or with --kind path",
        )
    if measurement.labels == "volts" and np.ptp(own.measured) > np.ptp(own.nominal) / 30:
        return None  # control values have no nominal step
    return question(
        "step",
        f"{text}, which is {size:.3g} times as much",
        "if the labels are not the codes, run `ttdc calibrate` with --map, or with --labels deg, "
        "ps or db if the names or the table give such settings too; if a unit is wrong, correct "
        "it; if the part differs, correct the board and name it with --board",
    )


def _counts_otherwise(codes: list[int], size: float, group: Layer | Panel) -> bool:
    """Whether the labels may count every second code, say, or be codes shifted in a word."""
    factor = max(size, 1 / size)
    if round(factor) < 2 or abs(factor / round(factor) - 1) > 0.1:
        return False
    if size > 1:
        return (max(codes) - min(codes)) * round(factor) < 1 << group.cell_count
    return all(code % round(factor) == 0 for code in codes)
