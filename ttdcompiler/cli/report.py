"""`ttdc report`."""

from pathlib import Path
from typing import Annotated

import ttdcompiler as api
from ttdcompiler.cli.output import (
    ImagePath,
    Json,
    option,
    progress_bar,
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
    with progress_bar():
        page = api.write_report(image, output, beam=beam, chain=chain)
    wrote(as_json, [page])
