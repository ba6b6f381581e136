"""Which protocol and which port serve each controller of an image. Nothing is opened here."""

from collections.abc import Iterable, Mapping

from ttdcompiler.base.errors import (
    InputError,
    LinkError,
    Problems,
    suggest,
)
from ttdcompiler.image.image import Image, admit
from ttdcompiler.image.units import Unit, layout_of, units_of
from ttdcompiler.link.native import NativeClient
from ttdcompiler.link.opensourceris import OpenSourceRisClient
from ttdcompiler.link.port import list_ports
from ttdcompiler.link.script import Client
from ttdcompiler.link.serprog import SerprogClient
from ttdcompiler.link.spidriver import SpiDriverClient
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.reading.request import read_options

Ports = str | Mapping[str, str] | None
"""A device name or pyserial URL; with several controllers, one for each by name."""

_OUTSIDE_CLIENTS: dict[str, type[Client]] = {
    "opensourceris": OpenSourceRisClient,
    "serprog": SerprogClient,
    "spidriver": SpiDriverClient,
}


def plan_clients(
    image: Image, protocol: str | None, baud: int | None, only: Iterable[str], force: bool
) -> dict[str, Client]:
    """Everything that can be refused without touching a port is refused here."""
    admit(image, force)
    override = read_options(Link, protocol=protocol, baud=baud)
    units = {unit.name: unit for unit in units_of(image.job.board, layout_of(image))}
    problems, clients = Problems(), dict[str, Client]()
    for number, name in enumerate([only] if isinstance(only, str) else list(only) or units):
        if not (unit := units.get(name)):
            problems.append(f"--only: there is no controller {name!r}; {suggest(name, units)}")
            continue
        # The flags are for the first controller: surfaces beside it keep their own protocol.
        kind = override.protocol if protocol and not number else unit.link.protocol
        rate = None if number else baud
        with problems.gather(f"{name}: "):
            if kind == "ttdc":
                clients[name] = NativeClient(unit, rate, unit.stored_beams(image))
            else:
                clients[name] = _OUTSIDE_CLIENTS[kind](unit, rate)
    problems.raise_any()
    return clients


def addresses_of(clients: dict[str, Client], ports: Ports) -> dict[str, str]:
    given = {next(iter(clients)): ports} if isinstance(ports, str) else dict(ports or {})
    problems = Problems(
        f"--port: there is no controller {name!r}; {suggest(name, clients)}"
        for name in given
        if name not in clients
    )
    problems.raise_any()
    urls = {name: given.get(name) or _matched_port(client.unit) for name, client in clients.items()}
    if len(set(urls.values())) < len(urls):
        raise InputError("--port: two controllers are given the same port; give each its own")
    return urls


def _matched_port(unit: Unit) -> str:
    """The one port that the profile describes. No other port is ever tried."""
    link = unit.link
    if not link.usb and not link.serial_number:
        raise InputError(
            f"--port: missing for controller {unit.name!r}; pass --port PORT, or --port "
            f"{unit.name}=PORT where there are several (`ttdc ports` lists the ports)"
        )
    found = [
        port.device
        for port in list_ports()
        if link.usb in (None, port.usb) and link.serial_number in (None, port.serial_number)
    ]
    if len(found) != 1:
        raise LinkError(
            f"{len(found)} ports match the [link] of {unit.name!r}; plug in that board alone, or "
            "name it with --port (`ttdc ports` lists the ports)"
        )
    return found[0]
