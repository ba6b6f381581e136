"""Printing. Results go to stdout; progress, notes and errors go to stderr."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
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

_PATIENCE_S = 0.4  # quicker work shows no bar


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
    """A bar on a terminal, and a line for each task elsewhere."""
    start, tasks, bars = time.monotonic(), dict[str, Any](), list[Any]()

    def update(task: str, done: int, total: int) -> None:
        if time.monotonic() - start < _PATIENCE_S:
            return
        if not sys.stderr.isatty():
            if task not in tasks:
                tasks[task] = None
                tell("", f"{task} ...")
            return
        if not bars:
            from rich.console import Console
            from rich.progress import Progress as Bar

            bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.append(stack.enter_context(bar))
        if task not in tasks:
            tasks[task] = bars[0].add_task(task)
        bars[0].update(tasks[task], completed=done, total=total)

    with ExitStack() as stack:
        yield update
