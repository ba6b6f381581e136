"""What a meter's numbers mean. Each function raises ValueError for what is no reading."""

import re

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.spec.values.quantities import plain_minus

SILENCE_MW = 1e-20  # a sensor under its range reads zero, less, or minus infinity

_SCPI_NOT_A_NUMBER = 9.91e37
_SCPI_INFINITY = 9.9e37
_MOST_DBM = 100.0
_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
_WITH_UNIT = re.compile(rf"(?<![\w.,])({_NUMBER})\s*(dBm|dBFS|dB|mW|W)\b", re.I)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d+\s*[A-Za-z]*\s*$)")


class NotANumber(ValueError):
    """The meter says that it has no result. Another try may have one."""


def numbers_in(text: str) -> Floats:
    """Numbers apart by commas, spaces or brackets, and nothing else."""
    return np.array([float(word) for word in re.findall(r"[^\s,;\[\]()]+", plain_minus(text))])


def milliwatts_in(text: str) -> Floats:
    """[1] from a line that is a number of dBm, or that holds one number with its unit."""
    line = plain_minus(text).strip()
    if line.count(",") == 1 and "." not in line:
        line = _DECIMAL_COMMA.sub(".", line)
    if len(found := _WITH_UNIT.findall(line)) == 1:
        number, unit = found[0]
        return milliwatts(float(number), {"w": "W", "mw": "mW"}.get(unit.lower(), "dBm"))
    return milliwatts(float(line), "dBm")


def milliwatts(value: float, unit: str) -> Floats:
    _require_valid(np.array([max(value, 0.0) if value < 0 else value]))
    if unit != "dBm":
        return np.array([max(value * (1e3 if unit == "W" else 1.0), SILENCE_MW)])
    if value > _MOST_DBM:
        raise ValueError(f"{value:g} is too high for dBm")
    return np.array([max(10 ** (value / 10), SILENCE_MW)])


def sweep(pairs: Floats, points: int) -> Complexes:
    """[frequency] from re, im, re, im, ..."""
    _require_valid(np.abs(pairs))
    if len(pairs) != 2 * points:
        raise ValueError(f"it has {len(pairs)} numbers, and {points} points need {2 * points}")
    return np.asarray(pairs[::2] + 1j * pairs[1::2])


def _require_valid(sizes: Floats) -> None:
    if np.any(np.isnan(sizes) | np.isclose(sizes, _SCPI_NOT_A_NUMBER, rtol=1e-4)):
        raise NotANumber
    if np.any(sizes > _SCPI_INFINITY / 2):
        raise BenchError(
            "overload: the instrument reports a reading past its range\n"
            "Put an attenuator before it, or lower the source's power."
        )
