"""What a bench is made of: something that sets beams, and something that reads."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.base.errors import MismatchError, TtdcError
from ttdcompiler.image.setting import Setting

Reading = Floats | Complexes
"""[frequency] power in mW, or complex S21."""


class BenchError(MismatchError):
    """The readings cannot be trusted, so nothing is made of them and they are not resumed."""


class ReadingsNeeded(TtdcError):
    """With no connection: beams were written out, and the run goes on once they are read."""

    exit_status = 6


class Rig(Protocol):
    """A board with a receiver: on ports, in files, or in memory."""

    frequencies: Floats  # Hz; for power readings, the carrier alone
    is_complex: bool
    is_live: bool  # whether a reading comes back at once, and not after a round of files
    retaken: int  # readings that failed, and were taken again

    def take(self, beams: Sequence[Setting], probe: int) -> Iterator[Reading]:
        """Set each beam in turn, and yield its reading at that probe."""

    def hold(self, beam: Setting) -> None:
        """Set one beam, and read nothing."""
