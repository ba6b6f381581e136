"""`export_image`: one function for each format."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.base.files import Content, StrPath, read_text, write_files
from ttdcompiler.base.rendering import environment
from ttdcompiler.base.sandbox import render_untrusted
from ttdcompiler.export.arrays import solution_npz
from ttdcompiler.export.beam_tables import frames_csv, intel_hex
from ttdcompiler.export.bursts import burst_notes, burst_problems
from ttdcompiler.export.context import full_context, template_context, verilog_context
from ttdcompiler.export.firmware import firmware_files, firmware_warnings
from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.image.image import Image, admit
from ttdcompiler.image.units import layout_of
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.spec.hardware.superseded import harmful_startup, known_miswiring
from ttdcompiler.spec.values import limits

Files = Mapping[Path, Content]

_LEAVE_NO_SENDING_TO_THE_USER = ("verilog", "systemrdl", "npz")
_CHARACTERS_FOR_A_BYTE = {"c": 7, "verilog": 4, "mem": 3, "hex": 3, "csv": 3}  # roughly
_PIECES_AT_ONCE = 1000
_TEMPLATE_SUFFIXES = (".j2", ".jinja", ".jinja2")
_SAY_HOW_TO_SEND = ("c", "verilog", "markdown", "firmware")


def export_image(
    image: ImageLike,
    folder: StrPath,
    *,
    format: str | None = None,
    template: StrPath | None = None,
    beam: int = 0,
    force: bool = False,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write an image as a register map, a table of beams, arrays or firmware.

    Either all of the files are written, or none. The warnings about wiring and voltages that
    `ttdc export` prints are also at the head of each sketch.

    Parameters
    ----------
    image
        An `Image`, or the path of an image.json or of its folder.
    folder
        Where the files go. It is made if need be, and files of the same names are replaced.
    format
        "c", "systemrdl", "verilog", "markdown", "csv", "hex", "bin", "mem", "npz" or "firmware".
    template
        The path of a Jinja2 template of your own, in place of `format`. The output has its name,
        less ".j2". docs/exports.md lists what it can use.
    beam
        The beam, counted from 0, whose values a register map or the arrays show. A table of beams
        holds them all.
    force
        Export an image that failed verification.
    progress
        Called now and then with a task's name, the steps done and the steps in all.

    Returns
    -------
    list of Path
        The files that were written. For firmware, the first is a sketch's .ino.

    Raises
    ------
    InputError
        If the image, format, template or beam is wrong, if pins clash, or if a file cannot be
        written.
    VerificationError
        If the image failed verification, and `force` is false.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=[-20, 0, 20])
    >>> (header,) = ttdcompiler.export_image(image, "build", format="c")
    >>> header.name
    'cn0566.h'
    >>> "#define CN0566_BEAM_COUNT 3u" in header.read_text()
    True
    """
    name = _format_name(format, template)
    image = as_image(image)
    admit(image, force)
    beam = image.existing(beam)
    if template is not None:
        return write_files(_own_template(image, beam, Path(template), Path(folder)))
    if name in _SAY_HOW_TO_SEND:
        Problems(burst_problems(layout_of(image))).raise_any()
    files = FORMATS[name](image, beam)
    size = image.wire.size * _CHARACTERS_FOR_A_BYTE.get(name, 1)
    return write_files(
        {Path(folder) / path: _reported(text, size, progress) for path, text in files.items()}
    )


def export_warnings(image: Image, format: str | None) -> list[str]:
    """What the user of an export must hear. `format` is None for a template of the user's."""
    name = format and format.lower()
    if name == "firmware":
        return firmware_warnings(image)
    warnings = known_miswiring(image.job.board)
    if name is None or name in _SAY_HOW_TO_SEND:
        warnings += filter(None, map(harmful_startup, image.job.board.wired_groups.values()))
    if name not in _LEAVE_NO_SENDING_TO_THE_USER:
        warnings += burst_notes(layout_of(image))
    return warnings


def _format_name(format: str | None, template: StrPath | None) -> str:
    if format is None and template is None:
        raise InputError(f"--format: missing; give --template, or one of {', '.join(FORMATS)}")
    name = str(format).lower()
    if format is not None and name not in FORMATS:
        raise InputError(f"--format: there is no format {format!r}; {suggest(name, FORMATS)}")
    return name


def _reported(content: Content, size: int, progress: Progress) -> Content:
    """`size` is a guess at the characters to come."""

    def pieces(text: Iterable[str]) -> Iterator[str]:
        written = 0
        for piece in text:
            written += len(piece)
            progress("writing", min(written, size), size)
            yield piece

    return content if isinstance(content, str | bytes) else pieces(content)


def _named(image: Image, suffix: str) -> Path:
    return Path(Namespace().claim(image.job.board.name) + suffix)


def _shipped_template(suffix: str, image: Image, beam: int) -> Files:
    """Written piece by piece, for the text of a large codebook is many times its bytes."""
    template = environment().get_template(f"export{suffix}.j2")
    context = verilog_context if suffix == ".v" else template_context
    text = template.stream(context(image, beam))
    text.enable_buffering(_PIECES_AT_ONCE)
    return {_named(image, suffix): text}


def _own_template(image: Image, beam: int, path: Path, folder: Path) -> Files:
    source = read_text(path, limits.TEMPLATE_BYTES)
    output = folder / (path.stem if path.suffix.lower() in _TEMPLATE_SUFFIXES else path.name)
    if output.resolve() == path.resolve():
        raise InputError(f"{path}: would be overwritten by its output; end its name in .j2")
    return {output: render_untrusted(source, full_context(image, beam), str(path))}


FORMATS: dict[str, Callable[[Image, int], Files]] = {
    "c": partial(_shipped_template, ".h"),
    "systemrdl": partial(_shipped_template, ".rdl"),
    "verilog": partial(_shipped_template, ".v"),
    "mem": partial(_shipped_template, ".mem"),
    "markdown": partial(_shipped_template, ".md"),
    "hex": lambda image, _: {_named(image, ".hex"): intel_hex(image)},
    "bin": lambda image, _: {_named(image, ".bin"): image.wire.tobytes()},
    "csv": lambda image, _: {_named(image, ".csv"): frames_csv(image)},
    "npz": lambda image, beam: {Path("solution.npz"): solution_npz(image, beam)},
    "firmware": lambda image, _: firmware_files(image),
}
