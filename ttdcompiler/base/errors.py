"""Every failure that is not a bug, each with the exit status that `ttdc` gives it."""

import difflib
import operator
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_PROBLEMS_SHOWN = 40


class TtdcError(Exception):
    """Base of all errors that ttdcompiler raises on purpose."""

    exit_status = 1


class InputError(TtdcError):
    """A file, flag or argument is wrong. `problems` holds one line per mistake."""

    exit_status = 2

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        lines = list(self.problems[:_MOST_PROBLEMS_SHOWN])
        if hidden := len(self.problems) - len(lines):
            lines.append(f"... and {hidden} more")
        super().__init__("\n".join(lines))


class VerificationError(TtdcError):
    """An image that failed verification was about to be used."""

    exit_status = 3


class LinkError(TtdcError):
    """The board cannot be reached, or stopped answering."""

    exit_status = 4


class MismatchError(TtdcError):
    """The board is the wrong one, or holds something else than was sent."""

    exit_status = 5


class Problems(list[str]):
    """Gathers mistakes, so that one run reports them all."""

    @contextmanager
    def gather(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(prefix + problem for problem in error.problems)

    def raise_any(self, prefix: str = "") -> None:
        if self:
            raise InputError(*(prefix + problem for problem in self))


def existing(what: str, index: int, count: int, owner: str) -> int:
    """The index as a plain int, if the owner has such a beam, chain or other thing."""
    try:
        number = operator.index(index)
    except TypeError:
        raise InputError(f"{what}: must be a whole number, not {index!r:.40}") from None
    if not 0 <= number < count:
        raise InputError(f"there is no {what} {number}; the {owner} has {what}s 0 to {count - 1}")
    return number


def suggest(word: str, choices: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else all of them."""
    known = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word[:80].lower(), known, n=1):
        return f"did you mean {known[close[0]]!r}?"
    return f"choose from {', '.join(known.values())}" if known else "there are none to choose from"
