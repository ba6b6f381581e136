"""Printing. Results go to stdout; progress, notes and errors go to stderr."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ttdcompiler.base.arrays import Progress

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
ImagePath = Annotated[
    Path, typer.Argument(metavar="IMAGE", help="An image.json, or its folder.", readable=False)
]
Force = Annotated[bool, typer.Option("--force", help="Admit an image that failed verification.")]


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def printable(text: str) -> str:
    """Users' text must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def tell(prefix: str, text: str) -> None:
    print(prefix + printable(text), file=sys.stderr)


def finish(as_json: bool, result: Mapping[str, Any], *lines: str) -> None:
    print(json.dumps(result, default=str) if as_json else printable("\n".join(lines)), flush=True)


def wrote(as_json: bool, paths: Sequence[Path]) -> None:
    finish(as_json, {"files": paths}, *(f"wrote {path}" for path in paths))


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = ()
) -> str:
    """Aligned columns that are never wrapped or cut, so that they can be searched and pasted."""
    from rich.cells import cell_len

    cells = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, text: str) -> str:
        space = " " * (widths[column] - cell_len(text))
        return text + space if column in left else space + text

    return "\n".join("  ".join(padded(*pair) for pair in enumerate(row)).rstrip() for row in cells)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Shows that work goes on, even where the work itself says nothing for a while."""
    from ttdcompiler.cli.progress import ProgressDisplay

    with ProgressDisplay() as display:
        yield display.update
