"""What a diagnosis found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ttdcompiler.bench.session import BenchReport


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One way in which the board differs. Its numbers are those of the profile before the mend."""

    kind: str  # bit-order, inverted, sense, stuck, unlatched, crossed, dead, swapped or reversed
    summary: str
    evidence: str
    log10_odds: float  # for the profile with this finding, against the one without
    settled: bool  # False if another explanation fits as well; `Diagnosis.unsettled` gives it
    layer: str | None = None
    chip: str | None = None
    devices: tuple[int, ...] = ()  # of the layer, within the RF chain
    antennas: tuple[int, ...] = ()  # or a surface's elements; empty where it is of them all
    bits: tuple[int, ...] = ()
    level: int | None = None  # of a stuck bit, if the readings tell it


@dataclass(frozen=True, repr=False, kw_only=True)
class Diagnosis:
    """Made by `diagnose_board`."""

    findings: tuple[Finding, ...]
    unsettled: tuple[str, ...]  # what these readings cannot show, each with what would
    misfit_percent: float  # of a typical field, with the findings; noise is part of it
    feed_spread_deg: float | None  # None where the feeds' phases are as good as random
    bench: BenchReport
    profile: str = ""  # the mended profile, as TOML
    needs_firmware: bool = False  # the mend changes the fingerprint that our firmware holds
    path: Path | None = None

    @property
    def changed(self) -> bool:
        """Whether the profile needed mending."""
        return bool(self.findings)

    @property
    def readings(self) -> int:
        return self.bench.readings

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        table = asdict(self)
        del table["profile"]
        table["path"] = self.path and str(self.path)
        return {"changed": self.changed, **table.pop("bench"), **table}

    def __repr__(self) -> str:
        found = "; ".join(finding.summary for finding in self.findings) or "no fault found"
        return f"<Diagnosis from {self.readings} readings: {found}>"
