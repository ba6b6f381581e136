"""Numbers with units, as people type them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_QUANTITY = re.compile(r"([+-]?)\s*((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?)\s*(\D*)", re.I)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")
_UNIT_SPELLINGS = {"µ": "u", "μ": "u", "°": "deg", "º": "deg", "˚": "deg", " ": ""}
_UNIT_WORDS = {"degree": "deg", "degrees": "deg", "sec": "s", "psec": "ps", "nsec": "ns"}


def plain_minus(text: str) -> str:
    return text.translate(_DASHES)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `units` gives each unit in the base unit, largest first."""

    name: str
    units: Mapping[str, str]
    example: str
    low: float
    high: float
    bare_unit: str | None = None  # the unit of a plain number, where that is not ambiguous

    def parse(self, value: object) -> float:
        """The value in base units. Raises ValueError with the mend."""
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError(f'expected the {self.name}, such as "{self.example}"')
        text = plain_minus(str(value)).strip()
        match = _QUANTITY.fullmatch(text) if len(text) < 80 else None
        if not match:
            raise ValueError(
                f'{text[:40]!r} is not a finite {self.name}; write it like "{self.example}"'
            )
        sign, digits, unit = match.groups()
        if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
            raise ValueError(
                f"the comma in {text!r} may mark decimals or thousands; use a point or no mark"
            )
        number = Decimal(sign + digits.replace(",", "."))
        if not unit and self.bare_unit is None and number:
            raise ValueError(
                f'{text} has no unit; write it like "{self.example}" ({", ".join(self.units)})'
            )
        result = self._convert(number, unit or self.bare_unit or next(iter(self.units)))
        if not self.low <= result <= self.high:
            raise ValueError(
                f"{text} is out of range; give {self.show(self.low)} to {self.show(self.high)}"
            )
        return result + 0.0

    def scale(self, unit: str) -> Decimal:
        key = " ".join(unit.split()).lower()
        for spelling, plain in _UNIT_SPELLINGS.items():
            key = key.replace(spelling, plain)
        key = _UNIT_WORDS.get(key, key)
        for name, scale in self.units.items():
            if name.lower() == key:
                return Decimal(scale)
        raise ValueError(f"{unit!r} is not a unit of {self.name}; use {', '.join(self.units)}")

    def has_unit(self, unit: str) -> bool:
        try:
            self.scale(unit)
        except ValueError:
            return False
        return True

    def _convert(self, number: Decimal, unit: str) -> float:
        return float(number * self.scale(unit))

    def exact(self, value: float) -> str:
        """Text that `parse` turns back into the very same float."""
        unit = self._unit_for(value)
        number = (Decimal(repr(value)) / Decimal(self.units[unit])).normalize()
        return f"{number:f} {unit}" if abs(number.adjusted()) < 16 else f"{number:e} {unit}"

    def show(self, value: float, digits: int = 6) -> str:
        unit = self._unit_for(value)
        return f"{value / float(self.units[unit]):.{digits}g} {unit}"

    def _unit_for(self, value: float) -> str:
        if self.bare_unit is not None:
            return self.bare_unit
        for unit, scale in self.units.items():
            if abs(value) >= float(scale) and Decimal(scale).as_tuple().digits == (1,):
                return unit
        return self.example.split()[-1]


class _Delay(Dimension):
    def _unit_for(self, value: float) -> str:
        return "ps" if abs(value) < 1e-9 else super()._unit_for(value)


class _Length(Dimension):
    def _unit_for(self, value: float) -> str:
        return "m" if abs(value) >= 1 or not value else "mm"


class _Power(Dimension):
    def _convert(self, number: Decimal, unit: str) -> float:
        if unit.strip() == "MW":
            raise ValueError('"MW" means megawatts; for milliwatts write "mW"')
        reference = {"dbm": -30.0, "dbw": 0.0}.get(unit.replace(" ", "").lower())
        if reference is None:
            return super()._convert(number, unit)
        return math.pow(10, min(float(number) + reference, 400) / 10)


FREQUENCY = Dimension(
    "frequency", {"THz": "1e12", "GHz": "1e9", "MHz": "1e6", "kHz": "1e3", "Hz": "1"},
    "28 GHz", 0, 1e15,
)  # fmt: skip
DELAY = _Delay(
    "delay", {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12", "fs": "1e-15"},
    "0.5 ps", -3600, 3600,
)  # fmt: skip
LENGTH = _Length(
    "length",
    {"km": "1e3", "m": "1", "in": "0.0254", "cm": "1e-2", "mm": "1e-3", "mil": "2.54e-5",
     "um": "1e-6"},
    "14 mm", -1e8, 1e8,
)  # fmt: skip
POWER = _Power(
    "power", {"W": "1", "mW": "1e-3", "uW": "1e-6", "dBm": "0", "dBW": "0"}, "10 mW", 1e-30, 1e9
)
ANGLE = Dimension("angle", {"deg": "1", "rad": repr(180 / math.pi)}, "45 deg", -1e9, 1e9, "deg")
DECIBELS = Dimension("level", {"dB": "1", "dBi": "1"}, "1 dB", -400, 400, "dB")
VOLTAGE = Dimension("voltage", {"V": "1", "mV": "1e-3"}, "3.3 V", 0, 100)
FRACTION = Dimension("percentage", {"%": "0.01"}, "5 %", 0, 1)
NUMBER = Dimension("number", {"": "1", "V": "1"}, "12", -1e15, 1e15, "")
