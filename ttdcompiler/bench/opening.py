"""From what a user asks for to an open bench."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

from ttdcompiler.base.files import StrPath
from ttdcompiler.bench.options import BenchOptions
from ttdcompiler.bench.session import Bench
from ttdcompiler.spec.designs.probe import Probe
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.request import Document, Quantity, read_job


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
    job: Job, probes: tuple[Probe, ...], journal: Path | None, **options: Unpack[BenchOptions]
) -> Iterator[Bench]:
    raise NotImplementedError
    yield
