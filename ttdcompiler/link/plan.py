"""Which protocol and which port serve each controller of an image. Nothing is opened here."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral

from ttdcompiler.base.errors import InputError, LinkError, Problems, suggest
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image, admit
from ttdcompiler.image.units import Unit, layout_of, units_of
from ttdcompiler.link.custom import CustomClient
from ttdcompiler.link.iio import IioClient
from ttdcompiler.link.native import NativeClient
from ttdcompiler.link.network import is_network, parse_address
from ttdcompiler.link.opensourceris import OpenSourceRisClient
from ttdcompiler.link.port import list_ports
from ttdcompiler.link.script import Client
from ttdcompiler.link.serprog import SerprogClient
from ttdcompiler.link.spidriver import SpiDriverClient
from ttdcompiler.spec.hardware.link import LinkFlags
from ttdcompiler.spec.reading.request import read_options

Ports = StrPath | Mapping[str, StrPath] | None
"""A device name, a pyserial URL or ip:HOST; with several controllers, one for each by name."""

_OUTSIDE_CLIENTS: dict[str, type[Client]] = {
    "opensourceris": OpenSourceRisClient,
    "serprog": SerprogClient,
    "spidriver": SpiDriverClient,
    "iio": IioClient,
}


def plan_clients(
    image: Image,
    ports: Ports = None,
    *,
    protocol: str | None = None,
    baud: int | None = None,
    only: Iterable[str] = (),
    force: bool = False,
) -> dict[str, Client]:
    """Everything that can be refused without touching a port is refused here."""
    admit(image, force)
    baud = int(baud) if isinstance(baud, Integral) else baud
    flags = read_options(LinkFlags, protocol=protocol, baud=baud)
    units = {unit.name: unit for unit in units_of(image.job.board, layout_of(image))}
    names = [only] if isinstance(only, str) else list(only) or list(units)
    given = _by_controller(ports, names[0])
    problems, clients = Problems(), dict[str, Client]()
    for name in names:
        if name not in units:
            problems.append(f"--only: there is no controller {name!r}; {suggest(name, units)}")
            continue
        # The flags are for the first controller: surfaces beside it keep their own protocol.
        own_flags = flags if name == names[0] else LinkFlags()
        with problems.gather(f"{name}: "):
            clients[name] = _client(image, units[name], own_flags, given.get(name))
    problems.raise_any()
    return clients


def addresses_of(clients: dict[str, Client], ports: Ports) -> dict[str, str]:
    given = _by_controller(ports, next(iter(clients)))
    Problems(
        f"--port: there is no controller {name!r}; {suggest(name, clients)}"
        for name in given
        if name not in clients
    ).raise_any()
    urls = {name: given.get(name) or _matched_port(client) for name, client in clients.items()}
    serial_ports = [url for url in urls.values() if not is_network(url)]
    if len(set(serial_ports)) < len(serial_ports):
        raise InputError("--port: two controllers are given the same port; give each its own")
    return urls


def _by_controller(ports: Ports, first: str) -> dict[str, str]:
    named = ports if isinstance(ports, Mapping) else {first: ports}
    for port in named.values():
        if not isinstance(port, str | os.PathLike | None):
            raise InputError(f"--port: must be a name such as COM3 or /dev/ttyACM0, not {port!r}")
    return {name: os.fspath(port) for name, port in named.items() if port}


def _client(image: Image, unit: Unit, flags: LinkFlags, url: str | None) -> Client:
    protocol = flags.protocol or unit.link.protocol
    if url and is_network(url):
        parse_address(url)
        if flags.protocol not in (None, "iio"):
            raise InputError(
                f"--protocol: an ip: port speaks iio; for {protocol} over a network, write the "
                "port as socket://HOST:PORT"
            )
        protocol = "iio"
    elif url and protocol == "iio":
        raise InputError(f"--port: iio needs an address such as ip:phaser.local, not {url!r}")
    if protocol == "ttdc":
        return NativeClient(unit, flags.baud, unit.stored_beams(image))
    if protocol == "custom":
        return CustomClient(image.job.board, unit, flags.baud)
    return _OUTSIDE_CLIENTS[protocol](unit, flags.baud)


def _matched_port(client: Client) -> str:
    """The one port that the profile describes. No other port is ever tried."""
    name, link = client.unit.name, client.unit.link
    if isinstance(client, IioClient):
        raise InputError(f"--port: missing for controller {name!r}; pass --port ip:HOST")
    if not link.usb and not link.serial_number:
        raise InputError(
            f"--port: missing for controller {name!r}; pass --port PORT, or --port "
            f"{name}=PORT where there are several (`ttdc ports` lists the ports)"
        )
    found = [
        port.device
        for port in list_ports()
        if link.usb in (None, port.usb) and link.serial_number in (None, port.serial_number)
    ]
    if len(found) != 1:
        raise LinkError(
            f"{len(found)} ports match the [link] of {name!r}; plug in that board alone, or "
            "name it with --port (`ttdc ports` lists the ports)"
        )
    return found[0]
