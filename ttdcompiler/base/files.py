"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import itertools
import os
import re
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ttdcompiler.base.errors import InputError

StrPath = str | os.PathLike[str]
Content = str | bytes | Iterable[str]
UNREADABLE = "\ufffd"

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder; name a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a device or a pipe; name a regular file")
        if status.st_size > limit:
            raise InputError(
                f"{path}: the file has {status.st_size:,} bytes and the limit for its kind is "
                f"{limit:,}; check that it is the right file"
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {_cause(error)}; check the path") from None


def read_text(path: Path, limit: int) -> str:
    return text_of(read_bytes(path, limit), path)


def text_of(data: bytes, name: object) -> str:
    """The text with Unix line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    with suppress(UnicodeError):
        text = _decoded(data)
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name}: this is not text in a known encoding; save it as UTF-8")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    with suppress(UnicodeError):
        return data.decode()
    return re.sub(r"[\x80-\xff]+", _from_code_page, data.decode("latin-1"))


def _from_code_page(match: re.Match[str]) -> str:
    """The Windows code pages share their signs for degree and micro. A lone accent is read as
    Western; a whole word could be in any script, so it is marked for the reader to refuse."""
    run = match[0].encode("latin-1")
    with suppress(UnicodeError):
        return run.decode()
    return run.decode("cp1252", "replace") if len(run) < 3 else UNREADABLE


def beside(folder: Path, name: str) -> Path:
    """The file that another file in `folder` names, with either kind of slash."""
    return folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 - never raises


def write_files(contents: Mapping[Path, Content]) -> list[Path]:
    """Write every file beside its place, and only then move them all in."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise InputError(f"{path}: a folder is in the way; name a file, or move it")
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is a device or a pipe; name a regular file")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.part")
            _write(drafts[path], content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it: {_cause(error)}; choose another place for the output"
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return list(contents)


def copy_to_keep(path: Path, new: bytes) -> dict[Path, bytes]:
    """What to write first so that replacing `path` loses nothing: NAME.bak, NAME.bak2 and so on."""
    if not path.is_file() or (old := read_bytes(path, path.stat().st_size)) == new:
        return {}
    names = (
        path.with_name(f"{path.name}.bak{number or ''}")
        for number in itertools.chain([0], itertools.count(2))
    )
    return {next(name for name in names if not name.exists()): old}


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        for piece in [content] if isinstance(content, str | bytes) else content:
            file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        file.flush()
        os.fsync(file.fileno())


def _cause(error: Exception) -> str:
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "a file stands where its path needs a folder"
    return str(getattr(error, "strerror", None) or error).lower()
