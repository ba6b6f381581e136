"""`ttdc calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import ttdcompiler as api
from ttdcompiler.cli.output import Json, finish, option, progress_bar, tell


def _grouped(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, show_default=False, rich_help_panel=panel
    )


def _aim(text: str, metavar: str) -> Any:
    return _grouped("What it is for", text, metavar=metavar)


def _settle(text: str, metavar: str | None, *names: str) -> Any:
    return _grouped("Where a file is ambiguous", text, *names, metavar=metavar)


_SOURCE = "A folder or zip of sweeps; a CSV, .xlsx, MDIF or CITI file; or a feed's .sNp file."
_LABELS = "What the labels are: code, bin, bin-lsb, hex, down, rank, volts, deg, ps, ns or db."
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
    board: Annotated[str | None, _aim("Check it against this board now.", "NAME|FILE")] = None,
    kind: Annotated[str | None, _aim("delay, phase, gain, or path to antennas.", "KIND")] = None,
    part: Annotated[str | None, _aim("Apply to every device of a part.", "NAME")] = None,
    layer: Annotated[str | None, _aim("Apply to a layer or panel.", "NAME")] = None,
    chain: Annotated[int | None, _aim("Apply within one RF chain.", "C")] = None,
    device: Annotated[int | None, _aim("Apply to one device of the layer.", "I")] = None,
    mapping: Annotated[Path | None, _settle("A table of file,state.", "FILE", "--map")] = None,
    labels: Annotated[str | None, _settle(_LABELS, "HOW")] = None,
    rank: Annotated[bool, _settle("Number the states 0, 1, 2, ...", None, "--rank")] = False,
    first: Annotated[int | None, _settle("The first antenna's or device's number.", "N")] = None,
    opt: Annotated[int | None, _settle("The level that a PE44820's OPT had.", "0|1")] = None,
    parameter: Annotated[str | None, _settle("The default is S21, or S11.", "S21")] = None,
    feed_port: Annotated[int | None, _settle("A multi-port feed's common port.", "N")] = None,
    column: Annotated[list[str] | None, _settle(_COLUMN, "HEADING")] = None,
    sheet: Annotated[str | None, _settle("The sheet of a workbook.", "NAME")] = None,
    sign: Annotated[str | None, _settle("Phases are S21's, or are lags.", "s21|lag")] = None,
    magnitude: Annotated[
        str | None, _settle("A table holds loss or gain in dB, or is linear.", "HOW")
    ] = None,
    delay: Annotated[str | None, _settle("Roughly the delay in a coarse sweep.", "T")] = None,
    accept: Annotated[list[str] | None, _settle(_ACCEPT, "CHECK")] = None,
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
