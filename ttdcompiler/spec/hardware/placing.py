"""What only the board can say about a measurement: which code or antenna each label means.

`ttdc calibrate` often runs with no board in sight. It then stores the labels as they were
written, with stand-in codes, and says what it had to guess. Here the board settles both.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints
from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.defects import groups_measured_by
from ttdcompiler.spec.hardware.measured import Guess, Measurement

KIND_OF_SETTING = {"deg": "phase", "ps": "delay", "ns": "delay", "db": "gain"}
UNIT_OF_SETTING = {"deg": "deg", "ps": "ps", "ns": "ns", "db": "dB"}


def placed(measurements: Iterable[Measurement], board: Board) -> tuple[Measurement, ...]:
    """The measurements with this board's codes, antennas, devices and chains."""
    problems, settled = Problems(), []
    for measurement in _with_places_counted(list(measurements), board):
        with problems.gather(f"calibration {measurement.source!r}: "):
            settled.append(_with_codes(measurement, board))
    problems.raise_any()
    return tuple(settled)


def nominal_values(group: Layer | Panel, codes: Ints) -> Floats:
    """What the drawing says that each code sets: degrees, seconds or dB, by the group's kind."""
    codes = np.asarray(codes) % (1 << group.cell_count)  # a free bit has no nominal effect
    if group.kind == "phase":
        return np.asarray(codes * 360 / (1 << group.cell_count))
    if group.kind == "gain":
        return group.loss_of(codes)
    switched_in = codes[:, None] >> np.arange(group.cell_count) & 1
    return np.asarray(switched_in @ np.array(group.cell_delays))


def codes_through(group: Layer | Panel, unit: str, labels: Sequence[str]) -> list[int]:
    """The code whose nominal setting is nearest to each label. Raises ValueError with the cause."""
    shown = UNIT_OF_SETTING[unit]
    if KIND_OF_SETTING[unit] != group.kind:
        raise ValueError(f"its labels are in {shown}, and {group.name!r} sets a {group.kind}")
    settings = np.array([float(label) for label in labels])
    if not np.isfinite(settings).all():
        raise ValueError("its labels are not all numbers")
    if (settings <= 0).all():  # named after S21, where a lag and a loss are negative
        settings = -settings
    states = 1 << group.cell_count
    if unit == "deg":
        return [int(code) for code in np.round(settings % 360 * states / 360) % states]
    nominal = nominal_values(group, np.arange(states)) * {"ps": 1e12, "ns": 1e9, "db": 1}[unit]
    slack = np.diff(np.sort(nominal)).max() / 2
    for label, setting in zip(labels, settings, strict=True):
        if not nominal.min() - slack <= setting <= nominal.max() + slack:
            raise ValueError(
                f"it has a state of {label} {shown}, and {group.name!r} sets "
                f"{nominal.min():g} to {nominal.max():g} {shown}"
            )
    return [int(np.abs(nominal - setting).argmin()) for setting in settings]


def first_of(numbers: Sequence[int], count: int) -> int | None:
    """The number that the user gave to the first of `count` things, if theirs prove it."""
    low, high = min(numbers), max(numbers)
    if low == 0 or high - low + 1 == count:
        return low
    return 1 if high == count else None


def _with_places_counted(measurements: list[Measurement], board: Board) -> list[Measurement]:
    """A table's devices and chains count from 1 if that is the only way that they fit."""
    places: tuple[tuple[Guess, str], ...] = (("first-device", "index"), ("first-chain", "chain"))
    for guess, key in places:
        tables = defaultdict[object, list[int]](list)
        for at, measurement in enumerate(measurements):
            if guess in measurement.guessed and getattr(measurement, key) is not None:
                tables[measurement.source, measurement.layer, measurement.part].append(at)
        for members in tables.values():
            count = board.rf_chains
            if key == "index":
                groups = groups_measured_by(measurements[members[0]], board)
                count = min((board.shape_of(group)[1] for group in groups), default=0)
            first = first_of([getattr(measurements[at], key) for at in members], count)
            if first is None:
                continue
            for at in members:
                number = getattr(measurements[at], key) - first
                measurements[at] = _settled(measurements[at], guess, **{key: number})
    return measurements


