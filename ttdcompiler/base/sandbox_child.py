"""The process that renders users' templates, and the records that it exchanges with its parent."""

import pickle
import signal
import struct
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum, auto
from functools import lru_cache
from typing import IO, TYPE_CHECKING, NamedTuple

from ttdcompiler.base.byte_filters import Encoding

if TYPE_CHECKING:
    from jinja2 import Template

_HEADER = struct.Struct("<BQ")  # a record's kind and length
_CHUNK_BYTES = 1 << 16
_LONGEST_COMPLAINT = 300


class Limits(NamedTuple):
    seconds: float  # of processor time
    output: float  # bytes
    memory: float  # bytes


class Order(NamedTuple):
    source: str
    encoding: Encoding | None
    limits: Limits
    context: bytes  # pickled


class Record(IntEnum):
    """An order is answered by any number of OUTPUT records, and then by one of the others."""

    ORDER = auto()
    OUTPUT = auto()
    DONE = auto()
    MISTAKE = auto()
    TOO_LONG = auto()
    TOO_LARGE = auto()
    TOO_SLOW = auto()
    DIED = auto()


def write_record(stream: IO[bytes], kind: Record, data: bytes = b"") -> None:
    stream.write(_HEADER.pack(kind, len(data)))
    stream.write(data)
    stream.flush()


def read_record(stream: IO[bytes]) -> tuple[Record, bytes]:
    header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return Record.DIED, b""
    kind, length = _HEADER.unpack(header)
    return Record(kind), stream.read(length)


def serve() -> None:
    """Carry out orders until the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    while True:
        kind, data = read_record(sys.stdin.buffer)
        if kind is not Record.ORDER:
            return
        order, complaint = pickle.loads(data), ""
        try:
            with _imposing(order.limits):
                kind = _render(order)
        except MemoryError:
            kind = Record.TOO_LARGE
        except Exception as error:  # a template can raise anything
            kind, complaint = Record.MISTAKE, _explain(error)
        write_record(sys.stdout.buffer, kind, complaint.encode(errors="backslashreplace"))


def _render(order: Order) -> Record:
    pending, written = bytearray(), 0
    for piece in _compiled(order.source, order.encoding).generate(pickle.loads(order.context)):
        pending += piece.encode()
        if written + len(pending) > order.limits.output:
            return Record.TOO_LONG
        if len(pending) >= _CHUNK_BYTES:
            write_record(sys.stdout.buffer, Record.OUTPUT, bytes(pending))
            pending, written = bytearray(), written + len(pending)
    write_record(sys.stdout.buffer, Record.OUTPUT, bytes(pending))
    return Record.DONE


@contextmanager
def _imposing(limits: Limits) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import resource

    signal.setitimer(signal.ITIMER_PROF, limits.seconds)  # whose signal ends the process
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    with suppress(ValueError, OSError):  # macOS refuses, and a lower limit may stand already
        resource.setrlimit(resource.RLIMIT_AS, (int(limits.memory), hard))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


@lru_cache(maxsize=32)
def _compiled(source: str, encoding: Encoding | None) -> "Template":
    from ttdcompiler.base.rendering import environment, message_environment

    return (message_environment(encoding) if encoding else environment()).from_string(source)


def _explain(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
    line = getattr(error, "lineno", None) or (lines[-1] if lines else 1)
    return f"line {line}: {str(error)[:_LONGEST_COMPLAINT] or type(error).__name__}"
