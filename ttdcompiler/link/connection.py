"""An open connection to each controller of an image, and what is said when one fails."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Self

from ttdcompiler.base.arrays import Bytes, Ints
from ttdcompiler.base.errors import (
    InputError,
    MismatchError,
    TtdcError,
)
from ttdcompiler.image.image import Image
from ttdcompiler.image.units import Unit
from ttdcompiler.link.channel import Channel, Trace
from ttdcompiler.link.network import NetworkConnection, is_network
from ttdcompiler.link.port import Port
from ttdcompiler.link.script import Beam, Client, Holds, Readout


@dataclass(frozen=True)
class Receipt:
    """One controller has `beam`. `verified` says what that rests on."""

    controller: str
    port: str
    beam: int
    verified: str


class Connection:
    """Open ports to the boards of an image. Made by `connect`; use it in a `with` block."""

    def __init__(
        self, image: Image, clients: dict[str, Client], urls: dict[str, str], trace: Trace | None
    ) -> None:
        self._image, self._clients, self._urls = image, clients, urls
        self._ports: dict[str, Channel] = {}
        with ExitStack() as opened:
            # All boards are checked before any is changed.
            for name, client in clients.items():
                with self._reporting(name):
                    self._ports[name] = _open(urls[name], client.baud, trace)
                    opened.callback(self._ports[name].close)
                    self._ports[name].run(client.greet())
            opened.pop_all()

    def set_beam(
        self, beam: int = 0, *, startup: bool = False, verify: bool = True
    ) -> list[Receipt]:
        """Set one of the image's beams. It returns only when every controller has it.

        Parameters
        ----------
        beam : int
            Counted from 0.
        startup : bool
            First reset the chips and send their start-up. That may also change the bias of
            amplifiers outside the chips.
        verify : bool
            Read the beam back where the protocol can. The ttdc protocol always checks it.

        Returns
        -------
        list of Receipt
            One for each controller. Its `verified` says what the success rests on.

        Raises
        ------
        InputError
            There is no such beam, or this board's start-up cannot be sent.
        LinkError, MismatchError
            A board stopped answering, or holds something else. The text says, for each
            controller, whether it has its old beam, the new one, or an unknown one.
        """
        beam = self._image.existing(beam)
        wire, codes = self._image.wire[beam], _codes_of(self._image, beam)
        return self.set_wire(wire, codes, beam=beam, startup=startup, verify=verify)

    def set_wire(
        self,
        wire: Bytes,
        codes: Mapping[str, Ints],
        *,
        beam: int = 0,
        startup: bool = False,
        verify: bool = True,
    ) -> list[Receipt]:
        """Set a beam of this board that the image need not hold. It is not in the public API.

        `wire` and `codes` are one row of what an image has under those names. `beam` only
        numbers the receipts.
        """
        if wire.shape != self._image.wire.shape[1:]:
            raise InputError("the beam's bytes do not fit the board that is connected")
        for client in self._clients.values():
            client.holds = Holds.OLD
            if startup:
                client.check_startup()
        receipts = []
        for name, client in self._clients.items():
            share = Beam(wire[client.unit.columns].tobytes(), codes)
            with self._reporting(name):
                script = client.set_beam(share, startup=startup, verify=verify)
                verified = self._ports[name].run(script)
            receipts.append(Receipt(name, self._urls[name], beam, verified))
        return receipts

    def read_back(self, beam: int | None = None) -> list[Receipt]:
        """Ask the boards which beam they hold. No beam changes.

        Parameters
        ----------
        beam : int, optional
            The beam that they must hold. By default any one beam of the image will do.

        Returns
        -------
        list of Receipt
            One for each controller, with the `beam` found, and in `verified` where it was read.

        Raises
        ------
        InputError
            There is no such beam, or this board cannot be read.
        LinkError
            A board stopped answering.
        MismatchError
            The boards hold another beam, or none of this image.
        """
        image, bases = self._image, {}
        candidates = list(range(image.beams)) if beam is None else [image.existing(beam)]
        for name, client in self._clients.items():
            with self._reporting(name, states=False):
                readout = self._ports[name].run(client.read_back())
                candidates = _matching(image, client, readout, candidates)
            bases[name] = readout.source
        return [Receipt(name, self._urls[name], candidates[0], bases[name]) for name in bases]

    def close(self) -> None:
        """Close the ports. The boards keep their beam."""
        for port in self._ports.values():
            port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _reporting(self, name: str, *, states: bool = True) -> Iterator[None]:
        """Adds the port to an error, and what each board now holds."""
        try:
            yield
        except (TtdcError, KeyboardInterrupt) as error:
            held = [f"{n} on {self._urls[n]} {c.holds.value}" for n, c in self._clients.items()]
            lines = held if states else []
            if isinstance(error, KeyboardInterrupt):
                error.add_note("\n".join(lines))
                raise
            raise type(error)("\n".join([f"{self._urls[name]}: {error}", *lines])) from None


def _open(url: str, baud: int, trace: Trace | None) -> Channel:
    return NetworkConnection(url, trace) if is_network(url) else Port(url, baud, trace)


def beam_of(image: Image, unit: Unit, index: int) -> Beam:
    return Beam(unit.beam(image, index), _codes_of(image, index))


def _codes_of(image: Image, index: int) -> dict[str, Ints]:
    return {name: codes[index] for name, codes in image.codes.items()}


def _matching(image: Image, client: Client, readout: Readout, candidates: list[int]) -> list[int]:
    shown = [k for k in range(image.beams) if client.shows(readout, beam_of(image, client.unit, k))]
    if matches := sorted(set(shown) & set(candidates)):
        return matches
    if shown:
        raise MismatchError(f"the board holds beam {shown[0]}, not beam {candidates[0]}")
    difference = client.difference(readout, beam_of(image, client.unit, candidates[0]))
    raise MismatchError(
        f"the board holds no beam of this image: against beam {candidates[0]}, {difference}; "
        "flash it again"
    )
