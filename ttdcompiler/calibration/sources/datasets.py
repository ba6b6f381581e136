"""MDIF and CITI files, which hold a network for each value of their variables."""

import io
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.sources.members import Member
from ttdcompiler.calibration.sources.networks import Network, checked, from_pairs

_CITI_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}
_CITI_BLOCK = re.compile(r"^(VAR_LIST_|SEG_LIST_|)BEGIN$(.*?)^\1END$", re.M | re.S)
_MOST_POINTS = 1 << 22


def read_mdif(member: Member) -> list[Network]:
    from skrf.io import Mdif

    lines = [line.partition("!")[0].strip() for line in member.text().split("\n")]
    words = [line.split()[0].lower() for line in lines if line]
    if not words.count("begin") == words.count("end") > 0:
        raise InputError(f"{member.origin}: needs an END for each BEGIN; export it again")
    stream = io.StringIO("".join(f"{line}\n" for line in _rows_joined(lines)))
    stream.name = member.name
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = Mdif(stream).networks
    except Exception as error:  # scikit-rf lets whatever it meets escape
        raise InputError(
            f"{member.origin}: not valid MDIF ({str(error)[:120]}); export S-parameters as MDIF "
            "or Touchstone"
        ) from None
    if not found:
        raise InputError(f"{member.origin}: holds no S-parameters; export them again")
    return [_network(member, block.params.items(), block.f, block.s) for block in found]


def _rows_joined(lines: list[str]) -> Iterator[str]:
    """Each block with one line of names and one line for each frequency, however it was wrapped.
    scikit-rf would drop a last row that is incomplete."""
    names, numbers = list[str](), list[str]()
    for line in filter(None, lines):
        if line.startswith("%"):
            names += line[1:].split()
        elif names and line[0] in "+-.0123456789":
            numbers += line.split()
        else:
            if names and line.lower().startswith("end"):
                width = len(names) + sum("(complex)" in name.lower() for name in names)
                yield "% " + " ".join(names)
                for start in range(0, len(numbers), width):
                    yield " ".join(numbers[start : start + width])
                names, numbers = [], []
            yield line


def read_citi(member: Member) -> list[Network]:
    """Not through scikit-rf, which reads neither the segment lists that analysers write nor a
    lone S21, and pairs the values of two variables wrongly."""
    lines = (line.strip() for line in member.text().split("\n"))
    text = "\n".join(line for line in lines if not line.startswith(("#", "!", "COMMENT")))
    try:
        packages = re.split(r"^CITIFILE.*$", text, flags=re.M)[1:]
        if not packages:
            raise ValueError("it has no line CITIFILE")
        return [network for package in packages for network in _package(member, package)]
    except (ValueError, OverflowError) as error:
        raise InputError(f"{member.origin}: not valid CITI: {error}; export it again") from None


def _package(member: Member, text: str) -> Iterator[Network]:
    variables = re.findall(r"^VAR\s+(\S+)\s+\S+\s+(\d+)$", text, re.M)
    arrays = re.findall(r"^DATA\s+(\S+)\s+(\S+)$", text, re.M)
    blocks = _CITI_BLOCK.findall(text)
    axes = [_axis(body, kind) for kind, body in blocks if kind]
    bodies = [body for kind, body in blocks if not kind]
    if [len(axis) for axis in axes] != [int(count) for _, count in variables]:
        raise ValueError("its lists of values do not match its VAR lines")
    if not variables or not variables[-1][0].lower().startswith("freq"):
        raise ValueError("its last VAR is not the frequency")
    if len(bodies) != len(arrays):
        raise ValueError(f"it declares {len(arrays)} arrays of data and holds {len(bodies)}")
    points, parameters = math.prod(map(len, axes)), dict[tuple[int, int], Complexes]()
    for (name, form), body in zip(arrays, bodies, strict=True):
        if match := re.fullmatch(r"S(?:\[([1-9]\d?),([1-9]\d?)\]|([1-9])([1-9]))?", name, re.I):
            pairs = _finite(body.replace(",", " ").split())
            if len(pairs) != 2 * points or form.upper() not in _CITI_FORMS:
                raise ValueError(f"{name} is not {points} pairs in RI, MAGANGLE or DBANGLE")
            out, into = int(match[1] or match[3] or 1), int(match[2] or match[4] or 1)
            parameters[out, into] = from_pairs(pairs[::2], pairs[1::2], _CITI_FORMS[form.upper()])
    if not parameters or not points:
        raise ValueError("it holds no S-parameters")
    ports = max(map(max, parameters))
    if points * ports * ports > 4 * _MOST_POINTS:
        raise ValueError("it holds too many points")
    s = np.zeros((points, ports, ports), complex)
    for (out, into), values in parameters.items():
        s[:, out - 1, into - 1] = values
    title = re.findall(r"^(NAME)\s+(.*)$", text, re.M)
    constants = re.findall(r"^CONSTANT\s+(?!TIME)(\S+)\s+(\S+)$", text, re.M)
    names = [name for name, _ in variables[:-1]]
    by_setting = s.reshape(-1, len(axes[-1]), ports, ports)
    for setting, own in zip(itertools.product(*axes[:-1]), by_setting, strict=True):
        swept = zip(names, setting, strict=True)
        yield _network(member, [*title, *constants, *swept], axes[-1], own)


def _finite(words: list[str]) -> Floats:
    numbers = np.array(words, float)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{words[np.isfinite(numbers).argmin()]!r} is not a finite number")
    return numbers


def _axis(body: str, kind: str) -> Floats:
    if kind == "VAR_LIST_":
        return _finite(body.split())
    segments = re.findall(r"^SEG\s+(\S+)\s+(\S+)\s+(\d+)$", body, re.M)
    if not 0 < sum(int(count) for _, _, count in segments) <= _MOST_POINTS:
        raise ValueError("a list of segments is empty or too long")
    return np.concatenate(
        [np.linspace(_finite([a])[0], _finite([b])[0], int(n)) for a, b, n in segments]
    )


def _network(
    member: Member, variables: Iterable[tuple[str, object]], frequencies: Floats, s: Complexes
) -> Network:
    """The variables join the name, where the label is sought as it is in any file's name."""
    setting = " ".join(
        f"{name}={np.format_float_positional(value, trim='-')}"
        if isinstance(value, float)
        else f"{name}={value}"
        for name, value in variables
    )
    if not setting:
        return checked(Network(member.origin, member.stem, member.name, frequencies, s))
    origin, file = f"{member.origin}: {setting}", f"{member.name}: {setting}"
    return checked(Network(origin, f"{member.stem} {setting}", file, frequencies, s))
