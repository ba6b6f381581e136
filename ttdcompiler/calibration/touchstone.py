"""A folder of Touchstone files, one for each state."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from ttdcompiler.base.arrays import decibels, power_of
from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.base.files import read_text
from ttdcompiler.calibration.sheets import read_sheet
from ttdcompiler.calibration.sweeps import Sweep
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.quantities import NUMBER, plain_minus

SUFFIX = re.compile(r"\.(s[1-9]p|ts)", re.I)
_NUMBER_IN_NAME = re.compile(r"0b[01]+|0x[0-9a-f]+|(?:(?<![a-z0-9])-)?[0-9]+(?:[.,][0-9]+)?")
_MAP_HEADINGS = {"file": "file", "filename": "file", "name": "file"} | dict.fromkeys(
    ("state", "code", "antenna"), "state"
)


def read_folder(folder: Path, mapping: Path | None, parameter: str | None) -> list[Sweep]:
    try:
        paths = [p for p in folder.iterdir() if SUFFIX.fullmatch(p.suffix) and p.name[0] != "."]
    except OSError as error:
        raise InputError(f"{folder}: cannot read it: {error.strerror}; check the path") from None
    if not paths:
        raise InputError(f"{folder}: holds no Touchstone files (.s1p, .s2p, ...); check the path")
    if parameter and not re.fullmatch(r"s[1-9][1-9]", parameter, re.I):
        raise InputError(f"--parameter: {parameter!r} is no S-parameter; write it like S21")
    numbers = _mapped(sorted(paths), mapping) if mapping else _numbered(sorted(paths))
    problems, sweeps = Problems(), []
    for path, number in numbers.items():
        with problems.gather():
            sweeps.append(_read_file(path, number, parameter))
    problems.raise_any()
    return sweeps


def _numbered(paths: list[Path]) -> dict[Path, float]:
    """By the one number in the names that differs from file to file."""
    found = [_NUMBER_IN_NAME.findall(path.stem.lower()) for path in paths]
    mend = "rename the files, or pass --map with a CSV table of `file,state`"
    for path, numbers in zip(paths, found, strict=True):
        if not numbers or len(numbers) != len(found[0]):
            raise InputError(f"{path}: its name gives no state number like the others'; {mend}")
    columns = [[_value(text) for text in column] for column in zip(*found, strict=True)]
    varying = [column for column in columns if len(set(column)) > 1] or columns[-1:]
    if len(varying) > 1:
        raise InputError(f"{paths[0].parent}: several numbers differ between the names; {mend}")
    return dict(zip(paths, varying[0], strict=True))


def _value(text: str) -> float:
    return float(int(text, 0) if text[:2] in ("0b", "0x") else text.replace(",", "."))


def _mapped(paths: list[Path], mapping: Path) -> dict[Path, float]:
    sheet = read_sheet(mapping, _MAP_HEADINGS, "file,state")
    if len(sheet.units) < 2:
        raise InputError(f"{mapping}: needs the two columns `file` and `state`")
    known = {name.lower(): path for path in paths for name in (path.stem, path.name)}
    problems, numbers = Problems(), {}
    for line, cells in sheet.rows:
        name = re.split(r"[/\\]", cells["file"])[-1]
        with problems.gather():
            if not (path := known.get(name.lower())):
                mend = suggest(name, (path.name for path in paths))
                raise InputError(f"{mapping}: line {line}: there is no file {name!r}; {mend}")
            if path in numbers:
                raise InputError(f"{mapping}: line {line}: {name!r} is listed twice; keep one")
            numbers[path] = sheet.number(line, cells, "state", NUMBER)
    problems.raise_any()
    return numbers


def _read_file(path: Path, number: float, parameter: str | None) -> Sweep:
    # Not skrf.Network, which first tries to unpickle what it is given.
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(_tidied(read_text(path, limits.MEASUREMENT_BYTES), path))
    stream.name = f"state{path.suffix.lower()}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frequencies, s = Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # scikit-rf lets whatever it meets escape
        raise InputError(
            f"{path}: not valid Touchstone ({str(error)[:120]}); check that it is complete, and "
            "that its extension gives its number of ports"
        ) from None
    name = (parameter or ("S11" if s.shape[1:] == (1, 1) else "S21")).upper()
    if not len(frequencies) or max(int(name[1]), int(name[2])) > s.shape[1]:
        raise InputError(f"{path}: holds no {name}; check the file, or pass --parameter")
    values = s[:, int(name[1]) - 1, int(name[2]) - 1]
    if not np.isfinite([frequencies, values]).all() or (np.diff(frequencies) <= 0).any():
        raise InputError(f"{path}: has NaN or frequencies that do not rise; export it again")
    if not values.any():
        raise InputError(f"{path}: {name} is zero throughout; pass the measured one as --parameter")
    phase = np.degrees(np.unwrap(np.angle(values)))
    return Sweep(str(path), number, frequencies, phase, -decibels(power_of(values)))


def _tidied(text: str, path: Path) -> str:
    """Without comments and indentation, with decimal points, and with the options in order."""
    lines = [line.partition("!")[0].strip() for line in plain_minus(text).split("\n")]
    if any(re.match(r"\[number of ports\]\s*(?![1-9]$)\S", line, re.I) for line in lines):
        raise InputError(f"{path}: must have 1 to 9 ports")
    options = next((line[1:].lower().split() for line in lines if line.startswith("#")), None)
    if options is None:
        raise InputError(
            f"{path}: has no option line to give its units; add one like `# GHz S MA R 50`"
        )
    data = "\n".join(line for line in lines if line and not line.startswith("#"))
    data = data.replace(",", " " if "." in data else ".")
    ordered = []
    for choices in (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")):
        ordered.append(next((word for word in options if word in choices), choices[0]))
        options = [word for word in options if word not in choices]
    if options and (options[0] != "r" or len(options) != 2):
        raise InputError(
            f"{path}: option line: {' '.join(options)!r} is unknown; write `# GHz S MA R 50`"
        )
    option_line = " ".join(["#", *ordered, *(options or ["r", "50"])]).replace(",", ".")
    version = re.match(r"\[version\].*\n", data, re.I)
    return (
        f"{version[0] if version else ''}{option_line}\n{data[version.end() if version else 0 :]}\n"
    )
