"""`ttdc calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ttdcompiler as api
from ttdcompiler.cli.output import Json, finish, option, tell

if TYPE_CHECKING:
    pass


def calibrate(
    source: Annotated[
        Path, typer.Argument(help="A folder of Touchstone files, or a CSV table.", readable=False)
    ],
    *,
    output: Annotated[Path, option("The file to write.", "--output", "-o", metavar="FILE.json")],
    kind: Annotated[
        str | None, option("path: one file for each antenna.", metavar="delay|phase|path")
    ] = None,
    part: Annotated[str | None, option("Apply to every device of a part.", metavar="NAME")] = None,
    layer: Annotated[str | None, option("Apply to a layer or panel.", metavar="NAME")] = None,
    chain: Annotated[int | None, option("Apply within one RF chain.", metavar="C")] = None,
    device: Annotated[int | None, option("Apply to one device of the layer.", metavar="I")] = None,
    mapping: Annotated[
        Path | None, option("A CSV table of file,state.", "--map", metavar="FILE")
    ] = None,
    rank: Annotated[bool, option("Number the states 0, 1, 2, ... in order.", "--rank")] = False,
    parameter: Annotated[str | None, option("The default is S21, or S11.", metavar="S21")] = None,
    carrier: Annotated[str | None, option("Where to report phase and loss.", metavar="F")] = None,
    as_json: Json = False,
) -> None:
    """Turn measurements into a calibration file."""
    from ttdcompiler.cli.calibration_summary import findings_lines

    result = api.calibrate(
        source, output, kind=kind, part=part, layer=layer, chain=chain, device=device,
        mapping=mapping, rank=rank, parameter=parameter, carrier=carrier,
    )  # fmt: skip
    for note in result.notes:
        tell("note: ", note)
    finish(as_json, asdict(result), *findings_lines(result.findings), f"wrote {result.path}")
