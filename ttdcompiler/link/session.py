"""`connect` and `flash_image`."""

import warnings
from collections.abc import Iterable

from ttdcompiler.link.cautions import WiringWarning
from ttdcompiler.link.channel import Trace
from ttdcompiler.link.connection import Connection, Receipt
from ttdcompiler.link.plan import Ports, addresses_of, plan_clients
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.spec.hardware.superseded import known_miswiring


def connect(
    image: ImageLike,
    port: Ports = None,
    *,
    protocol: str | None = None,
    baud: int | None = None,
    only: Iterable[str] = (),
    force: bool = False,
    trace: Trace | None = None,
) -> Connection:
    """Open the ports of an image's controllers, and make sure of the boards behind them.

    No beam changes yet. Use the result in a `with` block, which closes the ports.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json, or that file's folder.
    port : str or dict, optional
        A serial device such as "COM3", a pyserial URL, or "ip:HOST[:PORT]" for a Linux IIO
        board. With several controllers, a dict of these by controller name. It may be left out
        where the profile's `[link]` names its USB device.
    protocol : str, optional
        "ttdc", "opensourceris", "serprog", "spidriver", "iio" or "custom", in place of the
        profile's, for the first controller. An "ip:" port always speaks "iio".
    baud : int, optional
        The serial rate in bit/s, in place of the profile's, for the first controller.
    only : list of str, optional
        The controllers to open. By default, all.
    force : bool
        Admit an image that failed verification.
    trace : callable, optional
        Called as `trace(">", data)` with the bytes sent, and `trace("<", data)` with those
        received.

    Returns
    -------
    Connection
        With the methods `set_beam`, `read_back` and `close`.

    Raises
    ------
    InputError
        An argument or the image is wrong, or the protocol cannot drive this board.
    VerificationError
        The image failed verification, and `force` is not set.
    LinkError
        A port is missing, busy or forbidden, or a board does not answer.
    MismatchError
        The board is not the one that the image is for.

    Warns
    -----
    UserWarning
        The image holds a profile that is known to be miswired.

    Examples
    --------
    An emulated board stands in for a real one:

    >>> import subprocess, sys
    >>> command = [sys.executable, *"-m ttdcompiler emulate --board cn0566 --protocol iio".split()]
    >>> emulator = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    >>> port = emulator.stdout.readline().strip()
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=[-20, 20])
    >>> with ttdcompiler.connect(image, port) as board:
    ...     print(board.set_beam(1)[0].verified)
    ...     print(board.read_back()[0].beam)
    the chips' registers, but not their latch, which cannot be read
    1
    >>> emulator.terminate(); _ = emulator.communicate()
    """
    image = as_image(image)
    clients = plan_clients(image, port, protocol=protocol, baud=baud, only=only, force=force)
    for warning in known_miswiring(image.job.board):
        warnings.warn(warning, WiringWarning, stacklevel=2)
    return Connection(image, clients, addresses_of(clients, port), trace)


def flash_image(
    image: ImageLike,
    port: Ports = None,
    *,
    beam: int = 0,
    startup: bool = False,
    force: bool = False,
) -> list[Receipt]:
    """Connect, set one beam, and close. `connect` has the finer options, and keeps the port open.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json, or that file's folder.
    port : str or dict, optional
        A serial device, a pyserial URL or "ip:HOST[:PORT]", or a dict of these by controller.
    beam : int
        The beam to set, counted from 0.
    startup : bool
        First reset the chips and send their start-up. That may also change the bias of
        amplifiers outside the chips.
    force : bool
        Admit an image that failed verification.

    Returns
    -------
    list of Receipt
        One for each controller, with its `controller`, `port` and `beam`, and in `verified`
        what the success rests on.

    Raises
    ------
    InputError
        An argument or the image is wrong, or the protocol cannot drive this board.
    VerificationError
        The image failed verification, and `force` is not set.
    LinkError
        A port cannot be opened, or a board does not answer. The text says what each board holds.
    MismatchError
        The board is the wrong one, or holds something else than was sent.

    Examples
    --------
    An emulated board stands in for a real one:

    >>> import subprocess, sys
    >>> command = [sys.executable, *"-m ttdcompiler emulate --board cn0566 --protocol iio".split()]
    >>> emulator = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    >>> port = emulator.stdout.readline().strip()
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> (receipt,) = ttdcompiler.flash_image(image, port)
    >>> receipt.controller, receipt.beam, receipt.verified
    ('main', 0, "the chips' registers, but not their latch, which cannot be read")
    >>> emulator.terminate(); _ = emulator.communicate()
    """
    image = as_image(image)
    image.existing(beam)
    with connect(image, port, force=force) as boards:
        return boards.set_beam(beam, startup=startup)
