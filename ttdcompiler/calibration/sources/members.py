"""The files that a source holds, whether it is a folder, a zip archive or one file."""

import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Literal

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import read_bytes, text_of
from ttdcompiler.calibration.labels import REFERENCE
from ttdcompiler.spec.values import limits

Format = Literal["touchstone", "mdif", "citi", "workbook", "table", "text"]

# In order of preference: beside Touchstone files, a table is a log or a map and no measurement.
_SUFFIXES: dict[Format, str] = {
    "touchstone": r"\.([syzgh][1-9]\d*p|ts)",
    "mdif": r"\.(mdf|mdif)",
    "citi": r"\.(cti|citi|cit)",
    "table": r"\.(csv|tsv|tab)",
    "workbook": r"\.xls[xm]",
    "text": r"\.(txt|dat|prn)",
}
_DEEPEST_FOLDER = 3
_MOST_FILES = 1 << 17
UNPACKED_BYTES = 16 * limits.MEASUREMENT_BYTES
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError, ValueError)


@dataclass(frozen=True)
class Member:
    name: str  # its path within the source
    origin: str  # for messages
    load: Callable[[], bytes]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        """Its name without the suffix, but with the folders, which may hold the label."""
        return self.name[: len(self.name) - len(self.suffix)]

    @property
    def format(self) -> Format | None:
        return next((f for f, rule in _SUFFIXES.items() if re.fullmatch(rule, self.suffix)), None)

    @property
    def may_be_thru(self) -> bool:
        return bool(REFERENCE.search(PurePosixPath(self.name).stem))

    def text(self) -> str:
        return text_of(self.load(), self.origin)


def member_at(path: Path, name: str = "") -> Member:
    return Member(name or path.name, str(path), partial(read_bytes, path, limits.MEASUREMENT_BYTES))


def members_of(source: Path, leave_out: list[Path]) -> list[Member]:
    """The measurement files of one format, down to the first level that has more than a thru."""
    if source.suffix.lower() == ".xls":
        raise InputError(f"{source}: the old Excel format cannot be read; save it as .xlsx or CSV")
    if source.is_dir():
        found = _in_folder(source, {path.resolve() for path in leave_out})
    elif source.suffix.lower() == ".zip":
        found = _in_archive(source)
    else:
        return [member_at(source)]
    for wanted in _SUFFIXES:
        if chosen := [member for member in found if member.format == wanted]:
            states = [member for member in chosen if not member.may_be_thru] or chosen
            depth = min(member.name.count("/") for member in states)
            chosen = [member for member in chosen if member.name.count("/") <= depth]
            limits.enforce(f"{source}: its count of files", len(chosen), _MOST_FILES, "split it")
            return sorted(chosen, key=lambda member: member.name)
    raise InputError(
        f"{source}: holds no Touchstone files (.s1p, .s2p, ...), MDIF or CITI files, or tables; "
        "check the path"
    )


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _in_folder(folder: Path, leave_out: set[Path]) -> list[Member]:
    level, found = [folder], list[Member]()
    for _ in range(_DEEPEST_FOLDER):
        try:
            paths = [p for parent in level for p in parent.iterdir() if not _is_hidden(p.name)]
        except OSError as error:
            raise InputError(
                f"{folder}: cannot read it: {error.strerror}; check the path"
            ) from None
        level = [path for path in paths if path.is_dir()]
        files = [path for path in paths if not path.is_dir() and path.resolve() not in leave_out]
        found += [member_at(path, path.relative_to(folder).as_posix()) for path in files]
        if any(m.format not in (None, "text") and not m.may_be_thru for m in found):
            break
    return found


def _in_archive(path: Path) -> list[Member]:
    try:
        archive = zipfile.ZipFile(BytesIO(read_bytes(path, 4 * limits.MEASUREMENT_BYTES)))
    except ZIP_ERRORS as error:
        raise InputError(f"{path}: is no sound zip archive ({error}); fetch it again") from None
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    size = sum(entry.file_size for entry in entries)
    limits.enforce(f"{path}: its unpacked size", size, UNPACKED_BYTES, "split it")
    members = []
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        if not any(_is_hidden(part) for part in PurePosixPath(name).parts):
            origin = f"{path}/{name}"
            members.append(Member(name, origin, partial(_unpacked, archive, entry, origin)))
    return members


def _unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, origin: str) -> bytes:
    limits.enforce(f"{origin}: its size", entry.file_size, limits.MEASUREMENT_BYTES, "check it")
    try:
        return archive.read(entry)
    except ZIP_ERRORS as error:
        raise InputError(f"{origin}: cannot be unpacked ({error}); unpack it by hand") from None
