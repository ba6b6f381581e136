"""What a column's heading means: `Phase Shift (deg)`, `IL (dB)`, `db:Trc1_S21`, `S21(DEG)`.

A heading is taken as a bag of words, since every maker orders and brackets them differently.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from ttdcompiler.calibration.labels import (
    ANTENNA_WORDS,
    STATE_WORDS,
    UNITS,
    VOLTAGE_WORDS,
)
from ttdcompiler.calibration.sources.networks import Ports
from ttdcompiler.spec.values.quantities import FREQUENCY, plain_minus

KEYS = ("state", "setting", "antenna", "device", "chain", "opt")
VALUES = ("phase", "delay", "magnitude", "real", "imaginary")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS_OF = {
    "frequency": _words("thz ghz mhz khz hz"),
    "delay": _words("s sec ms us ns nsec ps psec fs"),
    "phase": _words("deg degree degrees degs rad radian radians"),
    "magnitude": _words("db dbi lin linear u"),
}
_SPELLINGS = {"radian": "rad", "radians": "rad", "degs": "deg", "linear": "lin", "u": "lin"}
_SPELLINGS |= {"binary": "bin", "bits": "bin", "hexadecimal": "hex", "decimal": "dec"}
_SPELLINGS |= {"volt": "v", "volts": "v"}
LOSS_WORDS = _words("loss il attenuation atten att attn")
_NAMES_OF = {
    "frequency": _words("frequency freq frequencies stimulus f"),
    "delay": _words("delay delays gd ttd tau advance"),
    "phase": _words("phase phases lag lead ang cang angle arg pha"),
    "magnitude": LOSS_WORDS | _words("gain mag magnitude amplitude amp abs logmag mlog mlin"),
    "real": _words("re real"),
    "imaginary": _words("im imag imaginary"),
}
_NOMINAL = _words(
    "desired nominal ideal theoretical theory target set commanded programmed expected requested"
)
# What is to be added to a path, which is the opposite of its response.
_CORRECTIONS = _words(
    "correction corrections corr compensation comp cal calibration trim adjust adjustment adj "
    "weight weights deskew add apply applied required needed"
)
# Figures about a response, which are not the response.
_DERIVED = _CORRECTIONS | _words(
    "error err rms std stdev sigma ripple return rl vswr swr deviation noise "
    "max min limit imbalance isolation uncertainty imp impedance flatness variation tolerance "
    "step lsb scan steering beam mem memory dbm settling switching dwell"
)
_FILLER = _words(
    "in at of log group time insertion shift relative rel measured meas actual unwrapped "
    "wrapped unwrap trc tr trace transmission normalized normalised offset absolute total"
)
_FUSED = re.compile(r"\b(group|time|insertion|phase)(?=delay|loss|phase|shift)")
_PARAMETER = re.compile(r"(?<![a-z])s(?:[(\[]?(\d\d?),\s?(\d\d?)[)\]]?|(\d)(\d)(?!\d))")
_NAMED_PORTS = re.compile(r"(?<![a-z])st?\(([^(),]+),([^(),]+)\)")  # HFSS's St(Out_T1,In_T1)
_FACTOR = r"(?:0?[.,]0*1|(?:1/)?10+|1e[+-]?\d+|10\^-?\d+|2?\s*(?:π|pi))"
_SCALABLE = r"(?:deg|degrees|rad|[pnum]?s|db)"
# The cells are not the quantity itself: `(0.1 deg)`, `deg x10`, `-Phase`, `Round-trip delay`.
_RESCALED = re.compile(
    rf"[(\[]\s*[x*]?\s*{_FACTOR}\s*[x*]?\s*{_SCALABLE}\s*[)\]]"
    rf"|(?<![a-z]){_SCALABLE}[\s)\]]*[x*/]\s*{_FACTOR}(?![\da-z.])"
    r"|^-(?=[a-z])|round[\s_-]*trip|(?:two|2)[\s_-]*way"
)
_RATE = re.compile(rf"(?<![a-z]){_SCALABLE}\s*(?:/|per)\s*(?:[cm]?m|ft|in|[kmg]hz|v|bit)\b")
_AT = re.compile(r"(?<![a-z\d.])(\d+(?:[.,]\d+)?)[\s_]*([kmgt]?hz)(?![a-z])")
_MEASURED_AT = re.compile(rf"(?:@|\b(?:at|f|f0|fc|freq|frequency|cw))[\s:=]*{_AT.pattern}")
_TAG = re.compile(
    r"\s-\s+(\w+\s*=.*)$"
    r"|(?<![a-z])((?:state|code|antenna|ant|element|channel|ch|port)[\s_=#]*\d+)(?![\d.]|-\d)"
)
_LONGEST_HEADING = 300


@dataclass(frozen=True)
class Heading:
    text: str
    role: str | None = None  # one of KEYS or VALUES, or "frequency" or "file"
    unit: str = ""
    words: frozenset[str] = frozenset()
    parameter: Ports | None = None
    at_hz: float | None = None  # `Phase at 2.4 GHz`
    tag: str = ""  # in a table with a column for each state, the words that name the state
    rescaled: bool = False  # it gives a multiple of the quantity

    @property
    def corrected(self) -> str | None:
        """The quantity, if the column holds corrections of a phase or a delay."""
        quantity = _quantity_of(set(self.words))
        return quantity if self.words & _CORRECTIONS and quantity in ("phase", "delay") else None

    def says(self, *words: str) -> bool:
        return not self.words.isdisjoint(words)

    @property
    def strange_words(self) -> frozenset[str]:
        known = _FILLER.union(*_UNITS_OF.values(), *_NAMES_OF.values(), ANTENNA_WORDS)
        return self.words - known


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading:
    rest = re.sub("dB|[kKMGT]Hz|mV", lambda unit: unit[0].lower(), text[:_LONGEST_HEADING])
    rest = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", rest).lower()
    rest = re.sub("[°º˚]", " deg ", re.sub("[µμ]", "u", rest)).replace("v/v", "lin")
    rest = rest.replace("(%)", " percent ").replace("[%]", " percent ")
    if _RATE.search(rest):  # `Loss (dB/m)` is about a response, and is not one
        return Heading(text)
    tag, parameter, at_hz = "", None, None
    rescaled = bool(_RESCALED.search(plain_minus(rest).replace("\u00d7", "x")))
    if match := _NAMED_PORTS.search(rest):
        parameter, rest = _ports_called(match[1], match[2]), rest.replace(match[0], " ")
    if match := _TAG.search(rest):
        tag, rest = match[1] or match[2], rest.replace(match[0], " ")
    if match := _PARAMETER.search(rest):
        parameter = (int(match[1] or match[3]), int(match[2] or match[4]))
        rest = rest.replace(match[0], " ")
    if match := _AT.search(rest):
        at_hz, rest = _hertz(match[1], match[2]), rest.replace(match[0], " ")
    words = re.findall("[a-z]+", _FUSED.sub(r"\1 ", rest))
    role = _role_of(words, parameter is not None)
    if role == "magnitude" and re.match(r"mag[(:]", rest):  # HFSS's and R&S's names for linear
        words.append("lin")
    unit = _unit_of(words, role)
    return Heading(text, role, unit, frozenset(words), parameter, at_hz or None, tag, rescaled)


def frequency_in_title(title: str) -> float | None:
    """`Measured at 5.8 GHz`, `Frequency: 5.8 GHz`; but not if the title has other frequencies."""
    title = title.lower()
    named = _MEASURED_AT.search(title)
    if not named or len(set(_AT.findall(title))) > 1:
        return None
    return _hertz(named[1], named[2])


def _hertz(digits: str, unit: str) -> float:
    return float(digits.replace(",", ".")) * float(FREQUENCY.scale(unit))


def _ports_called(out: str, into: str) -> Ports:
    """By their numbers. Names that those do not tell apart are a transmission all the same."""
    numbers = [int([*re.findall(r"\d{1,3}", name), "1"][0]) for name in (out, into)]
    if numbers[0] == numbers[1] and out.strip() != into.strip():
        return 2, 1
    return numbers[0], numbers[1]


def _role_of(words: list[str], of_parameter: bool) -> str | None:
    bag = set(words)
    quantity = _quantity_of(bag)
    if bag & _DERIVED and not (bag & _DERIVED <= _CORRECTIONS and _names_a_key(bag, quantity)):
        return None
    if quantity in VALUES:
        nouns = [word for word in words if word in STATE_WORDS or word in _NAMES_OF[quantity]]
        if bag & _NOMINAL or "setting" in bag:
            return "setting"
        # `Phase State (deg)` is a state, and `State Phase (deg)` is a phase.
        if not (nouns and nouns[-1] in STATE_WORDS) or "of" in bag:
            return quantity
    if quantity == "frequency":
        return quantity
    if bag & {"file", "filename"} or words == ["name"]:
        return "file"
    for role in ("chain", "device", "opt"):
        if role in bag:
            return role
    if bag & STATE_WORDS - {"st"} or bag & {"binary", "bin", "bits", "hex", "decimal"}:
        return "state"
    if bag & VOLTAGE_WORDS or (bag & _NOMINAL and bag & UNITS.keys()):
        return "setting"
    if bag & ANTENNA_WORDS - {"out", "output", "el"} and not of_parameter:
        return "antenna"
    by_unit = (role for role in ("phase", "delay") if bag & _UNITS_OF[role])
    if of_parameter:  # `S21(DEG)`, `S21(s)`, `S21`: the unit says which part of it
        return next(by_unit, "magnitude" if bag <= _UNITS_OF["magnitude"] | _FILLER else None)
    if len(bag) == 2 and bag & {"measured", "meas", "actual"}:  # `Measured (deg)`
        return next((role for role in by_unit if not bag & {"s", "sec", "ms"}), None)
    return None


def _names_a_key(bag: set[str], quantity: str | None) -> bool:
    """`Applied Voltage` and `Applied Code` are labels, and no corrections."""
    return quantity is None and "applied" in bag


def _quantity_of(bag: set[str]) -> str | None:
    named = [role for role, names in _NAMES_OF.items() if bag & names]
    if {"electrical", "length"} <= bag:
        named = ["delay", "phase"]
    if named == ["delay", "phase"]:  # `Phase Delay`
        return "phase" if bag & _UNITS_OF["phase"] else "delay"
    if "frequency" in named and len(named) > 1:  # `Phase at f0`
        named.remove("frequency")
    if named == ["frequency"] and "f" in bag and not bag <= _UNITS_OF["frequency"] | {"f"}:
        return None  # `Temperature (F)`
    return named[0] if named else None


def _unit_of(words: list[str], role: str | None) -> str:
    if role in KEYS:
        unit = next((word for word in reversed(words) if word in UNITS), "")
        return _SPELLINGS.get(unit, unit) or ("v" if VOLTAGE_WORDS.intersection(words) else "")
    if role == "magnitude" and {"log", "logmag", "mlog"}.intersection(words):
        return "db"
    if role == "magnitude" and "mlin" in words:
        return "lin"
    # The last, since HFSS may give `ang_deg(...) [rad]`.
    unit = next((word for word in reversed(words) if word in _UNITS_OF.get(role or "", ())), "")
    return _SPELLINGS.get(unit, unit)


def near_miss(heading: Heading) -> tuple[str, str] | None:
    """The role and the word that an unknown heading may be a misspelling of."""
    from difflib import get_close_matches

    known = {"state": "state", "antenna": "antenna", "frequency": "frequency", "delay": "delay"}
    known |= {"phase": "phase", "loss": "magnitude", "gain": "magnitude"}
    if heading.role or heading.words & _DERIVED:
        return None
    for word in sorted(heading.words):
        if close := get_close_matches(word, known, n=1, cutoff=0.75):
            role = known[close[0]]
            if role in KEYS or heading.words & _UNITS_OF[role]:
                return role, close[0]
    return None
