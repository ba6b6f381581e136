"""What `align_board` gives back."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ttdcompiler.base.arrays import decibels, power_of
from ttdcompiler.base.errors import InputError
from ttdcompiler.bench.align.estimate import Estimate, Uncertainty
from ttdcompiler.bench.align.survey import Survey, Tone
from ttdcompiler.bench.session import BenchReport
from ttdcompiler.spec.hardware.measured import Measurement


@dataclass(frozen=True)
class Feed:
    """How the path to one antenna or element departs from the profile, at the carrier."""

    element: int
    phase_deg: float  # of S21, against the first sound element; a lag is negative
    gain_db: float
    delay_ps: float | None  # None where one frequency was read
    phase_error_deg: float  # one standard deviation


@dataclass(frozen=True)
class Check:
    """A beam that the fit had not seen. Levels are means over the band: dBm, or dB of S21."""

    beam: str
    measured_db: float | None  # None where it could not be read at once
    predicted_db: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Alignment:
    """A board's fit. It serves wherever the path of a calibration does."""

    path: Path | None
    measured: tuple[Measurement, ...]
    feeds: tuple[Feed, ...]
    cells: int  # how many delay cells were fitted
    checks: tuple[Check, ...]  # the aligned beam, the unaligned one, and random ones
    gain_won_db: float  # at the probe: measured, or else predicted
    uncertainty: Uncertainty
    outliers: int
    at_probe_only: bool  # whether beams toward anywhere else may be wholly wrong
    doubts: tuple[str, ...]  # empty, unless `force` overrode them
    unsettled: tuple[str, ...]
    bench: BenchReport

    @property
    def readings(self) -> int:
        """How many the instrument gave, checks included."""
        return self.bench.readings

    def as_table(self) -> dict[str, Any]:
        """What `ttdc align --json` prints."""
        return asdict(self.bench) | {
            "path": self.path and str(self.path),
            "trusted": not self.doubts,
            "at_probe_only": self.at_probe_only,
            "doubts": list(self.doubts),
            "gain_won_db": self.gain_won_db,
            "checks": [asdict(check) for check in self.checks],
            "uncertainty": asdict(self.uncertainty),
            "outliers": self.outliers,
            "unsettled": list(self.unsettled),
            "cells": self.cells,
            "feeds": [asdict(feed) for feed in self.feeds],
        }

    def __fspath__(self) -> str:
        if self.path is None:
            raise InputError("calibration: this alignment was not stored; give it an `output`")
        return str(self.path)

    def __repr__(self) -> str:
        doubt = ", IN DOUBT" if self.doubts else ""
        won = f"{round(self.gain_won_db, 1) + 0.0} dB won"
        return f"<Alignment of {len(self.feeds)} elements: {self.readings} readings, {won}{doubt}>"


def steadiness_db(tones: list[Tone]) -> tuple[float, float]:
    """The noise of a typical reading, and how far the gain moved over the run."""
    fits = [tone.fit for tone in tones]
    powers = [power_of(fit.predicted).mean() + 1e-300 for fit in fits]
    shares = [fit.noise.variance(power) / power for fit, power in zip(fits, powers, strict=True)]
    gain = np.cumsum([0, *np.mean([fit.unknowns.drift.real for fit in fits], axis=0)])
    decibels_per_neper = 20 / np.log(10)
    noise, drift = np.sqrt(np.mean(shares)), np.ptp(gain)
    return float(noise * decibels_per_neper), float(drift * decibels_per_neper)


def feeds_of(survey: Survey, found: Estimate, numbers: list[int]) -> tuple[Feed, ...]:
    """`numbers[element]` is what a user calls it. Elements known to be dead are left out."""
    network, has_delays = survey.plan.beams.network, bool(np.ptp(found.frequencies))
    (feeds,) = found.feeds.at(np.array([network.carrier]))
    live = np.flatnonzero(~network.dead)
    first_sound = live[found.weak[live].argmin()]
    phase_deg = np.angle(feeds * feeds[first_sound].conj(), deg=True)
    return tuple(
        Feed(
            element=numbers[element],
            phase_deg=_tidy(phase_deg[element]),
            gain_db=_tidy(float(decibels(power_of(feeds[element])))),
            delay_ps=_tidy(found.feeds.delay[element] * 1e12) if has_delays else None,
            phase_error_deg=_tidy(found.phase_error_deg[element]),
        )
        for element in sorted(live, key=numbers.__getitem__)
    )


def _tidy(value: float) -> float:
    return round(float(value), 3) + 0.0
