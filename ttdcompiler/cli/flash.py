"""`ttdc flash`, `readback` and `ports`: the commands that talk to a board."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import ttdcompiler as api
from ttdcompiler.base.errors import InputError
from ttdcompiler.cli.flash_dry_run import show_traffic
from ttdcompiler.cli.output import Force, ImagePath, Json, finish, option, progress_bar, table, tell

if TYPE_CHECKING:
    from ttdcompiler.link.connection import Receipt
    from ttdcompiler.spec.hardware.board import Board

_WAITING = "waiting for the board"

PortOption = Annotated[
    list[str] | None,
    option(
        "A device, a pyserial URL or ip:HOST; NAME=PORT for each of several.",
        "--port",
        metavar="PORT",
    ),
]
Protocol = Annotated[
    str | None, option("ttdc, opensourceris, serprog, spidriver, iio or custom.", metavar="NAME")
]
Baud = Annotated[int | None, option("The default is the profile's.", metavar="RATE")]
Only = Annotated[list[str] | None, option("Leave the other controllers out.", metavar="NAME")]
Trace = Annotated[bool, option("Show every byte on stderr.", "--trace")]


def flash(
    image: ImagePath,
    *,
    port: PortOption = None,
    beam: Annotated[int | None, option("The default is 0.", metavar="K")] = None,
    sweep: Annotated[bool, option("Set every beam in turn.", "--sweep")] = False,
    dwell: Annotated[str | None, option("On each beam of a sweep (1s).", metavar="TIME")] = None,
    startup: Annotated[bool, option("First reset and start the chips.", "--startup")] = False,
    no_verify: Annotated[bool, option("Skip the read-back.", "--no-verify")] = False,
    dry_run: Annotated[bool, option("Show the bus traffic; open no port.", "--dry-run")] = False,
    protocol: Protocol = None,
    baud: Baud = None,
    only: Only = None,
    trace: Trace = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Put a beam on the board. Exits 0 only when the board has it."""
    from ttdcompiler.link.connection import Connection
    from ttdcompiler.link.plan import addresses_of, plan_clients

    loaded, dwell_s = _opened(image), _dwell_seconds(dwell, sweep, beam)
    beams = list(range(loaded.beams)) if sweep else [loaded.existing(beam or 0)]
    given, cautions = ports_of(port), show_cautions(loaded.job.board)
    clients = plan_clients(
        loaded, given, protocol=protocol, baud=baud, only=only or (), force=force
    )
    for client in clients.values() if startup else ():
        client.check_startup()
    if dry_run:
        show_traffic(loaded, clients, beams, cautions, startup=startup, as_json=as_json)
        return
    urls = addresses_of(clients, given)
    with _telling_of_interrupts(), progress_bar() as progress:
        progress(_WAITING, 0, 1)
        with Connection(loaded, clients, urls, show_bytes if trace else None) as boards:
            for done, index in enumerate(beams):
                progress("flashing", done, len(beams))
                first = startup and done == 0
                receipts = boards.set_beam(index, startup=first, verify=not no_verify)
                if sweep:
                    angle = round(loaded.verdict.angle_deg[index, 0], 4) + 0.0
                    tell("", f"beam {index} at {angle:.6g} deg")
                    time.sleep(dwell_s)
    _show_receipts(receipts, cautions, as_json)


def readback(
    image: ImagePath,
    *,
    port: PortOption = None,
    beam: Annotated[
        int | None, option("The default is any beam of the image.", metavar="K")
    ] = None,
    protocol: Protocol = None,
    baud: Baud = None,
    only: Only = None,
    trace: Trace = False,
    as_json: Json = False,
) -> None:
    """Compare what the board holds with an image."""
    from ttdcompiler.link.cautions import WiringWarning

    loaded = _opened(image)
    cautions = {"warnings": _show_miswiring(loaded.job.board)}
    already_shown = warnings.catch_warnings(action="ignore", category=WiringWarning)
    with already_shown, progress_bar() as progress:
        progress(_WAITING, 0, 1)
        with api.connect(
            loaded, ports_of(port), protocol=protocol, baud=baud, only=only or (), force=True,
            trace=show_bytes if trace else None,
        ) as boards:  # fmt: skip
            receipts = boards.read_back(beam)
    _show_receipts(receipts, cautions, as_json)


def ports(*, as_json: Json = False) -> None:
    """List this computer's serial ports."""
    from ttdcompiler.link.port import list_ports

    found = [asdict(port) for port in list_ports()]
    rows = ([value or "-" for value in port.values()] for port in found)
    listing = table(["port", "description", "usb", "serial_number"], rows, left=range(4))
    finish(as_json, {"ports": found}, listing if found else "no serial ports; try `ttdc emulate`")


def ports_of(entries: list[str] | None) -> str | dict[str, str] | None:
    """A `=` in a URL's query is not a controller's name."""
    pairs = [entry.partition("=") for entry in entries or ()]
    named = {name: port for name, equals, port in pairs if equals and "://" not in name}
    if entries and len(entries) == 1 and not named:
        return entries[0]
    if len(named) < len(pairs):
        raise InputError("--port: with several ports, name each one's controller once: NAME=PORT")
    return named


def _opened(path: Path) -> "api.Image":
    """An old image is judged afresh, which can take a while."""
    with progress_bar() as progress:
        return api.load_image(path, progress=progress)


def _dwell_seconds(dwell: str | None, sweep: bool, beam: int | None) -> float:
    from ttdcompiler.spec.values.quantities import DELAY

    if (dwell and not sweep) or (sweep and beam is not None):
        raise InputError("give either --beam, or --sweep with its --dwell")
    try:
        seconds = DELAY.parse(dwell or "1 s")
    except ValueError:
        seconds = -1.0
    if seconds < 0:
        raise InputError("--dwell: give a time of up to an hour with its unit, such as 100ms")
    return seconds


def show_bytes(direction: str, data: bytes) -> None:
    tell(f"{direction} ", data.hex(" ").upper())


def show_cautions(board: "Board") -> dict[str, list[str]]:
    """Prints them, and returns them for --json."""
    from ttdcompiler.link.cautions import unconfirmed

    for note in (notes := unconfirmed(board)):
        tell("unconfirmed: ", note)
    return {"unconfirmed": notes, "warnings": _show_miswiring(board)}


def _show_miswiring(board: "Board") -> list[str]:
    from ttdcompiler.spec.hardware.superseded import known_miswiring

    for warning in (found := known_miswiring(board)):
        tell("warning: ", warning)
    return found


@contextmanager
def _telling_of_interrupts() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        tell("interrupted\n", "\n".join(getattr(interrupt, "__notes__", ["between two beams"])))
        raise


def _show_receipts(
    receipts: "list[Receipt]", cautions: dict[str, list[str]], as_json: bool
) -> None:
    lines = (
        f"{r.controller} on {r.port} has beam {r.beam}; verified: {r.verified}" for r in receipts
    )
    finish(as_json, {"controllers": [asdict(receipt) for receipt in receipts], **cautions}, *lines)
