"""The keywords that `align_board`, `diagnose_board` and `measure_image` share."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypedDict, TypeVar

from ttdcompiler.base.arrays import Progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.reading.request import Document, Quantity

if TYPE_CHECKING:
    from ttdcompiler.link.channel import Trace
    from ttdcompiler.link.plan import Ports

Reader = str | Callable[[], object]
F = TypeVar("F", bound=Callable[..., object])


class BenchOptions(TypedDict, total=False):
    port: "Ports"
    instrument: Document | None
    resource: str | Sequence[str] | None
    reader: Reader | Sequence[Reader] | None
    offline: StrPath | None
    points: int | None
    settle: Quantity | None
    average: int | None
    timeout: Quantity | None
    move: str | Callable[[str], object] | None
    chain: int | None
    fresh: bool
    startup: bool
    verify: bool
    protocol: str | None
    baud: int | None
    only: Iterable[str]
    trace: "Trace | None"
    announce: Callable[[Board], object] | None
    progress: Progress


_PROBE = """\
probe : float, str or list
    Where the receiving antenna stands: an angle in degrees, "ANGLE/ELEVATION", or a position
    such as "0.1m,0m,2m". A list gives several, which are read in turn."""

_BENCH = """\
**bench
    How beams are set and read. Give `instrument` with `resource`, or `reader`, or `offline`.

    port, protocol, baud, only, trace
        The link to the board, as for `connect`.
    instrument : str or path
        A shipped instrument's name, or a .toml file that describes one.
    resource : str or list
        Its VISA address; or one for each probe, where each has its own receiver.
    reader : str, callable or list
        A command that prints a power in dBm, or a function of no arguments that returns one.
        With `points`, it gives that many complex values instead. Or one for each probe.
    offline : path
        A folder for the beams to set and the readings to fill in, with no connection at all.
    points : int
        Frequencies in a complex reading, from edge to edge of the band (21 for a VNA).
    settle : float or str
        Seconds between setting a beam and reading it (0).
    average : int
        Readings that are averaged for each beam (1).
    timeout : float or str
        Seconds to wait for one reading (10).
    move : str or callable
        What moves the probe: a command, or a function of the new place. The default is to ask.
    chain : int
        The RF chain that the instrument is connected to (0).
    fresh : bool
        Do not resume an interrupted run.
    startup, verify : bool
        Whether to reset and start the chips first (no), and to read each beam back (yes).
    announce : callable
        Called with the board's profile before anything is opened. `ttdc` prints its cautions so.
    progress : callable
        Called with a task's name, the work done and the work in all."""


def describes_bench(function: F) -> F:
    """Fills in the lines `{probe}` and `{bench}` of a docstring."""
    lines = (function.__doc__ or "").split("\n")
    for number, line in enumerate(lines):
        if text := {"{probe}": _PROBE, "{bench}": _BENCH}.get(line.strip()):
            lines[number] = textwrap.indent(text, line[: line.index("{")])
    function.__doc__ = "\n".join(lines)
    return function
