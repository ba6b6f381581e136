"""The probe: the antenna through which an instrument hears the board."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ttdcompiler.base.errors import InputError
from ttdcompiler.spec.designs.design import Source, parse_angles
from ttdcompiler.spec.values.model import validate

Places = str | float | Mapping[str, object] | Sequence[object]
"""One probe or several, in the forms that `parse_probes` takes."""

_MOST_PROBES = 64
_LENGTH_UNIT = re.compile(r"[\d.]\s*(?:[kcmuµ]?m|in|mil)\s*$", re.I)
_FORMS = "an angle such as 20, ANGLE/ELEVATION such as 20/10, or a position such as 0.1m,0m,2m"


class Probe(Source):
    """A direction in degrees, or a position in metres, in the board's own axes."""

    def __str__(self) -> str:
        if self.position:
            return "(" + ", ".join(f"{part:g}" for part in self.position) + ") m"
        if self.elevation:
            return f"{self.angle:g} deg, elevation {self.elevation:g} deg"
        return f"{self.angle:g} deg"

    def as_flag(self) -> str:
        """The text that `--probe` takes for this place."""
        if self.position:
            return ",".join(f"{part!r}m" for part in self.position)
        return f"{self.angle:g}/{self.elevation:g}" if self.elevation else f"{self.angle:g}"

    def as_aim(self) -> dict[str, object]:
        """The keywords of `compile_design` that point a beam here."""
        if self.position:
            return {"focus": list(self.position)}
        return {"angle": self.angle, "elevation": self.elevation}


def parse_probes(given: object, flag: str = "--probe") -> tuple[Probe, ...]:
    """From text as typed, numbers of degrees, tables like `[source]`, or a list of these.

    Within a list, a list of three numbers is a position in metres.
    """
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    items: list[object] = list(given) if isinstance(given, list | tuple | range) else [given]
    if given is None or not items:
        raise InputError(f"{flag}: missing; give {_FORMS}")
    if len(items) == 3 and any(_is_length(item) and "," not in str(item) for item in items):
        items = [items]
    try:
        probes = tuple(probe for item in items for probe in _probes(item))
    except (ValueError, InputError) as error:
        cause = str(error).split("\n")[0].removeprefix(": ")
        raise InputError(f"{flag}: {cause} (a place is {_FORMS})") from None
    if len(probes) > _MOST_PROBES:
        raise InputError(f"{flag}: gives {len(probes):,} places; the limit is {_MOST_PROBES}")
    return probes


def _is_length(item: object) -> bool:
    return isinstance(item, str) and bool(_LENGTH_UNIT.search(item))


def _probes(item: object) -> list[Probe]:
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if isinstance(item, Probe):
        return [item]
    if isinstance(item, Mapping):
        return [validate(Probe, dict(item), "")]
    if isinstance(item, str) and any(_is_length(part) for part in item.split(",")):
        item = item.split(",")
    if isinstance(item, list | tuple):
        position = [part if isinstance(part, str) else f"{part} m" for part in item]
        return [validate(Probe, {"position": position}, "")]
    if isinstance(item, str) and "/" in item:
        angle, _, elevation = item.partition("/")
        return [validate(Probe, {"angle": angle, "elevation": elevation}, "")]
    return [Probe(angle=angle) for angle in parse_angles(item)]
