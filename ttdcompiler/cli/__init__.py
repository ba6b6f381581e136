"""`ttdc`. Each command parses its flags, calls the API and prints.

Commands import what they need when they run, so that each starts as fast as it can.
"""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated

import typer

from ttdcompiler import __version__
from ttdcompiler.base.errors import InputError, TtdcError
from ttdcompiler.cli.align import align
from ttdcompiler.cli.boards import boards, new
from ttdcompiler.cli.calibrate import calibrate
from ttdcompiler.cli.compile import compile_, verify
from ttdcompiler.cli.diagnose import diagnose
from ttdcompiler.cli.emulate import emulate
from ttdcompiler.cli.export import export
from ttdcompiler.cli.flash import flash, ports, readback
from ttdcompiler.cli.measure import instruments, measure
from ttdcompiler.cli.output import tell
from ttdcompiler.cli.paper import paper
from ttdcompiler.cli.report import report
from ttdcompiler.cli.size import size
from ttdcompiler.cli.split_units import refuse_split_units

_WAITING = 6  # the exit status of a run that needs readings, which is no error

_COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__.rstrip("_"): command
    for command in (
        compile_,
        verify,
        export,
        report,
        flash,
        readback,
        diagnose,
        align,
        measure,
        emulate,
        ports,
        boards,
        instruments,
        new,
        size,
        calibrate,
        paper,
    )
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ttdcompiler {__version__}")
        raise typer.Exit


def _ttdc(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Compile beam designs to verified control words for true-time-delay arrays.

    Exit status: 0 done; 2 bad input; 3 verification failed; 4 no link to the board or the
    instrument; 5 the board is the wrong one, holds something else than was sent, or reads otherwise
    than it should; 6 waiting for readings, with --offline.
    """


def _app_of(names: Iterable[str]) -> typer.Typer:
    program = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode=None)
    program.callback()(_ttdc)
    for name in names:
        # Given in full, the first paragraph is wrapped in the list of commands, and not cut short.
        summary = " ".join((_COMMANDS[name].__doc__ or "").split("\n\n")[0].split())
        program.command(name, short_help=summary)(_COMMANDS[name])
    return program


app = _app_of(_COMMANDS)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may be in a script that it lacks
            stream.reconfigure(errors="backslashreplace")
    try:
        refuse_split_units(words)
        # Building every command's flags would slow each start by 8 ms.
        program = _app_of(words[:1]) if words[0] in _COMMANDS else app
        status = program(words, prog_name="ttdc", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except typer.TyperException as usage:
        message = getattr(usage, "format_message", usage.__str__)()
        return _fail(InputError(f"{message} (see --help)"), "--json" in words)
    except TtdcError as error:
        return _fail(error, "--json" in words)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _fail(error: TtdcError, as_json: bool) -> int:
    lines = str(error).split("\n")
    opening = "next: " if error.exit_status == _WAITING else "error: "
    for number, line in enumerate(lines):
        tell(opening if not number or isinstance(error, InputError) else "  ", line)
    if as_json:
        print(json.dumps({"errors": lines, "exit_status": error.exit_status}))
    return error.exit_status
