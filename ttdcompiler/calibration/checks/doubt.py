"""Something about a measurement that its user should hear."""

from typing import NamedTuple

from ttdcompiler.spec.hardware.measured import Topic


class Doubt(NamedTuple):
    """With a `topic`, the measurement may be misread, and is refused until the user settles it.
    Without one it is a real departure from the drawing, and only worth a note."""

    text: str
    topic: Topic | None = None
    mend: str = ""  # the flags of `ttdc calibrate` that settle it

    @property
    def in_full(self) -> str:
        return f"{self.text}; {self.mend}" if self.mend else self.text


def question(topic: Topic, text: str, mend: str) -> Doubt:
    keep = f"`ttdc calibrate --accept {topic}` uses it as it was read"
    return Doubt(text, topic, f"{mend}. Otherwise {keep}")
