"""An instrument: the lines to send it, and what its answer means."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ttdcompiler.base.errors import suggest
from ttdcompiler.spec.values.model import ONE_OR_MANY, Model, Name, Texts, Version, Whole, refuse

FIELDS = ("carrier", "start", "stop", "points")
MOST_POINTS = 2001

# Headers that set a source's level or switch it, or that load a state which does.
_CHANGES_POWER = re.compile(
    r"(SOUR\w*:(.*:)?)?(POW|POWER|OUTP|OUTPUT|AMPL|AMPLITUDE|LEV|LEVEL)\d*(:.*)?"
    r"|\*RST|\*RCL|SYST\w*:\w*(PRES|FPR)\w*(:.*)?|MMEM\w*:LOAD.*"
    r"|.*STIM\w*:LVL|GEN\w*:.*|.*TRACK\w*:.*|RECALL|RESET"
)


def _command(text: str) -> str:
    if not text.strip() or not (text.isascii() and text.isprintable()):
        raise ValueError("a command is one line of plain ASCII")
    for field in re.findall(r"\{([^{}]*)\}", text):
        if field not in FIELDS:
            raise ValueError(f"{{{field}}} is not filled in; {suggest(field, FIELDS)}")
    for part in text.upper().split(";"):
        header = "".join(part.split()[:1]).lstrip(":")
        if not header.endswith("?") and _CHANGES_POWER.fullmatch(header):
            raise ValueError(
                f"{text!r} can change the instrument's output power, which ttdc never does; "
                "remove it, and set the power yourself before the run"
            )
    return text


Command = Annotated[str, AfterValidator(_command)]
Commands = Annotated[tuple[Command, ...], ONE_OR_MANY]
Points = Annotated[Whole, Field(ge=1, le=MOST_POINTS)]


class Wait(Model):
    """A query that is asked until it gives `answer`, or until its `busy_bit` is 0."""

    query: Command
    answer: str | None = None
    busy_bit: Annotated[Whole, Field(ge=0, le=31)] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.answer is None) == (self.busy_bit is None):
            raise ValueError("give either `answer` or `busy_bit`")
        return self


class Instrument(Model):
    name: Name
    version: Version = 1
    description: str = ""
    sources: Texts = ()
    unconfirmed: Texts = ()
    like: str | None = None  # the instrument whose keys this one starts from
    gives: Literal["dBm", "W", "mW", "re,im", "f,re,im"]
    points: Points | None = None
    setup: Commands = ()
    errors: Command | None = None
    trigger: Commands = ()
    wait: Wait | None = None
    fetch: Command
    line_end: Literal["\n", "\r", "\r\n"] = "\n"
    prompt: Annotated[str, Field(min_length=1, pattern=r"^[ -~]+$")] | None = None
    baud: Annotated[Whole, Field(ge=50, le=20_000_000)] | None = None

    @property
    def is_complex(self) -> bool:
        return self.gives.endswith("re,im")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(list(self._problems()))
        return self

    def _problems(self) -> Iterator[str]:
        if self.points and not self.is_complex:
            yield f"points: a reading in {self.gives} is of the carrier alone; remove it"
        sent = " ".join((*self.setup, *self.trigger, self.fetch))
        if self.gives == "re,im" and "{start}" not in sent and "{carrier}" not in sent:
            yield "setup: must set the sweep, with {start}, {stop} and {points}"
