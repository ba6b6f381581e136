"""Rendering a template that somebody else may have written.

Jinja2's sandbox keeps a template away from files and from Python, but not from running for ever
or filling the memory: one `*` can do that, inside a single call into C that nothing interrupts.
So users' templates run in a child process, whose processor time and memory the operating system
bounds. It is started at the first need and kept, since a bench run renders thousands of messages.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ttdcompiler.base.byte_filters import Encoding
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.sandbox_child import Limits, Order, Record, read_record, write_record

_MB = 1_000_000

# What any template may take, and what it may take more for each byte of the data that it is given,
# so that a large codebook can still be exported.
_BASE = Limits(seconds=4.0, output=16 * _MB, memory=500 * _MB)
_PER_BYTE = Limits(seconds=1e-5, output=50, memory=10)
_MOST = Limits(seconds=3600.0, output=700 * _MB, memory=1200 * _MB)

# The clock stops the child where processor time cannot be bounded. Elsewhere it is a last resort,
# and lenient, so that a busy computer fails no honest template.
_CLOCK_SECONDS_PER_SECOND = 2 if sys.platform == "win32" else 10


def render_untrusted(
    source: str, context: Mapping[str, Any], label: str, encoding: Encoding | None = None
) -> str:
    """`context` must be plain data. An `encoding` makes it a serial message, not a file.

    Raises InputError, which starts with `label`, if the template fails or passes a limit.
    """
    data = pickle.dumps(dict(context))
    allowed = zip(_BASE, _PER_BYTE, _MOST, strict=True)
    limits = Limits(*(min(base + more * len(data), most) for base, more, most in allowed))
    kind, text = _CHILD.ask(Order(source, encoding, limits, data))
    if kind is Record.DONE:
        return text
    if kind is Record.MISTAKE:
        raise InputError(f"{label}: {text}; mend the template (it can use {', '.join(context)})")
    excess = {
        Record.TOO_SLOW: f"runs for more than {limits.seconds:.0f} s",
        Record.TOO_LONG: f"writes more than {limits.output / _MB:.0f} MB",
        Record.TOO_LARGE: f"needs more than {limits.memory / _MB:.0f} MB of memory",
        Record.DIED: "ended the process that renders it",
    }[kind]
    raise InputError(f"{label}: the template {excess}; look for a loop or a product that runs away")


class _Child:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._parent = 0  # a fork must not share its parent's child
        self._lock = threading.Lock()

    def ask(self, order: Order) -> tuple[Record, str]:
        with self._lock:
            process, kind = self._running(), Record.DIED
            overdue = threading.Event()

            def give_up() -> None:
                overdue.set()
                process.kill()

            clock = threading.Timer(order.limits.seconds * _CLOCK_SECONDS_PER_SECOND, give_up)
            clock.start()
            try:
                kind, text = _converse(process, order)
                if kind is Record.DIED and (_out_of_time(process.wait()) or overdue.is_set()):
                    kind = Record.TOO_SLOW
                return kind, text
            finally:
                clock.cancel()
                if kind not in (Record.DONE, Record.MISTAKE):
                    self.stop()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and self._parent == os.getpid():
            with suppress(OSError), process:
                process.kill()

    def _running(self) -> subprocess.Popen[bytes]:
        if not self._process or self._parent != os.getpid() or self._process.poll() is not None:
            self.stop()
            # It imports what we import, and (-P) nothing from the folder that a profile came in.
            path = os.pathsep.join(filter(None, sys.path))
            self._parent = os.getpid()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {Order.__module__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": path},
            )
        return self._process


def _converse(process: subprocess.Popen[bytes], order: Order) -> tuple[Record, str]:
    assert process.stdin
    assert process.stdout
    try:
        write_record(process.stdin, Record.ORDER, pickle.dumps(order))
    except OSError:
        return Record.DIED, ""
    output = bytearray()
    while True:
        kind, data = read_record(process.stdout)
        if kind is Record.OUTPUT:
            output += data
        else:
            return kind, (output if kind is Record.DONE else data).decode()


def _out_of_time(exit_status: int) -> bool:
    return sys.platform != "win32" and exit_status == -signal.SIGPROF


_CHILD = _Child()
atexit.register(_CHILD.stop)
