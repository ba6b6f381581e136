"""`ttdc report`."""

from pathlib import Path
from typing import Annotated

import ttdcompiler as api
from ttdcompiler.base.errors import InputError
from ttdcompiler.cli.output import (
    ImagePath,
    Json,
    option,
    wrote,
)


def report(
    image: ImagePath,
    *,
    output: Annotated[Path, option("The page to write.", "--output", "-o", metavar="FILE.html")],
    beam: Annotated[int | None, option("The default is the worst.", metavar="K")] = None,
    chain: Annotated[int | None, option("The default is the worst.", metavar="C")] = None,
    as_json: Json = False,
) -> None:
    """Write one self-contained HTML page about an image."""
    if output.suffix.lower() in (".json", ".toml", ".csv"):
        raise InputError(f"{output}: the report is a web page; end its name in .html")
    wrote(as_json, [api.write_report(api.load_image(image), output, beam=beam, chain=chain)])