def _settled(measurement: Measurement, guess: Guess, **changes: object) -> Measurement:
    guessed = tuple(other for other in measurement.guessed if other != guess)
    return measurement.model_copy(update={"guessed": guessed, **changes})


def _with_codes(measurement: Measurement, board: Board) -> Measurement:
    if measurement.kind == "path":
        return _with_antennas_counted(measurement, board)
    groups = groups_measured_by(measurement, board)
    if not groups or (len(groups) > 1 and not measurement.part):
        return measurement  # the board's own check says what is wrong
    versions = [_on_group(measurement, group) for group in groups]
    if any(version != versions[0] for version in versions[1:]):
        raise InputError(
            f"the layers of part {measurement.part!r} differ in their steps; "
            "run `ttdc calibrate` with --layer"
        )
    return versions[0]


def _with_antennas_counted(measurement: Measurement, board: Board) -> Measurement:
    labels = [state.label for state in measurement.states]
    if "first" not in measurement.guessed or not all(_is_count(label) for label in labels):
        return measurement
    numbers = [int(label) for label in labels]
    first = first_of(numbers, board.antennas)
    if first is None:
        return measurement
    return _settled(_recoded(measurement, [number - first for number in numbers]), "first")


def _is_count(label: str) -> bool:
    return label.isascii() and label.isdigit() and len(label) < 6


def _on_group(measurement: Measurement, group: Layer | Panel) -> Measurement:
    codes, states = measurement.codes, 1 << group.cell_count
    if measurement.labels in KIND_OF_SETTING:
        try:
            labels = [state.label for state in measurement.states]
            nearest = codes_through(group, measurement.labels, labels)
        except ValueError as error:
            raise InputError(
                f"{error}; run `ttdc calibrate` with the right --layer, or say what the labels "
                "mean with --labels code, --rank or --map"
            ) from None
        if measurement.free_bits:
            nearest = [
                new + old // states * states for new, old in zip(nearest, codes, strict=True)
            ]
        measurement = _recoded(measurement, nearest)
    elif "first" in measurement.guessed:
        if min(codes) == 1 and max(codes) in (states, states << len(group.free_fields)):
            measurement = _recoded(measurement, [code - 1 for code in codes])
        measurement = _settled(measurement, "first")
    if group.kind == "delay" and measurement.spot_hz and not measurement.fitted:
        measurement = _with_drawn_delays(measurement, group, measurement.spot_hz)
    return measurement


def _recoded(measurement: Measurement, codes: list[int]) -> Measurement:
    label_of: dict[int, str] = {}
    for code, state in zip(codes, measurement.states, strict=True):
        if code in label_of:
            raise InputError(
                f"the labels {label_of[code]} and {state.label} are both nearest to code {code}; "
                "check the part, leave one out, or give each its code with --map"
            )
        label_of[code] = state.label
    states = [
        state.model_copy(update={"code": code})
        for code, state in zip(codes, measurement.states, strict=True)
    ]
    states.sort(key=lambda state: state.code)
    return measurement.model_copy(update={"states": tuple(states)})


def _with_drawn_delays(measurement: Measurement, group: Layer | Panel, spot: float) -> Measurement:
    """A phase at one frequency has no slope, so a delay part keeps the slope of its drawing."""
    if any(state.delay_s for state in measurement.states):
        return measurement
    delays = nominal_values(group, np.array(measurement.codes)).tolist()
    states = []
    for state, delay in zip(measurement.states, delays, strict=True):
        rest = math.remainder(state.phase_deg[0] + 360 * spot * delay, 360)
        states.append(state.model_copy(update={"delay_s": delay, "phase_deg": (rest,)}))
    return measurement.model_copy(update={"states": tuple(states)})
