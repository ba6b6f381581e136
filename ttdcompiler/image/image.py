"""An image: words together with their verdict."""

from dataclasses import dataclass

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import VerificationError
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.image.words import Words


@dataclass(frozen=True)
class RangeUse:
    """How much of a delay layer's range the beams take. Delays are in seconds."""

    layer: str
    available_s: float
    used_s: float
    missing_s: float = 0.0
    cost_db: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Image(Words):
    """Everything that a later command needs. Made by `compile_design` or `load_image`."""

    verdict: Verdict
    ranges: tuple[RangeUse, ...]
    notes: tuple[str, ...]
    uncalibrated_gain_db: Floats | None = None  # the same hardware, with words for the drawing

    @property
    def verified(self) -> bool:
        return self.verdict.verified

    def __repr__(self) -> str:
        state = "verified" if self.verified else "FAILED"
        return f"<Image for {self.job.board.name!r}: {self.beams} beams, {state}>"


def admit(image: Image, force: bool) -> None:
    """The gate before an image is exported or flashed."""
    if not image.verified and not force:
        raise VerificationError(
            f"the image failed verification: {image.verdict.failures[0]}\n"
            "Mend that and compile again, or pass --force to use it as it is."
        )
