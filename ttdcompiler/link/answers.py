"""Telling whether a board with a protocol of its own has said what was expected."""

import re
from dataclasses import dataclass

from ttdcompiler.base.byte_filters import Encoding

ANYTHING = "\ue000"  # what `{{ anything }}` prints; it is no byte, so nothing else prints it
_BLANKS = b" \t\0"
_SHOWN_BYTES = 60


@dataclass(frozen=True)
class Answer:
    """What a board is expected to say."""

    pieces: tuple[bytes, ...]  # with anything at all between them
    encoding: Encoding

    @property
    def example(self) -> bytes:
        return (b"0" if self.encoding == "text" else b"\0").join(self.pieces)

    @property
    def is_blank(self) -> bool:
        return self.encoding == "text" and not self._lines()

    def __str__(self) -> str:
        """With * for any text, and ?? for any byte."""
        if self.encoding == "text":
            return shown(b"*".join(self.pieces), "text")
        return " ?? ".join(shown(piece, "hex") for piece in self.pieces).replace("  ", " ").strip()

    def is_in(self, heard: bytes, *, ended: bool = False) -> bool:
        return self.found_in(heard, ended=ended) is not None

    def found_in(self, heard: bytes, *, ended: bool = False) -> bytes | None:
        """Text is compared as whole lines, so that neither NOT OK nor OKAY is taken for OK.

        Other lines, such as an echo, may come first. Bytes must match from the first one.
        `ended` says that no more will come, so that the last line needs no line end.
        """
        if self.encoding == "hex":
            match = re.match(b".".join(map(re.escape, self.pieces)), heard, re.S)
            return match[0] if match else None
        lines, wanted = _ended_lines(heard + b"\n" if ended else heard), self._lines()
        for start in range(len(lines) - len(wanted) + 1):
            run = lines[start : start + len(wanted)]
            if all(map(_fits, run, wanted)):
                return b"\n".join(run)
        return None

    def refuses_a_line(self, request: bytes, heard: bytes) -> bool:
        """Whether each line of a request got an answer of its own, and one is not this answer."""
        sent, wanted = _ended_lines(request + b"\n"), self._lines()
        said = [line for line in _ended_lines(heard + b"\n") if line not in sent]
        if len(wanted) != 1 or len(said) != len(sent):
            return False
        return not all(_fits(line, wanted[0]) for line in said)

    def _lines(self) -> list[list[bytes]]:
        """Each as the pieces between which anything may stand."""
        text = ANYTHING.join(piece.decode("latin-1") for piece in self.pieces)
        lines = (line.strip(_BLANKS.decode()) for line in re.split("[\r\n]", text))
        return [[p.encode("latin-1") for p in line.split(ANYTHING)] for line in lines if line]


def shown(data: bytes, encoding: Encoding) -> str:
    """For a user to read."""
    more = " ..." if len(data) > _SHOWN_BYTES else ""
    if encoding == "hex":
        return data[:_SHOWN_BYTES].hex(" ").upper() + more
    return ascii(data[:_SHOWN_BYTES].decode("latin-1").strip()) + more


def has_several_lines(text: bytes) -> bool:
    return len(_ended_lines(text + b"\n")) > 1


def _ended_lines(heard: bytes) -> list[bytes]:
    *ended, _ = re.split(rb"[\r\n]", heard)
    return [stripped for line in ended if (stripped := line.strip(_BLANKS))]


def _fits(line: bytes, pieces: list[bytes]) -> bool:
    """By hand, since a regular expression with many wildcards can take for ever."""
    if len(pieces) == 1:
        return line == pieces[0]
    if not line.startswith(pieces[0]):
        return False
    rest = line[len(pieces[0]) :]
    for piece in pieces[1:-1]:
        if piece not in rest:
            return False
        rest = rest[rest.index(piece) + len(piece) :]
    return rest.endswith(pieces[-1])
