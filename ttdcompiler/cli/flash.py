"""`ttdc flash`, `readback` and `ports`: the commands that talk to a board."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import ttdcompiler as api
from ttdcompiler.base.errors import InputError
from ttdcompiler.cli.output import Force, ImagePath, Json, finish, option, progress_bar, table, tell

if TYPE_CHECKING:
    from ttdcompiler.link.script import Client
    from ttdcompiler.link.session import Receipt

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
    from ttdcompiler.link.plan import plan_clients

    loaded, dwell_s = api.load_image(image), _dwell_seconds(dwell, sweep, beam)
    beams = list(range(loaded.beams)) if sweep else [loaded.existing(beam or 0)]
    if dry_run:
        clients = plan_clients(
            loaded, ports_of(port), protocol=protocol, baud=baud, only=only or (), force=force
        )
        _show_traffic(loaded, clients, beams, startup, as_json)
        return
    with (
        _telling_of_interrupts(),
        api.connect(
            loaded, ports_of(port), protocol=protocol, baud=baud, only=only or (), force=force,
            trace=show_bytes if trace else None,
        ) as boards,
        progress_bar() as progress,
    ):  # fmt: skip
        for done, index in enumerate(beams):
            progress("flashing", done, len(beams))
            receipts = boards.set_beam(index, startup=startup and not done, verify=not no_verify)
            if sweep:
                tell("", f"beam {index} at {loaded.verdict.angle_deg[index, 0]:.6g} deg")
                time.sleep(dwell_s)
    _show_receipts(receipts, as_json)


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
    with api.connect(
        api.load_image(image), ports_of(port), protocol=protocol, baud=baud, only=only or (),
        force=True, trace=show_bytes if trace else None,
    ) as boards:  # fmt: skip
        _show_receipts(boards.read_back(beam), as_json)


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


@contextmanager
def _telling_of_interrupts() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        tell("interrupted\n", "\n".join(getattr(interrupt, "__notes__", ["between two beams"])))
        raise


def _show_receipts(receipts: "list[Receipt]", as_json: bool) -> None:
    lines = (
        f"{r.controller} on {r.port} has beam {r.beam}; verified: {r.verified}" for r in receipts
    )
    finish(as_json, {"controllers": [asdict(receipt) for receipt in receipts]}, *lines)


def _show_traffic(
    image: "api.Image", clients: "dict[str, Client]", beams: list[int], startup: bool, as_json: bool
) -> None:
    first = [frame for client in clients.values() for frame in client.unit.startup if startup]
    headings = ["beam", "controller", "bus", "select", "bytes"]
    rows = [
        [beam, frame.controller, frame.bus, frame.select, frame.data.hex(" ").upper()]
        for beam in beams
        for frame in (*(first if beam == beams[0] else ()), *image.frames(beam))
        if frame.controller in clients
    ]
    result = {"frames": [dict(zip(headings, row, strict=True)) for row in rows]}
    finish(as_json, result, table(headings, rows, left=[1, 2, 4]), "dry run: nothing was sent")
