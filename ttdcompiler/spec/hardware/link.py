"""A profile's `[link]` table."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ttdcompiler.spec.values.model import (
    ANY_CASE,
    Model,
    Whole,
)

Protocol = Literal["ttdc", "opensourceris", "serprog", "spidriver", "iio"]
Baud = Annotated[Whole, Field(ge=300, le=20_000_000)]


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


class LinkFlags(Model):
    """What the command line may put in place of a profile's keys."""

    protocol: Annotated[Protocol, ANY_CASE] | None = None
    baud: Baud | None = None
