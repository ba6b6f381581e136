"""What the bench found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ttdcompiler.bench.session import BenchReport


@dataclass(frozen=True)
class BeamReading:
    """One beam at one probe. Levels are dBm, or dB of S21 as a mean over the sweep."""

    probe: str
    beam: int | None  # None for a control beam
    angle_deg: float
    measured_db: float
    predicted_db: float  # with the common gain
    difference_db: float
    error_percent: float  # of a perfect beam's field; it includes the phase where that is read
    allowed_percent: float
    readings: int
    agrees: bool


@dataclass(frozen=True, repr=False)
class BenchVerdict:
    """Made by `measure_image`."""

    failures: tuple[str, ...]
    beams: tuple[BeamReading, ...]
    controls: tuple[BeamReading, ...]
    unit: str  # "dBm" or "dB"
    perfect_db: dict[str, float]  # by probe: what a perfect beam would read, the common gain
    tolerance_db: float
    bench: BenchReport
    files: tuple[Path, ...] = ()

    @property
    def verified(self) -> bool:
        """Whether the readings agree with the prediction: verified on the bench."""
        return not self.failures

    @property
    def readings(self) -> int:
        return self.bench.readings

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        table = asdict(self)
        return {"verified": self.verified, **table.pop("bench"), **table}

    def __repr__(self) -> str:
        state = "verified on the bench" if self.verified else "DISAGREES with the bench"
        return f"<BenchVerdict: {state}, from {self.readings} readings>"
