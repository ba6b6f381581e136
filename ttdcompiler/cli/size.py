"""`ttdc size`."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ttdcompiler as api
from ttdcompiler.base.errors import InputError, VerificationError
from ttdcompiler.base.files import copy_to_keep, write_files
from ttdcompiler.cli.output import Json, finish, option, progress_bar, tell

if TYPE_CHECKING:
    from ttdcompiler.sizing.search import Candidate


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
    from ttdcompiler.cli.size_summary import sizing_lines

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
    written = _write_profile(output, sizing.profile) if output and sizing.profile else []
    totals = {key: getattr(sizing.paper, key) for key in ("single_total", "double_total", "ratio")}
    result = {
        "paper": asdict(sizing.paper) | totals,
        "front": [_candidate(one) for one in sizing.front],
        "chosen": sizing.chosen and _candidate(sizing.chosen),
        "profile": sizing.profile,
        "files": written,
    }
    lines = list(sizing_lines(sizing))
    if written:
        lines.append(f"wrote {output} (*)")
    elif sizing.profile:
        lines.append(f"\n# The chosen board (*)\n{sizing.profile}")
    finish(as_json, result, *lines)
    if not sizing.chosen:
        tell("error: ", "no board holds this budget; raise --max-loss or --phase-bits")
        raise typer.Exit(VerificationError.exit_status)


def _write_profile(path: Path, profile: str) -> list[Path]:
    """A board that is already there may be written by hand, so a copy of it is kept."""
    copies = copy_to_keep(path, profile.encode())
    written = write_files({**copies, path: profile})
    for copy in copies:
        tell("note: ", f"{path} was there already; it is kept as {copy}")
    return written


def _candidate(one: "Candidate") -> dict[str, object]:
    return asdict(one) | {"delay_bits": one.delay_bits, "long_ttds": one.long_ttds}
