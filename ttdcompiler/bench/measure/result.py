"""What the bench found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ttdcompiler.bench.session import BenchReport
from ttdcompiler.spec.values.quantities import FREQUENCY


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
    not_ruled_out: dict[str, str]  # faults that would have agreed too, each with what shows it
    beams: tuple[BeamReading, ...]
    controls: tuple[BeamReading, ...]
    unit: str  # "dBm" or "dB"
    frequencies_hz: tuple[float, ...]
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

    @property
    def what_was_read(self) -> str:
        """Such as "power at 10 GHz"."""
        low, high = min(self.frequencies_hz), max(self.frequencies_hz)
        edges = " to ".join(dict.fromkeys(map(FREQUENCY.show, (low, high))))
        return f"{'power' if self.unit == 'dBm' else 'S21'} at {edges}"

    @property
    def summary(self) -> str:
        """The verdict in one line, which claims no more than the readings show."""
        state = "verified on the bench" if self.verified else "DISAGREES with the bench"
        line = f"{state}, at {' and '.join(self.perfect_db)}, by {self.what_was_read}"
        if self.not_ruled_out:
            line += f"; NOT ruled out: {', '.join(self.not_ruled_out)}"
        return line

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        table = asdict(self)
        return {"verified": self.verified, "summary": self.summary, **table.pop("bench"), **table}

    def __repr__(self) -> str:
        return f"<BenchVerdict from {self.readings} readings: {self.summary}>"
