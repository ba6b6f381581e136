"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from ttdcompiler.cli.output import (
    option,
)

Folder = Annotated[Path, option("The folder to write into.", "--output", "-o", metavar="DIR")]


Calibrations = Annotated[
    list[Path] | None, option("A file from `ttdc calibrate`. May be repeated.", metavar="FILE")
]
