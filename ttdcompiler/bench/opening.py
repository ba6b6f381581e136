"""From what a user asks for to an open bench."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Unpack

import numpy as np
from pydantic import Field

from ttdcompiler.base.arrays import Floats, no_progress
from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.base.files import StrPath
from ttdcompiler.bench.journal import Journal
from ttdcompiler.bench.live import LiveRig, Mover
from ttdcompiler.bench.meters.readers import read_command, read_function
from ttdcompiler.bench.offline import OfflineRig
from ttdcompiler.bench.options import BenchOptions, Reader
from ttdcompiler.bench.probe_image import probe_image
from ttdcompiler.bench.rig import Reading, Rig
from ttdcompiler.bench.session import Bench
from ttdcompiler.image.setting import encode_settings
from ttdcompiler.link.session import connect
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.hardware.instrument import Instrument, Points
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.instruments import read_instrument
from ttdcompiler.spec.reading.request import Document, Quantity, read_job, read_options, with_unit
from ttdcompiler.spec.values.band import Band
from ttdcompiler.spec.values.model import NOT_NEGATIVE, POSITIVE, Delay, Index, Model, Whole

_VNA_POINTS = 21  # tells delays apart up to 10 / bandwidth; more only slows each sweep


class _Numbers(Model):
    points: Points | None = None
    settle: Annotated[Delay, NOT_NEGATIVE] = 0.0
    timeout: Annotated[Delay, POSITIVE] = 10.0
    average: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    chain: Index = 0


def bench_job(
    design: Document | None,
    probes: tuple[Probe, ...],
    *,
    board: Document | None = None,
    carrier: Quantity | None = None,
    bandwidth: Quantity | None = None,
    subcarriers: int | None = None,
    calibration: StrPath | Iterable[StrPath] = (),
) -> Job:
    """The design's board, band and source, with one beam that points at the first probe."""
    band = {"carrier": carrier, "bandwidth": bandwidth, "subcarriers": subcarriers}
    return read_job(design, board, calibration, band | probes[0].as_aim())


def journal_beside(output: StrPath | None) -> Path | None:
    """Where the readings behind an output file are saved."""
    return None if output is None else Path(f"{Path(output).with_suffix('')}.readings.jsonl")


@contextmanager
def open_bench(
    job: Job,
    probes: tuple[Probe, ...],
    journal: Path | None,
    band: Band | None = None,
    /,
    **options: Unpack[BenchOptions],
) -> Iterator[Bench]:
    """Readings are taken in `band`, which is the job's by default."""
    request = _Request(job, probes, band or job.band, options)
    numbers, offline = request.numbers, options.get("offline")
    if announce := options.get("announce"):
        announce(job.board)
    log, progress = None, options.get("progress") or no_progress
    if journal and not offline:
        log = Journal(journal, request.setup(), fresh=bool(options.get("fresh")))
    with ExitStack() as opened:
        rig: Rig
        if offline:
            rig = OfflineRig(Path(offline), job, probes, request.frequencies, request.is_complex)
        else:
            progress("connecting", 0, 1)
            rig = request.live_rig(opened, resuming=bool(log and log.saved))
            progress("connecting", 1, 1)
        bench = Bench(
            job,
            probes,
            rig,
            chain=numbers.chain,
            average=numbers.average,
            journal=log,
            progress=progress,
        )
        yield opened.enter_context(bench)


