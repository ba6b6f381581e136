"""A profile's `[link]` table."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ttdcompiler.spec.values.model import (
    ANY_CASE,
    Delay,
    Flag,
    Model,
    Whole,
    refuse,
)

Protocol = Literal["ttdc", "opensourceris", "serprog", "spidriver", "iio", "custom"]
Baud = Annotated[Whole, Field(ge=300, le=20_000_000)]
Template = Annotated[str, Field(min_length=1, max_length=65_536)]
Wait = Annotated[Delay, Field(ge=0, le=60)]


def _usb_id(text: str) -> str:
    halves = text.lower().split(":")
    if len(halves) != 2 or any(len(h) != 4 or h.strip("0123456789abcdef") for h in halves):
        raise ValueError('write vendor and product in hex, as `ttdc ports` does: "2e8a:000a"')
    return text.lower()


class Link(Model):
    """How the host reaches one controller."""

    protocol: Annotated[Protocol, ANY_CASE] = "ttdc"
    baud: Baud | None = None
    usb: Annotated[str, AfterValidator(_usb_id)] | None = None
    serial_number: str | None = None

    # A board's own protocol, which docs/own-firmware.md describes.
    encoding: Annotated[Literal["text", "hex"], ANY_CASE] = "text"
    message: Template | None = None
    reply: Template | None = None
    greeting: Template | None = None
    greeting_reply: Template | None = None
    query: Template | None = None
    query_reply: Template | None = None
    line_by_line: Flag = False
    timeout: Annotated[Wait, Field(ge=1e-3)] = 1.0
    boot_time: Wait | None = None
    pause: Wait | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_message_means_custom(cls, table: object) -> object:
        if isinstance(table, dict) and "message" in table:
            return {"protocol": "custom", **table}
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(list(self._problems()))
        return self

    def _problems(self) -> Iterator[str]:
        own_keys = self.model_fields_set - {"protocol", "baud", "usb", "serial_number"}
        if self.message is None and (own_keys or self.protocol == "custom"):
            yield "message: missing; a custom protocol needs the template of what is sent"
        for key in ("message", "reply", "greeting", "greeting_reply", "query", "query_reply"):
            if (getattr(self, key) or "").endswith(("\\n", "\\r")):
                yield f"{key}: ends in a backslash and a letter; for a line end, use double quotes"
        if self.greeting_reply and not self.greeting:
            yield "greeting: missing; add what is sent to get the `greeting_reply`"
        if self.query_reply and not self.query:
            yield "query: missing; add what is sent to get the `query_reply`"
        if self.query and not self.query_reply:
            yield "query_reply: missing; add what a board that holds the beam answers"


class LinkFlags(Model):
    """What the command line may put in place of a profile's keys."""

    protocol: Annotated[Protocol, ANY_CASE] | None = None
    baud: Baud | None = None
