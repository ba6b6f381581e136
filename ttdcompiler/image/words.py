"""The compiler's output before it is judged: codes, and the bytes that carry them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ttdcompiler.base.arrays import Bytes, Complexes, Floats, Ints
from ttdcompiler.base.errors import existing
from ttdcompiler.image.layout import Frame
from ttdcompiler.solve.scene.channel import SceneSolution
from ttdcompiler.spec.hardware.geometry import element_positions
from ttdcompiler.spec.job import Job


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Words:
    job: Job
    transfers: tuple[Frame, ...]  # the same for every beam, but for their bytes
    wire: Bytes  # [beam, byte]
    scene: SceneSolution | None
    codes: Mapping[str, Ints]  # [beam, chain, device] for a layer; [beam, element] for a panel

    @property
    def beams(self) -> int:
        return len(self.wire)

    @property
    def frequencies(self) -> Floats:
        """The subcarriers, in Hz."""
        return self.job.band.frequencies

    @property
    def positions(self) -> Floats:
        """[element, xyz] in metres."""
        return element_positions(self.job.board, self.job.band.carrier)

    @property
    def precoder(self) -> Complexes | None:
        """A scene's digital precoders, [subcarrier, chain, user] in sqrt(W)."""
        return self.scene.precoder if self.scene else None

    def frames(self, beam: int = 0) -> list[Frame]:
        """The bus traffic that sets a beam, latch included."""
        row = self.wire[self.existing(beam)]
        return [replace(frame, data=row[span].tobytes()) for frame, span in self.spans()]

    def spans(self) -> Iterator[tuple[Frame, slice]]:
        start = 0
        for frame in self.transfers:
            yield frame, slice(start, start + len(frame.data))
            start += len(frame.data)

    def existing(self, beam: int) -> int:
        return existing("beam", beam, self.beams, "image")
