"""A table's columns of frequency, phase, delay and loss, in our units and with our signs."""

import re
from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.base.arrays import Floats, decibels
from ttdcompiler.base.errors import InputError, Problems
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block
from ttdcompiler.calibration.sources.columns import Column, has_decimal_commas, numbers_in
from ttdcompiler.calibration.sources.headings import LOSS_WORDS, VALUES, Heading
from ttdcompiler.calibration.sources.sweeps import Source
from ttdcompiler.spec.values.quantities import (
    ANGLE,
    DECIBELS,
    DELAY,
    FREQUENCY,
    NUMBER,
    Dimension,
)

_DIMENSIONS = {"frequency": FREQUENCY, "delay": DELAY, "phase": ANGLE, "magnitude": DECIBELS}
_SURELY_HERTZ = 1e7  # as MHz this would be light
# Positive magnitudes with no unit are taken as dB between these. Smaller ones may be ratios, and
# larger ones an ADC's counts or millivolts.
_LARGEST_RATIO, _LARGEST_GAIN_DB = 2.0, 50.0
_MODULUS = re.compile(r"\|s\d+\||s\d+\(mag\)", re.I)  # a ratio, by custom and in Keysight's CSV
_RELATIVE_LOSS_DB = 1.0  # losses that are negative by less are relative to some state's


@dataclass
class Values:
    """One entry for each row. A row that could not be read has NaN."""

    columns: dict[str, Floats] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)


def values_of(block: Block, chosen: dict[str, Column], options: Options, source: Source) -> Values:
    """Under the keys "frequency", "delay", "phase" (S21's) and "loss", as far as they are given."""
    numeric = {role: c for role, c in chosen.items() if role in (*VALUES, "frequency")}
    commas, values = has_decimal_commas(block, numeric.values()), Values()
    read = values.columns
    for role, column in numeric.items():
        dimension = _DIMENSIONS.get(role, NUMBER)
        told_linear = role == "magnitude" and options.magnitude == "linear"
        unit = "lin" if told_linear else _unit(block, column, dimension)
        if unit == "lin":
            dimension, unit = NUMBER, ""
        read[role] = numbers_in(block, column, dimension, unit, commas, values.problems)
    if values.problems:
        return values
    if "real" in read and "imaginary" in read:
        s21 = read.pop("real") + 1j * read.pop("imaginary")
        read["phase"], read["loss"] = np.angle(s21, deg=True), -decibels(np.abs(s21) ** 2)
        read["phase"] *= -1 if options.sign == "lag" else 1
        return values
    if "delay" in read and chosen["delay"].heading.says("advance"):
        read["delay"] = -read["delay"]
    if "phase" in read and "delay" not in read:
        column = chosen["phase"]
        if not column.heading.unit and all(c[-1].isdigit() for c in block.cells(column.place)):
            source.unitless = column.heading.text
    if "phase" in read:
        read["phase"] = read["phase"] * _sign(block, chosen["phase"].heading, options, source)
    if "magnitude" in read:
        column = chosen["magnitude"]
        in_decibels = any(cell.lower().endswith("db") for cell in block.cells(column.place))
        try:
            read["loss"] = _loss(
                read.pop("magnitude"), column.heading, in_decibels, options, source
            )
        except ValueError as error:
            raise InputError(f"{block.origin}: {column.heading.text!r} {error}") from None
    return values


def _unit(block: Block, column: Column, dimension: Dimension) -> str:
    heading = column.heading
    if heading.rescaled:
        unit = heading.unit or dimension.example.split()[-1]
        raise InputError(
            f"{block.origin}: {heading.text!r} seems to hold a multiple of the {heading.role}; "
            f"convert its cells to the plain {heading.role} of one pass, or pass --column "
            f'"{heading.text}={heading.role} ({unit})" if they are that already'
        )
    bare = [cell for cell in block.cells(column.place) if cell[-1:].isdigit() and cell.strip("0.,")]
    if heading.unit or not bare or dimension is NUMBER:
        return heading.unit
    if dimension.bare_unit and not heading.strange_words:
        return ""
    if dimension is FREQUENCY and all(_is_hertz(cell) for cell in bare):
        return "Hz"
    usual = dimension.example.split()[-1]
    mend = f'if it is in {usual}, pass --column "{heading.text}={heading.role} ({usual})"'
    if dimension is DECIBELS:
        mend += ", and if it is proportional to a voltage, --magnitude linear"
    raise InputError(
        f"{block.origin}: {heading.text}: has no unit that we know ({', '.join(dimension.units)}); "
        f"put one in its heading; or {mend}"
    )


def _is_hertz(cell: str) -> bool:
    try:
        return float(cell) >= _SURELY_HERTZ
    except ValueError:
        return False


def _sign(block: Block, heading: Heading, options: Options, source: Source) -> int:
    """What turns the column into S21's phase."""
    if options.sign:
        return -1 if options.sign == "lag" else 1
    if heading.says("lag") and heading.says("lead", "negative"):
        raise InputError(
            f"{block.origin}: in {heading.text!r} a lag may be positive, or negative as in S21; "
            "pass --sign lag for the first or --sign s21"
        )
    if heading.says("lag", "delay", "length"):
        return -1
    if not heading.parameter and not heading.says("lead", "advance"):
        source.unsigned = heading.text
    return 1


def _loss(
    values: Floats, heading: Heading, in_decibels: bool, options: Options, source: Source
) -> Floats:
    """Raises ValueError with both readings, where there are two."""
    low, high = float(values.min()), float(values.max())
    if options.magnitude == "linear" or (heading.unit == "lin" and not options.magnitude):
        if low < 0:
            raise ValueError("is negative, so it is no ratio; pass --magnitude gain or loss")
        return -decibels(values**2)
    if options.magnitude:
        return values if options.magnitude == "loss" else -values
    if not heading.says(*LOSS_WORDS):
        plausible_gain = _LARGEST_RATIO < high <= _LARGEST_GAIN_DB
        if not (heading.unit or in_decibels) and low > 0 and not plausible_gain:
            if high <= 1 and _MODULUS.fullmatch(heading.text):
                source.notes.append(
                    f"{heading.text!r} was read as a ratio of voltages; if it is in dB, pass "
                    "--magnitude gain"
                )
                return -decibels(values**2)
            raise ValueError(
                f"has no unit, and {low:g} may be a ratio of voltages, which is "
                f"{20 * np.log10(low):z.1f} dB, or a gain in dB; pass --magnitude linear or "
                "--magnitude gain"
            )
        return -values
    if high > 0 or low > -_RELATIVE_LOSS_DB:
        return values
    insertion_loss = heading.says("il", "insertion")
    if (insertion_loss and high < 0) or not (insertion_loss or heading.says("loss")):
        source.notes.append(
            f"{heading.text!r} is negative throughout, and was read as S21 in dB, so as loss; if "
            "the part has gain, pass --magnitude loss"
        )
        return -values
    raise ValueError(
        f"is nowhere positive, and {low:g} may be S21 in dB, which is {-low:g} dB of loss, or a "
        f"negative loss, which is {-low:g} dB of gain; pass --magnitude gain for the first, or "
        "--magnitude loss for the second"
    )
