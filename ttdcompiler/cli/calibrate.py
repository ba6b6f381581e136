"""`ttdc calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import ttdcompiler as api
from ttdcompiler.cli.output import Json, finish, option, progress_bar, tell

_SOURCE = "A folder or zip of sweeps; a CSV, .xlsx, MDIF or CITI file; or a feed's .sNp file."
_LABELS = "How to read labels: code, bin, bin-lsb, hex, gray, down, rank, volts, deg, ps, ns or db."
_ACCEPT = "Overrule a check: kind, step, sense, loss, jump or band. May be repeated."
_COLUMN = "Use this column. HEADING=MEANING says what it is. May be repeated."


def calibrate(
    source: Annotated[Path, typer.Argument(help=_SOURCE, readable=False)],
    *,
    output: Annotated[Path, option("The file to write.", "--output", "-o", metavar="FILE.json")],
    plot: Annotated[Path | None, option("Draw it, as .png or .svg.", metavar="FILE")] = None,
    carrier: Annotated[str | None, option("Where to report phase and loss.", metavar="F")] = None,
    reference: Annotated[
        str | None, option("Divide out this thru: a file, a row or a label.", metavar="NAME")
    ] = None,
    board: Annotated[
        str | None, option("Check it against this board now.", metavar="NAME|FILE")
    ] = None,
    kind: Annotated[
        str | None, option("delay, phase, gain, or path to antennas.", metavar="KIND")
    ] = None,
    part: Annotated[str | None, option("Apply to every device of a part.", metavar="NAME")] = None,
    layer: Annotated[str | None, option("Apply to a layer or panel.", metavar="NAME")] = None,
    chain: Annotated[int | None, option("Apply within one RF chain.", metavar="C")] = None,
    device: Annotated[int | None, option("Apply to one device of the layer.", metavar="I")] = None,
    mapping: Annotated[
        Path | None, option("A table of file,state.", "--map", metavar="FILE")
    ] = None,
    labels: Annotated[str | None, option(_LABELS, metavar="HOW")] = None,
    rank: Annotated[bool, option("Number the states 0, 1, 2, ...", "--rank")] = False,
    first: Annotated[
        int | None, option("The first antenna's or device's number.", metavar="N")
    ] = None,
    opt: Annotated[int | None, option("The level that a PE44820's OPT had.", metavar="0|1")] = None,
    parameter: Annotated[str | None, option("The default is S21, or S11.", metavar="S21")] = None,
    feed_port: Annotated[
        int | None, option("A multi-port feed's common port.", metavar="N")
    ] = None,
    column: Annotated[list[str] | None, option(_COLUMN, metavar="HEADING")] = None,
    sheet: Annotated[str | None, option("The sheet of a workbook.", metavar="NAME")] = None,
    sign: Annotated[str | None, option("Phases are S21's, or are lags.", metavar="s21|lag")] = None,
    magnitude: Annotated[
        str | None, option("A table holds loss or gain in dB, or is linear.", metavar="HOW")
    ] = None,
    delay: Annotated[
        str | None, option("Roughly the delay in a coarse sweep.", metavar="T")
    ] = None,
    accept: Annotated[list[str] | None, option(_ACCEPT, metavar="CHECK")] = None,
    as_json: Json = False,
) -> None:
    """Turn measurements into a calibration file."""
    from ttdcompiler.cli.calibration_summary import findings_lines

    with progress_bar() as progress:
        result = api.calibrate(
            source, output, kind=kind, part=part, layer=layer, chain=chain, device=device,
            mapping=mapping, rank=rank, parameter=parameter, carrier=carrier, board=board,
            labels=labels, first=first, opt=opt, reference=reference, feed_port=feed_port,
            column=column or (), sheet=sheet, sign=sign, magnitude=magnitude, delay=delay,
            accept=accept or (), plot=plot, progress=progress,
        )  # fmt: skip
    for note in result.notes:
        tell("note: ", note)
    written = [f"wrote {path}" for path in (result.path, plot) if path]
    finish(as_json, asdict(result), *findings_lines(result.findings), *written)
