"""Commands that describe, size and measure hardware."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ttdcompiler as api
from ttdcompiler.base.errors import InputError, VerificationError, suggest
from ttdcompiler.base.files import write_files
from ttdcompiler.cli.output import Json, finish, option, progress_bar, table, tell, wrote

if TYPE_CHECKING:
    from ttdcompiler.sizing.search import Candidate


def boards(
    name: Annotated[str | None, typer.Argument(help="A board or part to show in full.")] = None,
    *,
    as_json: Json = False,
) -> None:
    """List the shipped boards and parts, or show one."""
    from ttdcompiler.spec.reading import library

    files = {"board": library.shipped("board"), "part": library.shipped("part")}
    if name is None:
        listed = {
            kind: [
                {"name": key, "description": library.read_any(path).description}
                for key, path in paths.items()
            ]
            for kind, paths in files.items()
        }
        tables = (
            table([k, "description"], (list(e.values()) for e in v), left=[0, 1])
            for k, v in listed.items()
        )
        finish(
            as_json, {f"{kind}s": entries for kind, entries in listed.items()}, "\n\n".join(tables)
        )
        return
    known = files["part"] | files["board"]
    if name.lower() not in known and not Path(name).suffix:
        raise InputError(f"there is no board or part named {name!r}; {suggest(name, known)}")
    path = known.get(name.lower(), Path(name))
    finish(as_json, library.read_any(path).as_table(), library.in_full(path).rstrip())


def new(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", readable=False)] = Path(),
    *,
    as_json: Json = False,
) -> None:
    """Write a commented board and design to start from."""
    from ttdcompiler.export.starter import write_starter

    wrote(as_json, write_starter(folder))


def size(
    *,
    antennas: Annotated[int, option("In one line.", metavar="N")],
    carrier: Annotated[str, option("Such as 300GHz.", metavar="F")],
    bandwidth: Annotated[str, option("Such as 30GHz.", metavar="F")],
    scan: Annotated[str, option("The beam scans to plus and minus this (60).", metavar="A")] = "60",
    max_loss: Annotated[str, option("Against a perfect array (1dB).", metavar="DB")] = "1dB",
    phase_bits: Annotated[int, option("Of each phase shifter (4).", metavar="B")] = 4,
    spacing: Annotated[str | None, option("The default is half a wave.", metavar="L")] = None,
    split: Annotated[
        str | None, option("For the paper's counts, such as 8x4.", metavar="HxL")
    ] = None,
    output: Annotated[
        Path | None, option("Write the chosen board here.", "--output", "-o", metavar="FILE.toml")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the least delay hardware that holds a loss budget."""
    from ttdcompiler.cli.summaries import sizing_lines

    counts = re.fullmatch(r"(\d{1,6}) *[x,] *(\d{1,6})", split or "")
    if split and not counts:
        raise InputError("--split: give the coarse and fine TTD counts, as in 8x4")
    with progress_bar() as progress:
        sizing = api.size_board(
            antennas=antennas,
            carrier=carrier,
            bandwidth=bandwidth,
            scan=scan.removeprefix("+-").removeprefix("±"),
            max_loss=max_loss,
            phase_bits=phase_bits,
            spacing=spacing,
            split=(int(counts[1]), int(counts[2])) if counts else None,
            progress=progress,
        )
    if output and (output.is_dir() or not output.suffix):
        output /= "board.toml"
    written = write_files({output: sizing.profile}) if output and sizing.profile else []
    totals = {key: getattr(sizing.paper, key) for key in ("single_total", "double_total", "ratio")}
    result = {
        "paper": asdict(sizing.paper) | totals,
        "front": [_candidate(one) for one in sizing.front],
        "chosen": sizing.chosen and _candidate(sizing.chosen),
        "profile": sizing.profile,
        "files": written,
    }
    last = f"wrote {output} (*)" if written else f"\n# The chosen board (*)\n{sizing.profile}"
    finish(as_json, result, *sizing_lines(sizing), *[last] * bool(sizing.profile))
    if not sizing.chosen:
        tell("error: ", "no board holds this budget; raise --max-loss or --phase-bits")
        raise typer.Exit(VerificationError.exit_status)


def _candidate(one: "Candidate") -> dict[str, object]:
    return asdict(one) | {"delay_bits": one.delay_bits, "long_ttds": one.long_ttds}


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
    from ttdcompiler.cli.summaries import findings_lines

    result = api.calibrate(
        source, output, kind=kind, part=part, layer=layer, chain=chain, device=device,
        mapping=mapping, rank=rank, parameter=parameter, carrier=carrier,
    )  # fmt: skip
    for note in result.notes:
        tell("note: ", note)
    finish(as_json, asdict(result), *findings_lines(result.findings), f"wrote {result.path}")
