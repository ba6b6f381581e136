"""The flags that `ttdc align`, `diagnose` and `measure` share."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ttdcompiler.cli.flash import (
    Baud,
    Only,
    PortOption,
    Protocol,
    Trace,
    ports_of,
    show_bytes,
    show_cautions,
)
from ttdcompiler.cli.output import counted, option, progress_bar, tell

if TYPE_CHECKING:
    from ttdcompiler.bench.session import BenchReport

Probes = Annotated[
    list[str],
    option(
        "Where the probe stands: 20, or ANGLE/ELEVATION, or 0.1m,0m,2m. May be repeated.",
        "--probe",
        metavar="PLACE",
    ),
]


def _bench_options(
    *,
    port: PortOption = None,
    instrument: Annotated[
        str | None, option("A shipped instrument or a file.", metavar="NAME|FILE")
    ] = None,
    resource: Annotated[
        list[str] | None, option("Its VISA address; or one for each probe.", metavar="ADDRESS")
    ] = None,
    reader: Annotated[
        list[str] | None, option("Run for each reading; prints dBm.", metavar="COMMAND")
    ] = None,
    offline: Annotated[
        Path | None, option("Connect nothing: write beams here, and read CSVs.", metavar="DIR")
    ] = None,
    points: Annotated[
        int | None, option("Frequencies in a complex reading (21 for a VNA).", metavar="N")
    ] = None,
    settle: Annotated[str | None, option("Wait before each reading (0s).", metavar="TIME")] = None,
    average: Annotated[int | None, option("Readings for each beam (1).", metavar="N")] = None,
    timeout: Annotated[str | None, option("For one reading (10s).", metavar="TIME")] = None,
    move: Annotated[
        str | None, option("Run to move the probe. The default is to ask.", metavar="COMMAND")
    ] = None,
    chain: Annotated[int | None, option("The RF chain in use (0).", metavar="K")] = None,
    fresh: Annotated[bool, option("Do not resume an interrupted run.", "--fresh")] = False,
    startup: Annotated[bool, option("First reset and start the chips.", "--startup")] = False,
    no_verify: Annotated[bool, option("Skip each beam's read-back.", "--no-verify")] = False,
    protocol: Protocol = None,
    baud: Baud = None,
    only: Only = None,
    trace: Trace = False,
) -> dict[str, Any]:
    return {
        "port": ports_of(port) if port else None,
        "instrument": instrument,
        "resource": resource,
        "reader": reader,
        "offline": offline,
        "points": points,
        "settle": settle,
        "average": average,
        "timeout": timeout,
        "move": move,
        "chain": chain,
        "fresh": fresh,
        "startup": startup,
        "verify": not no_verify,
        "protocol": protocol,
        "baud": baud,
        "only": only or (),
        "trace": show_bytes if trace else None,
    }


def bench_command(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the shared flags in the place of the command's parameter `bench`.

    The command gets them there as the keywords of its public function, `progress` among them.
    """
    shared = inspect.signature(_bench_options).parameters

    @wraps(command)
    def with_flags(**flags: Any) -> None:
        from ttdcompiler.link.cautions import WiringWarning

        bench = _bench_options(**{name: flags.pop(name) for name in shared})
        already_shown = warnings.catch_warnings(action="ignore", category=WiringWarning)
        try:
            with already_shown, progress_bar() as progress:
                command(**flags, bench=bench | {"progress": progress, "announce": show_cautions})
        except KeyboardInterrupt as interrupt:
            tell("interrupted\n", "\n".join(getattr(interrupt, "__notes__", [])))
            raise

    parameters: list[inspect.Parameter] = []
    for own in inspect.signature(command).parameters.values():
        parameters += shared.values() if own.name == "bench" else [own]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def bench_lines(report: "BenchReport") -> list[str]:
    """The closing lines of a bench command. The notes go to stderr."""
    for note in report.notes:
        tell("note: ", note)
    taken = counted(report.readings, "reading")
    if report.resumed:
        taken += f" ({report.resumed:,} from an earlier run)"
    return [f"{taken}, with {report.noise_db:.2f} dB of noise", f"the board holds {report.left}"]
