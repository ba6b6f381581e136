"""`ttdc emulate`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import ttdcompiler as api
from ttdcompiler.base.errors import InputError
from ttdcompiler.cli.flash import Protocol
from ttdcompiler.cli.output import Json, finish, option, tell

if TYPE_CHECKING:
    pass


def emulate(
    *,
    board: Annotated[str | None, option("A shipped board or a file.", metavar="NAME|FILE")] = None,
    image: Annotated[
        Path | None, option("Use this image's board, and store its beams.", metavar="FILE")
    ] = None,
    protocol: Protocol = None,
    carrier: Annotated[str | None, option("At which to find the beam.", metavar="F")] = None,
    fault: Annotated[
        list[str] | None,
        option("A chance a byte: drop, flip, repeat, delay or reset=0.001.", metavar="KIND=P"),
    ] = None,
    seed: Annotated[int, option("Of the faults (0).", metavar="N")] = 0,
    as_json: Json = False,
) -> None:
    """Serve a simulated board on a pseudo-terminal, until interrupted."""
    from ttdcompiler.emulator.controllers import Emulator, parse_faults
    from ttdcompiler.spec.reading.library import read_board

    loaded = api.load_image(image) if image else None
    if not (hardware := read_board(board) if board else loaded and loaded.job.board):
        raise InputError("--board: missing; name a board, or an --image")
    emulator = Emulator(hardware, image=loaded, protocol=protocol, carrier=carrier)
    paths, events = emulator.serve(parse_faults(fault or ()), seed)
    first, named = next(iter(paths.values())), [f"{name}={path}" for name, path in paths.items()]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        finish(as_json, {"port": first, "ports": paths}, first, *named * (len(named) > 1))
        for event in filter(None, events):
            tell("", event) if as_json else finish(False, {}, event)
