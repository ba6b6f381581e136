"""`export_image`: one function for each format."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.base.files import Content, StrPath, read_text, write_files
from ttdcompiler.base.rendering import environment, render
from ttdcompiler.export.arrays import solution_npz
from ttdcompiler.export.bursts import burst_notes, burst_problems, bursts_of
from ttdcompiler.export.context import template_context
from ttdcompiler.export.firmware import firmware_files, firmware_warnings
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.image.image import Image, admit
from ttdcompiler.image.units import layout_of
from ttdcompiler.image.words_csv import spreadsheet_text
from ttdcompiler.spec.values import limits

Files = Mapping[Path, Content]

_LEAVE_NO_SENDING_TO_THE_USER = ("verilog", "systemrdl", "npz")
_SAY_HOW_TO_SEND = ("c", "verilog", "markdown", "firmware")


def export_image(
    image: Image,
    folder: StrPath,
    *,
    format: str | None = None,
    template: StrPath | None = None,
    beam: int = 0,
    force: bool = False,
) -> list[Path]:
    """Write one format, or a Jinja2 template of your own, and return the files' paths.

    `beam` is the one whose values a register map shows; beam tables hold them all.
    """
    if format is not None and format.lower() not in FORMATS:
        raise InputError(f"--format: there is no format {format!r}; {suggest(format, FORMATS)}")
    if template is not None:
        produce: Callable[[Image, int], Files] = partial(_own_template, Path(template))
    elif format is not None:
        produce = FORMATS[format.lower()]
    else:
        raise InputError(f"--format: missing; give --template, or one of {', '.join(FORMATS)}")
    admit(image, force)
    if template is None and str(format).lower() in _SAY_HOW_TO_SEND:
        Problems(burst_problems(layout_of(image))).raise_any()
    files = {
        Path(folder) / name: data for name, data in produce(image, image.existing(beam)).items()
    }
    if template is not None and Path(template).resolve() in {path.resolve() for path in files}:
        raise InputError(f"{template}: would be overwritten by its output; end its name in .j2")
    return write_files(files)


def export_warnings(image: Image, format: str | None) -> list[str]:
    """What the user of an export must hear. `format` is None for a template of the user's."""
    name = format and format.lower()
    if name == "firmware":
        return firmware_warnings(image)
    if name in _LEAVE_NO_SENDING_TO_THE_USER:
        return []
    return burst_notes(layout_of(image))


def _named(image: Image, suffix: str) -> Path:
    return Path(Namespace().claim(image.job.board.name) + suffix)


def _shipped_template(suffix: str, image: Image, beam: int) -> Files:
    return {_named(image, suffix): render(f"export{suffix}.j2", template_context(image, beam))}


def _own_template(path: Path, image: Image, beam: int) -> Files:
    source, context = read_text(path, limits.TEMPLATE_BYTES), template_context(image, beam)
    try:
        text = environment().from_string(source).render(context)
    except Exception as error:  # a template can raise anything
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
        line = getattr(error, "lineno", None) or (lines[-1] if lines else 1)
        raise InputError(
            f"{path}: line {line}: {str(error) or type(error).__name__}; mend the template "
            f"(it can use {', '.join(context)})"
        ) from None
    strip = path.suffix.lower() in (".j2", ".jinja", ".jinja2")
    return {Path(path.stem if strip else path.name): text}


def _intel_hex(image: Image, beam: int) -> Files:
    import bincopy

    records = bincopy.BinFile()
    records.add_binary(image.wire.tobytes())
    return {_named(image, ".hex"): records.as_ihex(number_of_data_bytes=16)}


def _frames_csv(image: Image) -> Iterator[str]:
    """Where frames go side by side, a last column numbers their bursts."""
    layout = layout_of(image)
    bursts = bursts_of(layout.lines, layout.frames)
    heading, endings = "beam,frame,controller,bus,select,bytes", ["\n"] * len(layout.frames)
    if len(bursts) < len(layout.frames):
        heading += ",burst"
        for number, burst in enumerate(bursts):
            for member in burst:
                endings[member] = f",{number}\n"
    places = [
        f"{number},{spreadsheet_text(frame.controller)},{spreadsheet_text(frame.bus)},{frame.select}"
        for number, frame in enumerate(layout.frames)
    ]
    spans = [span for _, span in image.spans()]
    yield heading + "\n"
    for beam, row in enumerate(image.wire):
        data = row.tobytes()
        for place, span, ending in zip(places, spans, endings, strict=True):
            cell = f"0x{data[span].hex().upper()}" if data[span] else ""
            yield f"{beam},{place},{cell}{ending}"


FORMATS: dict[str, Callable[[Image, int], Files]] = {
    "c": partial(_shipped_template, ".h"),
    "systemrdl": partial(_shipped_template, ".rdl"),
    "verilog": partial(_shipped_template, ".v"),
    "mem": partial(_shipped_template, ".mem"),
    "markdown": partial(_shipped_template, ".md"),
    "hex": _intel_hex,
    "bin": lambda image, _: {_named(image, ".bin"): image.wire.tobytes()},
    "csv": lambda image, _: {_named(image, ".csv"): _frames_csv(image)},
    "npz": lambda image, beam: {Path("solution.npz"): solution_npz(image, beam)},
    "firmware": lambda image, _: firmware_files(image),
}
