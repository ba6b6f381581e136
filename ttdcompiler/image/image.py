"""An image: words together with their verdict."""

from dataclasses import dataclass

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import VerificationError
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.image.words import Words
from ttdcompiler.spec.values.quantities import FREQUENCY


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
    """Control words with their verdict: everything that a later command needs.

    Made by `compile_design` or `load_image`.

    Attributes
    ----------
    verified, verdict, notes
        Whether the words passed, all that the simulator found, and the compiler's remarks.
    beams
        The number of beams.
    codes : dict of int arrays
        By name: [beam, chain, device] for a layer, and [beam, element] for a panel.
    frequencies, positions
        The subcarriers in Hz, and the elements as [element, xyz] in metres.
    ranges
        How much of each delay layer's range the beams use or lack, in seconds.
    precoder
        A scene's digital precoders as [subcarrier, chain, user] in sqrt(W), or None.
    uncalibrated_gain_db
        The calibrated hardware's gain with nominal words, as [beam, chain], or None.
    """

    verdict: Verdict
    ranges: tuple[RangeUse, ...]
    notes: tuple[str, ...]
    uncalibrated_gain_db: Floats | None = None

    @property
    def verified(self) -> bool:
        return self.verdict.verified

    def __repr__(self) -> str:
        band, state = self.job.band, "verified" if self.verified else "FAILED"
        beams = "1 beam" if self.beams == 1 else f"{self.beams} beams"
        return (
            f"<Image for {self.job.board.name!r}: {beams} at {FREQUENCY.show(band.carrier)}, "
            f"{FREQUENCY.show(band.bandwidth)} wide, {state}, gain from "
            f"{self.verdict.gain_db.min():z.3f} dB>"
        )


def admit(image: Image, force: bool) -> None:
    """The gate before an image is exported or flashed."""
    if not image.verified and not force:
        raise VerificationError(
            f"the image failed verification: {image.verdict.failures[0]}\n"
            "Mend that and compile again, or pass --force to use it as it is."
        )
