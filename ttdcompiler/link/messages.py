"""The bytes of a board's own protocol, from the templates in its profile's `[link]`."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Literal

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.base.byte_filters import as_bytes
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.sandbox import render_untrusted
from ttdcompiler.image.encode import encode
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.units import Unit
from ttdcompiler.link.answers import ANYTHING, Answer
from ttdcompiler.link.script import Beam
from ttdcompiler.spec.hardware.board import Board, Layer
from ttdcompiler.spec.values.model import Table

_JINJA_TAG = re.compile(r"\{[{%#].*?(?:[}%#]\}|\Z)", re.S)

# A message that is far longer than its beam would keep a port busy for minutes.
_LONGEST_MESSAGE = 4096
_MOST_BYTES_PER_CODE = 64

# Of each layer, from its first device to its last. Each costs a run of the template.
_MOST_DEVICES_TRIED = 16


class Messages:
    def __init__(self, board: Board, unit: Unit) -> None:
        if unit.link.message is None:
            raise InputError(
                "--protocol: custom needs a `message` in the profile's [link]; add one, and "
                "compile again"
            )
        self._board, self._unit, self._link = board, unit, unit.link
        self._layout = lay_out(board)
        own = {chip.group.name for line in unit.lines for chip in line.chips}
        self._wired = [name for name in board.groups if name in own]
        gains = [
            g.gain_name for g in board.groups.values() if isinstance(g, Layer) and g.name in own
        ]
        self.layers = [name for name in board.groups if name in own or name in gains]
        codes = sum(int(np.prod(board.shape_of(board.groups[name]))) for name in self.layers)
        self._longest = _LONGEST_MESSAGE + _MOST_BYTES_PER_CODE * max(codes, unit.size)

    @property
    def is_bare(self) -> bool:
        """Whether the message has no fixed text, such as a start byte or a line end."""
        fixed = _JINJA_TAG.sub("", self._link.message or "")
        return not (fixed.strip() if self._link.encoding == "hex" else fixed)

    def message(self, beam: Beam) -> list[bytes]:
        """In the parts that are each sent and answered by themselves."""
        text = self._render("message", self._context(beam))
        lines = re.findall(r"[^\r\n]+[\r\n]*", text) if self._link.line_by_line else [text]
        parts = [part for line in lines if (part := self._bytes("message", line))]
        self._check_length("message", b"".join(parts))
        return parts

    def question(self, key: Literal["greeting", "query"]) -> bytes | None:
        if getattr(self._link, key) is None:
            return None
        data = self._bytes(key, self._render(key, {}))
        self._check_length(key, data)
        return data

    def answer(
        self, key: Literal["reply", "greeting_reply", "query_reply"], beam: Beam | None = None
    ) -> Answer | None:
        if getattr(self._link, key) is None:
            return None
        text = self._render(key, {**(self._context(beam) if beam else {}), "anything": ANYTHING})
        pieces = tuple(self._bytes(key, piece) for piece in text.split(ANYTHING))
        answer = Answer(pieces, self._link.encoding)
        self._check_length(key, answer.example)
        if answer.is_blank:
            raise InputError(f"link.{key}: is blank; write `{{{{ anything }}}}` to take any line")
        return answer

    def random_beams(self, count: int) -> list[Beam]:
        """Always the same ones. They show what the templates do with codes."""
        draw, board = np.random.default_rng(0), self._board
        return self.beams_of(
            {
                name: draw.integers(
                    2**group.code_bits, size=(count, np.prod(board.shape_of(group)))
                )
                for name, group in board.groups.items()
            }
        )

    def beams_of(self, codes: Mapping[str, Ints]) -> list[Beam]:
        """`codes` are [beam, device], for every layer and panel of the board."""
        wire = encode(self._layout, codes)[:, self._unit.columns]
        return [
            Beam(row.tobytes(), {name: values[k] for name, values in codes.items()})
            for k, row in enumerate(wire)
        ]

    def problems(self) -> Iterator[str]:
        """A code that is never sent, or a query that cannot fail, would make a false success."""
        for name, ignored in self._ignored(self.message):
            yield (
                f"link.message: is the same whatever the {ignored} of {name!r}; have it send "
                f"`data`, or all of `layers[{name!r}]`"
            )
        if self._link.query_reply:
            first, *others = self.random_beams(16)
            answer = self.answer("query_reply", first)
            if all(self.answer("query_reply", other) == answer for other in others):
                yield "link.query_reply: is the same for every beam; have it use `codes` or `data`"

    def unseen_by_query(self) -> str:
        """Names a part of the beam that the answer to the query does not show, if there is one."""
        ignored = self._ignored(lambda beam: self.answer("query_reply", beam))
        return next((f"the {codes} of {name!r}" for name, codes in ignored), "")

    def _ignored(self, render: Callable[[Beam], object]) -> Iterator[tuple[str, str]]:
        """Each layer with codes that make no difference to what is rendered, and those codes."""
        first, *others = self.random_beams(16)
        usual = render(first)

        def ignores(name: str, devices: int | slice) -> bool:
            codes = {n: np.tile(values, (len(others), 1)) for n, values in first.codes.items()}
            codes[name][:, devices] = [other.codes[name][devices] for other in others]
            return all(render(beam) == usual for beam in self.beams_of(codes))

        for name in self.layers:
            if ignores(name, slice(None)):
                yield name, "codes"
                continue
            last = len(first.codes[name]) - 1
            tried = np.unique(np.linspace(0, last, _MOST_DEVICES_TRIED).round().astype(int))
            device = next((k for k in tried.tolist() if ignores(name, k)), None)
            if device is not None:
                yield name, f"code of device {device}"

    def _context(self, beam: Beam) -> Table:
        layers = {name: np.ravel(beam.codes[name]).tolist() for name in self.layers}
        return {
            "codes": [code for name in self._wired for code in layers[name]],
            "layers": layers,
            "data": beam.data,
            "frames": self._unit.split(beam.data),
        }

    def _render(self, key: str, context: Table) -> str:
        source: str = getattr(self._link, key)
        if "{" not in source:
            return source
        return render_untrusted(source, context, f"link.{key}", self._link.encoding)

    def _bytes(self, key: str, text: str) -> bytes:
        try:
            return as_bytes(text, self._link.encoding)
        except ValueError as error:
            raise InputError(f"link.{key}: {error}; mend the template") from None

    def _check_length(self, key: str, data: bytes) -> None:
        if not 0 < len(data) <= self._longest:
            raise InputError(
                f"link.{key}: makes {len(data):,} bytes, and for this board it may make 1 to "
                f"{self._longest:,}; mend the template"
            )
