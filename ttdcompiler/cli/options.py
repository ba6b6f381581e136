"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ttdcompiler.cli.output import option

DesignPath = Annotated[Path | None, typer.Argument(metavar="[DESIGN.toml]", readable=False)]
BoardName = Annotated[str | None, option("A shipped board or a file.", metavar="NAME|FILE")]
Carrier = Annotated[str | None, option("Such as 28GHz.", metavar="F")]
Bandwidth = Annotated[str | None, option("Such as 2GHz.", metavar="F")]
Subcarriers = Annotated[int | None, option("The default is 8.", metavar="M")]
Folder = Annotated[Path, option("The folder to write into.", "--output", "-o", metavar="DIR")]
Calibrations = Annotated[
    list[Path] | None, option("A file from `ttdc calibrate`. May be repeated.", metavar="FILE")
]