class _Request:
    """The options, checked before anything is opened."""

    def __init__(
        self, job: Job, probes: tuple[Probe, ...], band: Band, options: BenchOptions
    ) -> None:
        self._job, self._probes, self._carrier, self._options = job, probes, band.carrier, options
        self._addresses: list[str] = _listed(options.get("resource"))
        self._readers: list[Reader] = _listed(options.get("reader"))
        Problems(self._problems()).raise_any()
        given = {
            key: with_unit(options.get(key), "s" if key in ("settle", "timeout") else "")
            for key in _Numbers.model_fields
        }
        self.numbers = read_options(_Numbers, **given)
        if self.numbers.chain >= job.board.rf_chains:
            raise InputError(f"--chain: the board has RF chains 0 to {job.board.rf_chains - 1}")
        named = options.get("instrument")
        self._instrument = read_instrument(named) if named else None
        self._points = _points(self._instrument, self.numbers.points, band)
        self.is_complex = self._points is not None
        self.frequencies = _frequencies(band, self._points or 1)

    def setup(self) -> dict[str, object]:
        """What must be the same for saved readings to be resumed."""
        board = json.dumps(self._job.board.as_table(), sort_keys=True)
        return {
            "board": hashlib.sha256(board.encode()).hexdigest()[:16],
            "probes": [probe.as_flag() for probe in self._probes],
            "frequencies_hz": self.frequencies.tolist(),
            "complex": self.is_complex,
            "instrument": self._instrument.name if self._instrument else "reader",
            "chain": self.numbers.chain,
            "average": self.numbers.average,
        }

    def live_rig(self, opened: ExitStack, *, resuming: bool) -> LiveRig:
        options, job, probes = self._options, self._job, self._probes
        connection = connect(
            probe_image(job, probes[0], encode_settings(job.board, {})),
            options.get("port"), protocol=options.get("protocol"), baud=options.get("baud"),
            only=options.get("only") or (), force=True, trace=options.get("trace"),
        )  # fmt: skip
        opened.enter_context(connection)
        mover = None
        if how := options.get("move"):
            mover = Mover(how, None)
        elif len(self._addresses or self._readers) < len(probes):
            mover = Mover(None, None if resuming else probes[0])
        return LiveRig(
            connection, probes, self._meters(opened), self.frequencies, is_complex=self.is_complex,
            mover=mover, settle_s=self.numbers.settle, startup=bool(options.get("startup")),
            verify=options.get("verify", True),
        )  # fmt: skip

    def _meters(self, opened: ExitStack) -> list[Callable[[], Reading]]:
        """One for each probe."""
        count, timeout_s = len(self._probes), self.numbers.timeout
        if not self._instrument:
            readers = self._readers * (count // len(self._readers))
            return [self._reading(*pair) for pair in zip(readers, self._probes, strict=True)]
        from ttdcompiler.bench.meters.visa import VisaMeter

        meters = {}
        for address in dict.fromkeys(self._addresses):
            meter = VisaMeter(self._instrument, address, self.frequencies, timeout_s)
            meters[address] = opened.enter_context(closing(meter))
            meter.set_up()
        addresses = self._addresses * (count // len(self._addresses))
        return [meters[address].read for address in addresses]

    def _reading(self, reader: Reader, probe: Probe) -> Callable[[], Reading]:
        if not isinstance(reader, str):
            return partial(read_function, reader, self._points)
        told = {
            "TTDC_PROBE": probe.as_flag(),
            "TTDC_CARRIER_HZ": f"{self._carrier:.0f}",
            "TTDC_FREQUENCIES_HZ": " ".join(f"{hertz:.0f}" for hertz in self.frequencies),
        }
        return partial(read_command, reader, told, self._points, self.numbers.timeout)

    def _problems(self) -> Iterator[str]:
        options, known = self._options, BenchOptions.__annotations__
        for key in (key for key in options if key not in known):
            yield f"there is no keyword {key!r}; {suggest(key, known)}"
        ways = [key for key in ("instrument", "reader", "offline") if options.get(key)]
        if len(ways) > 1:
            yield f"--{ways[1]}: give only one of --instrument, --reader and --offline"
        elif bool(self._addresses) != ("instrument" in ways):
            yield "--instrument and --resource go together: what it is, and its VISA address"
        elif not ways:
            yield (
                "nothing takes the readings; give --instrument NAME --resource ADDRESS, or "
                "--reader COMMAND, or --offline DIR"
            )
        if ways == ["offline"] and options.get("port"):
            yield "--port: --offline connects to nothing; remove one of them"
        for flag, given in (("--resource", self._addresses), ("--reader", self._readers)):
            if len(given) not in (0, 1, len(self._probes)):
                yield f"{flag}: give one, or one for each of the {len(self._probes)} probes"
        if not all(isinstance(reader, str) or callable(reader) for reader in self._readers):
            yield "reader: must be a command or a function"
        if not all(isinstance(address, str) for address in self._addresses):
            yield "resource: must be a VISA address, as text"


def _listed(given: Any) -> list[Any]:
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given in (None, "") else [given]


def _points(instrument: Instrument | None, asked: int | None, band: Band) -> int | None:
    """How many frequencies a complex reading has, or None for power."""
    if instrument and not instrument.is_complex and asked:
        raise InputError(f"--points: {instrument.name} reads the power at the carrier; remove it")
    if asked and asked > 1 and not band.bandwidth:
        raise InputError("--points: the band has no width; give --bandwidth, or one point")
    if instrument and instrument.is_complex and not asked:
        return (instrument.points or _VNA_POINTS) if band.bandwidth else 1
    return asked


def _frequencies(band: Band, points: int) -> Floats:
    if points == 1:
        return np.array([band.carrier])
    return band.carrier + band.bandwidth * np.linspace(-0.5, 0.5, points)
