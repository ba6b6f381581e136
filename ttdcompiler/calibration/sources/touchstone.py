"""Touchstone files, by the IBIS Open Forum's specification, versions 1.0 to 2.1.

scikit-rf is not used here. It misreads version 1 Y, H and G data and some triangular matrices,
and takes any step back in frequency for the start of noise data.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.sources.members import Member
from ttdcompiler.calibration.sources.networks import Network, checked, from_pairs
from ttdcompiler.spec.values.quantities import plain_minus

_HERTZ = {"ghz": 1e9, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "thz": 1e12}
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_NOISE_COLUMNS = 5
_MOST_PORTS = 1025


@dataclass
class _Sections:
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)


def read_touchstone(member: Member) -> Network:
    try:
        frequencies, s = _parsed(member.text(), member.suffix)
    except ValueError as error:
        raise InputError(f"{member.origin}: {error}") from None
    return checked(Network(member.origin, member.stem, member.name, frequencies, s))


def _parsed(text: str, suffix: str) -> tuple[Floats, Complexes]:
    sections = _sections_of(text)
    keywords = sections.keywords
    if sections.options is None:
        raise ValueError("has no option line to give its units; add one like `# GHz S MA R 50`")
    if "mixed-mode order" in keywords:
        raise ValueError("holds mixed-mode data; export the single-ended S-parameters")
    unit, kind, form, references = _option_line(sections.options)
    ports = _port_count(keywords, suffix)
    outs, ins = _entries(ports, keywords)
    rows = sections.rows if "version" in keywords or ports != 2 else _without_noise(sections.rows)
    numbers, width = _numbers(" ".join(rows)), 1 + 2 * len(outs)
    if len(numbers) % width or not _lines_fit(rows, width):
        raise ValueError(
            f"its numbers do not make rows of {width}, as {ports} ports need; check that it is "
            "complete, and that its extension gives its number of ports"
        )
    table = numbers.reshape(-1, width)
    declared = keywords.get("number of frequencies")
    if declared is not None and declared.lstrip("0") != str(len(table)):
        raise ValueError(
            f"declares {declared} frequencies and holds {len(table)}, so it is cut short or was "
            "edited; export it again"
        )
    if not np.isfinite(table[:, 2::2]).all() or np.isnan(table).any():
        raise ValueError("has NaN or infinite numbers; export it again")
    if form == "ma" and ((table[:, 1::2] < 0) & (table[:, 2::2] != 0)).any():
        raise ValueError(
            "has negative magnitudes, so its form is not MA; write DB or RI in its option line"
        )
    matrix = np.zeros((len(table), ports, ports), complex)
    values = from_pairs(table[:, 1::2], table[:, 2::2], form)
    matrix[:, ins, outs] = values  # a triangle stands for its mirror image too
    matrix[:, outs, ins] = values
    if kind != "s":
        # Version 1 holds these normalized to the references already.
        ohms = _numbers(keywords.get("reference") or references) if "version" in keywords else None
        matrix = _scattering(matrix, kind, ohms)
    return table[:, 0] * _HERTZ[unit], matrix


def _sections_of(text: str) -> _Sections:
    sections, within = _Sections(), ""
    for raw in plain_minus(text).split("\n"):
        line = raw.partition("!")[0].strip()
        if not line:
            continue
        if line[0] == "[" and (keyword := _KEYWORD.match(line)):
            name = " ".join(keyword[1].lower().split())
            if within != "begin information" or name == "end information":
                within = name
                sections.keywords[name] = keyword[2]
        elif within in ("begin information", "noise data", "end"):
            continue
        elif line[0] == "#":
            if sections.options is None:  # later ones are to be ignored
                sections.options = line[1:].lower().split()
        elif within == "reference":
            sections.keywords[within] += " " + line
        else:
            sections.rows.append(line)
    if any("," in row for row in sections.rows):
        mark = " " if any("." in row for row in sections.rows) else "."
        sections.rows = [row.replace(",", mark) for row in sections.rows]
    return sections


def _option_line(words: list[str]) -> tuple[str, str, str, str]:
    """The frequency unit, the kind of parameter, the form and the references, in any order."""
    chosen = []
    for choices in (tuple(_HERTZ), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")):
        chosen.append(next((word for word in words if word in choices), choices[0]))
        words = [word for word in words if word not in choices]
    references = " ".join(words[1:]).replace(",", ".") or "50"
    if words and (words[0] != "r" or not re.fullmatch(r"[\d.e+ ()j-]+", references)):
        raise ValueError(f"option line: {' '.join(words)!r} is unknown; write `# GHz S MA R 50`")
    unit, kind, form = chosen
    return unit, kind, form, references


def _port_count(keywords: dict[str, str], suffix: str) -> int:
    text = keywords.get("number of ports", suffix[2:-1])
    if not (text.isascii() and text.isdigit() and len(text) < 5 and 0 < int(text) <= _MOST_PORTS):
        raise ValueError(f"needs 1 to {_MOST_PORTS} ports, in [Number of Ports] or its extension")
    return int(text)


def _entries(ports: int, keywords: dict[str, str]) -> tuple[Floats, Floats]:
    """The row and the column of each pair of numbers, in the file's order."""
    shape = keywords.get("matrix format", "full").lower()
    if shape == "lower":
        outs, ins = np.tril_indices(ports)
    elif shape == "upper":
        outs, ins = np.triu_indices(ports)
    elif shape == "full":
        outs, ins = np.divmod(np.arange(ports * ports), ports)
        order = keywords.get("two-port data order", "21_12")
        if order not in ("21_12", "12_21"):
            raise ValueError(f"[Two-Port Data Order] is {order!r}; write 21_12 or 12_21")
        if ports == 2 and order == "21_12":
            outs, ins = ins, outs
    else:
        raise ValueError(f"[Matrix Format] is {shape!r}; write Full, Lower or Upper")
    return outs, ins


