"""`ttdc paper`."""

from dataclasses import asdict
from typing import Annotated

import typer

from ttdcompiler.cli.options import Folder
from ttdcompiler.cli.output import (
    Json,
    finish,
    progress_bar,
    table,
)


def paper(
    *,
    output: Folder,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="Draws of the users.", metavar="N")
    ] = 3,
    as_json: Json = False,
) -> None:
    """Regenerate the figures and Table II of Sun et al., beside our results."""
    from ttdcompiler.paper.reproduce import reproduce_paper

    with progress_bar() as progress:
        result = reproduce_paper(output, seeds, progress)
    rows = (
        [row.name, row.long_ttds, row.ttds, row.bits, row.published_rate or "-"]
        + [f"{rate:.2f}" for rate in (row.printed_rate, row.our_rate, row.float_rate)]
        for row in result.table
    )
    headings = ["Table II", "long TTDs", "TTDs", "bits", "published", "as printed", "ours", "float"]
    summary = f"rates in bit/s/Hz, at a fitted path gain of {result.path_gain_db:.2f} dB"
    finish(as_json, asdict(result), table(headings, rows, left=[0]), summary, f"wrote {output}")
