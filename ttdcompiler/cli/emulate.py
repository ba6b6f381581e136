"""`ttdc emulate`."""

import signal
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import ttdcompiler as api
from ttdcompiler.base.errors import InputError
from ttdcompiler.cli.flash import Protocol
from ttdcompiler.cli.options import BoardName
from ttdcompiler.cli.output import Json, finish, option, tell

if TYPE_CHECKING:
    from ttdcompiler.spec.designs.design import Source

_QUIET_S = 0.5  # an alignment sets a thousand beams, and only the last is worth a line


def emulate(
    *,
    board: BoardName = None,
    image: Annotated[
        Path | None, option("Use this image's board, and store its beams.", metavar="FILE")
    ] = None,
    protocol: Protocol = None,
    carrier: Annotated[str | None, option("At which to find the beam.", metavar="F")] = None,
    fault: Annotated[
        list[str] | None,
        option("A chance a byte: drop, flip, repeat, delay or reset=0.001.", metavar="KIND=P"),
    ] = None,
    seed: Annotated[int, option("Of all that is random (0).", metavar="N")] = 0,
    instrument: Annotated[
        str | None, option("Also serve this instrument, and print its address.", metavar="NAME")
    ] = None,
    probe: Annotated[
        list[str] | None, option("Where it listens (0). Repeat it for several.", metavar="PLACE")
    ] = None,
    source: Annotated[str | None, option("What lights a surface (0).", metavar="PLACE")] = None,
    chain: Annotated[int, option("The RF chain that it hears (0).", metavar="K")] = 0,
    unaligned: Annotated[
        bool, option("Feeds of 180deg and 1dB, noise of 0.2dB, a floor of -40dB.", "--unaligned")
    ] = False,
    feed_phase: Annotated[str | None, option("Of each feed, within +-.", metavar="DEG")] = None,
    feed_gain: Annotated[str | None, option("Of each feed, in dB.", metavar="SIGMA")] = None,
    cables: Annotated[str | None, option("Of each feed, within +-.", metavar="DELAY")] = None,
    cell_error: Annotated[str | None, option("Of each cell, such as 3%.", metavar="SIGMA")] = None,
    miswire: Annotated[
        list[str] | None,
        option(
            "bit-order, inverted, sense, reversed, swapped, dead, stuck or unlatched, as in "
            "swapped,antenna=2,with=5. May be repeated.",
            metavar="KIND[,KEYS]",
        ),
    ] = None,
    true_board: Annotated[
        str | None, option("What is really behind the port.", metavar="NAME|FILE")
    ] = None,
    noise: Annotated[str | None, option("Of each reading, in dB.", metavar="SIGMA")] = None,
    floor: Annotated[str | None, option("Of noise, against a perfect beam.", metavar="DB")] = None,
    direct: Annotated[str | None, option("A path round the board, likewise.", metavar="DB")] = None,
    overload: Annotated[str | None, option("Where readings clip, likewise.", metavar="DB")] = None,
    drift: Annotated[str | None, option("In 100 readings.", metavar="DB")] = None,
    outliers: Annotated[str | None, option("Wild readings, such as 2%.", metavar="SHARE")] = None,
    reveal: Annotated[
        Path | None, option("Write the true feeds and cells as a calibration.", metavar="FILE")
    ] = None,
    as_json: Json = False,
) -> None:
    """Serve a simulated board, or a whole bench, until interrupted.

    The first line printed is the board's port: a pseudo-terminal, or a loopback address for
    --protocol iio. With --instrument, a VISA address follows for each probe.
    """
    from ttdcompiler.emulator import whole_bench
    from ttdcompiler.emulator.controllers import Emulator, likely_carrier, parse_faults
    from ttdcompiler.spec.designs.probe import parse_probes
    from ttdcompiler.spec.reading.library import read_board
    from ttdcompiler.spec.reading.request import read_options
    from ttdcompiler.spec.values.band import BandDefaults

    loaded = api.load_image(image) if image else None
    if not (profile := read_board(board) if board else loaded and loaded.job.board):
        raise InputError("--board: missing; name a board, or an --image")
    if not instrument and any((probe, noise, floor, direct, overload, drift, outliers)):
        raise InputError("--instrument: missing; name the one that the probe and its noise are of")
    truth = read_options(
        whole_bench.Truth, unaligned=unaligned, feed_phase=feed_phase, feed_gain=feed_gain,
        cables=cables, cell_error=cell_error, miswire=miswire, noise=noise, floor=floor,
        direct=direct, overload=overload, drift=drift, outliers=outliers, chain=chain, seed=seed,
    )  # fmt: skip
    known = loaded.job.band.carrier if loaded else likely_carrier(profile)
    hidden = whole_bench.hide(
        profile,
        read_options(BandDefaults, carrier=carrier).carrier or known,
        truth,
        parse_probes(probe or 0),
        _source(source, loaded),
        read_board(true_board) if true_board else None,
    )
    if reveal:
        whole_bench.reveal(hidden, reveal)
    hardware = hidden.build.powered()
    emulator = Emulator(
        profile, image=loaded, protocol=protocol, carrier=carrier, hardware=hardware
    )
    faults = parse_faults(fault or ())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as opened:
        addresses = []
        if instrument:
            addresses = opened.enter_context(whole_bench.instruments(instrument, hidden, hardware))
        ports, events = emulator.serve(faults, seed, _QUIET_S if instrument else 0.0)
        _announce(as_json, ports, addresses)
        for event in filter(None, events):
            if as_json:
                tell("", event)
            else:
                finish(False, {}, event)


def _source(text: str | None, image: "api.Image | None") -> "Source | None":
    from ttdcompiler.spec.designs.probe import parse_probes

    if text is None:
        return image.job.design.source if image else None
    first, *others = parse_probes(text, "--source")
    if others:
        raise InputError("--source: give one place")
    return first


def _announce(as_json: bool, ports: dict[str, str], addresses: list[str]) -> None:
    first = next(iter(ports.values()))
    result: dict[str, object] = {"port": first, "ports": ports}
    if addresses:
        result |= {"resource": addresses[0], "resources": addresses}
    named = [f"{name}={port}" for name, port in ports.items()] if len(ports) > 1 else []
    finish(as_json, result, first, *addresses, *named)