def _without_noise(rows: list[str]) -> list[str]:
    """A version 1 two-port may end in noise data: rows of five, from a frequency seen before."""
    end = len(rows)
    while end and len(rows[end - 1].split()) == _NOISE_COLUMNS:
        end -= 1
    if 0 < end < len(rows):
        highest = _numbers(" ".join(rows[:end]))[::9].max()
        if _numbers(rows[end])[0] <= highest:
            return rows[:end]
    return rows


def _lines_fit(rows: list[str], width: int) -> bool:
    """Each frequency begins a line. Where it does not, the count of ports is wrong."""
    ends = np.cumsum([len(row.split()) for row in rows], dtype=int)
    if width > 3 and rows and ends[-1] == 3 * len(rows):
        return False  # a one-port's lines
    return not rows or bool(np.isin(np.arange(width, ends[-1], width), ends).all())


def _numbers(text: str) -> Floats:
    try:
        return np.array(text.split(), float)
    except ValueError as error:
        raise ValueError(f"not valid Touchstone ({str(error)[:120]}); export it again") from None


def _scattering(matrix: Complexes, kind: str, ohms: Floats | None) -> Complexes:
    """S from Z, Y, H or G, each of which gives the voltage at some ports and the current at the
    others. With waves a and b, a normalized voltage is a + b and a current is a - b."""
    ports = matrix.shape[1]
    if kind in "hg" and ports != 2:
        raise ValueError(f"{kind.upper()}-parameters need two ports; export S-parameters")
    gives_voltage = np.array(
        {"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[kind]
    )
    if ohms is not None:
        if len(ohms) not in (1, ports) or not ((ohms > 1e-9) & (ohms < 1e9)).all():
            raise ValueError(f"give one reference above zero, or one for each of {ports} ports")
        scale = ohms ** (-gives_voltage / 2)
        matrix = matrix * np.outer(scale, scale)
    try:
        solved = np.linalg.solve(matrix + np.eye(ports), matrix - np.eye(ports))
    except np.linalg.LinAlgError:
        raise ValueError("has no S-parameters at its reference; export S-parameters") from None
    return np.asarray(gives_voltage[:, None] * solved)
