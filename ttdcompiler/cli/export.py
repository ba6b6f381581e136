"""`ttdc export`."""

from pathlib import Path
from typing import Annotated

import ttdcompiler as api
from ttdcompiler.cli.options import Folder
from ttdcompiler.cli.output import Force, ImagePath, Json, finish, option, progress_bar, tell


def export(
    image: ImagePath,
    *,
    output: Folder,
    format: Annotated[
        str | None,
        option(
            "c, systemrdl, verilog, markdown, csv, hex, bin, mem, npz or firmware.", metavar="NAME"
        ),
    ] = None,
    template: Annotated[
        Path | None, option("A Jinja2 template of your own.", metavar="FILE")
    ] = None,
    beam: Annotated[int, option("The beam that a register map shows (0).", metavar="K")] = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write register maps, beam tables or firmware."""
    from ttdcompiler.export.formats import export_warnings

    with progress_bar() as progress:
        loaded = api.load_image(image, progress=progress)
        files = api.export_image(
            loaded,
            output,
            format=format,
            template=template,
            beam=beam,
            force=force,
            progress=progress,
        )
    warnings = export_warnings(loaded, None if template else format)
    for warning in warnings:
        tell("warning: ", warning)
    finish(as_json, {"files": files, "warnings": warnings}, *(f"wrote {path}" for path in files))
