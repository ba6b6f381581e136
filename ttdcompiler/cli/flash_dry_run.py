"""What `ttdc flash --dry-run` prints."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ttdcompiler.cli.output import finish, table, tell

if TYPE_CHECKING:
    from ttdcompiler.image.image import Image
    from ttdcompiler.link.script import Client


def show_traffic(
    image: "Image",
    clients: "dict[str, Client]",
    beams: list[int],
    cautions: dict[str, list[str]],
    *,
    startup: bool,
    as_json: bool,
) -> None:
    from ttdcompiler.export.bursts import burst_notes
    from ttdcompiler.image.units import layout_of

    first = [frame for client in clients.values() for frame in client.unit.startup if startup]
    headings = ["beam", "controller", "bus", "select", "bytes"]
    rows = [
        [beam, frame.controller, frame.bus, frame.select, frame.data.hex(" ").upper()]
        for beam in beams
        for frame in (*(first if beam == beams[0] else ()), *image.frames(beam))
        if frame.controller in clients
    ]
    tables = [table(headings, rows, left=[1, 2, 4])]
    if messages := list(_messages(image, clients, beams)):
        listed = ([row["beam"], row["controller"], row["shown"]] for row in messages)
        tables.append(table(["beam", "controller", "message"], listed, left=[1, 2]))
    for note in (notes := burst_notes(layout_of(image))):
        tell("note: ", note)
    frames = [dict(zip(headings, row, strict=True)) for row in rows]
    result = {"frames": frames, "messages": messages, "notes": notes, **cautions}
    finish(as_json, result, "\n\n".join(tables), "dry run: nothing was sent")


def _messages(
    image: "Image", clients: "dict[str, Client]", beams: list[int]
) -> Iterator[dict[str, object]]:
    """What boards with a protocol of their own are sent in place of frames."""
    from ttdcompiler.link.connection import beam_of
    from ttdcompiler.link.custom import CustomClient

    custom = {name: client for name, client in clients.items() if isinstance(client, CustomClient)}
    for beam in beams:
        for name, client in custom.items():
            for part in client.messages.message(beam_of(image, client.unit, beam)):
                digits = part.hex(" ").upper()
                is_text = client.unit.link.encoding == "text"
                shown = ascii(part.decode("latin-1")) if is_text else digits
                yield {"beam": beam, "controller": name, "bytes": digits, "shown": shown}
