"""`ttdc boards` and `ttdc new`: profiles to start from."""

from pathlib import Path
from typing import Annotated

import typer

from ttdcompiler.base.errors import InputError, suggest
from ttdcompiler.cli.output import Json, finish, table, wrote


def boards(
    name: Annotated[str | None, typer.Argument(help="A board or part to show in full.")] = None,
    *,
    as_json: Json = False,
) -> None:
    """List the shipped boards and parts, or show one.

    What it shows is a profile: `ttdc boards cn0566 > mine.toml` starts a board of your own.
    """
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
            table([kind, "description"], (list(entry.values()) for entry in entries), left=[0, 1])
            for kind, entries in listed.items()
        )
        finish(
            as_json, {f"{kind}s": entries for kind, entries in listed.items()}, "\n\n".join(tables)
        )
        return
    known = files["part"] | files["board"]
    if name.lower() not in known and not Path(name).suffix:
        raise InputError(f"there is no board or part named {name!r}; {suggest(name, known)}")
    path = known.get(name.lower(), Path(name))
    finish(as_json, library.read_any(path).as_table(), library.in_full(path))


def new(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", readable=False)] = Path(),
    *,
    as_json: Json = False,
) -> None:
    """Write a commented board and design to start from."""
    from ttdcompiler.export.starter import write_starter

    wrote(as_json, write_starter(folder))
