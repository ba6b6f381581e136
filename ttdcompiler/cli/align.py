"""`ttdc align`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import ttdcompiler as api
from ttdcompiler.cli.bench_flags import Probes, bench_command, bench_lines
from ttdcompiler.cli.options import (
    Bandwidth,
    BoardName,
    Calibrations,
    Carrier,
    DesignPath,
    Subcarriers,
)
from ttdcompiler.cli.output import Json, counted, finish, option, table, tell

if TYPE_CHECKING:
    from ttdcompiler.bench.align import Alignment

_MOST_FEEDS_LISTED = 32


@bench_command
def align(
    design: DesignPath = None,
    *,
    output: Annotated[Path, option("The file to write.", "--output", "-o", metavar="FILE.json")],
    probe: Probes,
    board: BoardName = None,
    carrier: Carrier = None,
    bandwidth: Bandwidth = None,
    subcarriers: Subcarriers = None,
    calibration: Calibrations = None,
    readings: Annotated[
        int | None, option("Beams to read in all (by power, 6 an antenna).", metavar="N")
    ] = None,
    cells: Annotated[
        bool | None, option("Fit each delay cell too (as needed).", "--cells/--no-cells")
    ] = None,
    no_direct_path: Annotated[
        bool, option("Keep a surface's direct path out of the file.", "--no-direct-path")
    ] = False,
    seed: Annotated[int, option("Of the probe beams (0).", metavar="N")] = 0,
    force: Annotated[bool, option("Write the file though the fit is in doubt.", "--force")] = False,
    bench: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Fit a real board to readings, and write its calibration."""
    result = api.align_board(
        design, output, probe=probe, board=board, carrier=carrier, bandwidth=bandwidth,
        subcarriers=subcarriers, calibration=calibration or (), readings=readings, cells=cells,
        direct_path=not no_direct_path, seed=seed, force=force, **bench,
    )  # fmt: skip
    for doubt in result.doubts:
        tell("warning: ", doubt.replace("\n", "\n  "))
    finish(
        as_json,
        result.as_table(),
        *_feed_lines(result),
        "",
        *_check_lines(result),
        "",
        "the readings could not settle:",
        *(f"- {line}" for line in result.unsettled),
        "",
        *bench_lines(result.bench),
        f"wrote {result.path}{_caveat(result)}",
    )


def _caveat(result: "Alignment") -> str:
    if result.doubts:
        return ", which is IN DOUBT"
    return ", which is good ONLY toward the probe" if result.at_probe_only else ""


def _fixed(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def _feed_lines(result: "Alignment") -> list[str]:
    feeds = result.feeds
    delays = [feed.delay_ps for feed in feeds if feed.delay_ps is not None]
    if len(feeds) > _MOST_FEEDS_LISTED:
        gains = [feed.gain_db for feed in feeds]
        summary = f"{len(feeds):,} feeds, with gains from {_span(gains)} dB"
        if delays:
            summary += f" and delays from {_span(delays)} ps"
        lines = [summary + " (--json lists them)"]
    else:
        headings = ["element", "phase deg", "+- deg", "gain dB", "delay ps"]
        shown = len(headings) if delays else -1
        values = ((f.phase_deg, f.phase_error_deg, f.gain_db, f.delay_ps) for f in feeds)
        rows = (
            [feed.element, *(_fixed(value, 1) for value in own)][:shown]
            for feed, own in zip(feeds, values, strict=True)
        )
        lines = [table(headings[:shown], rows)]
    if result.cells:
        lines.append(f"also fitted: {counted(result.cells, 'delay cell')}")
    return lines


def _span(values: list[float]) -> str:
    return f"{_fixed(min(values), 1)} to {_fixed(max(values), 1)}"


def _check_lines(result: "Alignment") -> list[str]:
    rows = (
        [check.beam, _fixed(check.measured_db, 2), _fixed(check.predicted_db, 2)]
        for check in result.checks
    )
    known, uncertainty = result.checks[0].measured_db is not None, result.uncertainty
    cost = _fixed(uncertainty.loss_db, 3) + " dB"
    if result.at_probe_only:
        cost = f"{_fixed(uncertainty.loss_at_probe_db, 3)} dB at the probe"
    elif uncertainty.loss_at_probe_db < uncertainty.loss_db:
        cost = f"{_fixed(uncertainty.loss_at_probe_db, 3)} dB at the probe and {cost} elsewhere"
    return [
        table(["beam not seen by the fit", "measured dB", "predicted dB"], rows, left=[0]),
        f"gain won at the probe: {_fixed(result.gain_won_db, 2)} dB"
        + ("" if known else " (predicted)"),
        f"uncertainty: {_fixed(uncertainty.phase_deg, 1)} deg and "
        f"{_fixed(uncertainty.gain_db, 2)} dB for each element, which should cost {cost}",
    ]
