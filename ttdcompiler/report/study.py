"""The numbers behind the plots of one beam and chain. None depends on the subcarriers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Complexes, Floats, batches, decibels, power_of
from ttdcompiler.base.errors import existing
from ttdcompiler.image.image import Image
from ttdcompiler.lower.problem import lower
from ttdcompiler.report.references import other_outputs
from ttdcompiler.solve.pattern import directions, far_field
from ttdcompiler.verify.one_beam import radiated
from ttdcompiler.verify.shape import ShapeJudge
from ttdcompiler.verify.shape_envelope import Envelope
from ttdcompiler.verify.simulation import Simulator

_CURVE_POINTS = (801, 16_001)  # the fewest and the most, of gain over frequency
_MAP_ROWS = (96, 512)  # likewise of a pattern over frequency
_POINTS_A_TURN = 8


@dataclass(frozen=True)
class Lobes:
    """Of the pattern averaged over the band, in a cut at the target's elevation."""

    pointing_error_deg: float
    squint_deg: float  # the farthest that the peak is from the target in the band
    sidelobe_db: float | None  # against the peak; None where there is no sidelobe


class BeamStudy:
    def __init__(self, image: Image, beam: int, chain: int) -> None:
        self.image, self.band, self.beam = image, image.job.band, image.existing(beam)
        self.chain = existing("chain", chain, image.job.board.rf_chains, "board")
        self._simulator, self._problem = Simulator(image), lower(image.job)
        self.goal, self._one = self._problem.goal, slice(self.beam, self.beam + 1)
        self.angle = float(self.goal.angle_deg[self.beam, self.chain])
        self.elevation = float(self.goal.elevation_deg[self.beam, self.chain])
        self.positions = self.goal.positions_of(self.chain)
        self.output = self._simulator.load(self._one).output()

    @property
    def has_one_peak(self) -> bool:
        """Whether the beam is meant to peak at one angle."""
        shape = self.goal.shape
        return not self.goal.spread and (not shape or np.allclose(shape.phasors, 1))

    def target_angles(self, frequencies: Floats) -> Floats:
        if not self.goal.spread:
            return np.full(len(frequencies), self.angle)
        return self.goal.spread.angle_at((frequencies - self.band.low) / self.band.bandwidth)

    @cached_property
    def others(self) -> dict[str, Response]:
        return other_outputs(self._problem, self.beam, self.chain)

    @cached_property
    def curve_frequencies(self) -> Floats:
        """Fine enough for the delays that are set, and for every measured point."""
        measured = max((len(curve.sweep.frequencies) for curve in self.output.curves), default=0)
        return self._frequencies(max(_POINTS_A_TURN * self._turns, 2 * measured), _CURVE_POINTS)

    @cached_property
    def map_frequencies(self) -> Floats:
        return self._frequencies(_POINTS_A_TURN * self._turns / 2, _MAP_ROWS)

    @cached_property
    def _turns(self) -> float:
        """The most by which two elements can drift apart over the band, in any direction."""
        across = np.linalg.norm(np.ptp(self.positions, axis=0)) / SPEED_OF_LIGHT
        return float((np.ptp(self.output.delay[0, self.chain]) + across) * self.band.bandwidth)

    def _frequencies(self, wanted: float, bounds: tuple[int, int]) -> Floats:
        """The centres of equal slices, so that a plain mean is the band's."""
        count = int(np.clip(wanted, *bounds)) if self.band.bandwidth else 1
        return self.band.low + self.band.bandwidth * (np.arange(count) + 0.5) / count

    def gains_db(self) -> dict[str, Floats]:
        """Gain at `curve_frequencies`, for each way to steer."""
        own = self._shapes.undone(self.output) if self._shapes else self.output
        return {
            name: decibels(power_of(self._at_target(output)))
            for name, output in ({"these words": own} | self.others).items()
        }

    def _at_target(self, output: Response) -> Complexes:
        field = self._simulator.field(output, self._one, self.curve_frequencies)
        return np.asarray(field[0, self.chain])

    @cached_property
    def _shapes(self) -> ShapeJudge | None:
        return ShapeJudge(self.goal, self._problem.networks) if self.goal.shape else None

    def envelopes(self) -> list[Envelope]:
        assert self._shapes
        gain_db = float(self.image.verdict.gain_db[self.beam, self.chain])
        return self._shapes.envelopes(self.output, self.beam, self.chain, gain_db)

    def power(self, angles: Floats, frequencies: Floats, output: Response | None = None) -> Floats:
        """[frequency, angle] of the far field."""
        return np.vstack(list(self._powers(angles, frequencies, output or self.output)))

    def _powers(self, angles: Floats, frequencies: Floats, output: Response) -> Iterator[Floats]:
        leaving = radiated(self._simulator, output).arranged(lambda values: values[0, self.chain])
        towards = directions(angles, self.elevation)
        for part in batches(len(frequencies), len(angles) + len(self.positions), 1 << 20):
            weights, positions = self._columns(leaving.at(frequencies[part]).T, frequencies[part])
            field = far_field(weights, positions, frequencies[part], towards)
            yield power_of(field / len(self.positions))

    def _columns(self, weights: Complexes, frequencies: Floats) -> tuple[Complexes, Floats]:
        """In a cut at one elevation, each column of a plane acts as one element."""
        places, column = np.unique(self.positions * [1, 0, 1], axis=0, return_inverse=True)
        height = self.positions[:, 1] * np.sin(np.radians(self.elevation)) / SPEED_OF_LIGHT
        summed = np.zeros((len(places), len(frequencies)), complex)
        np.add.at(
            summed, column.ravel(), weights.T * np.exp(2j * np.pi * np.outer(height, frequencies))
        )
        return summed.T, places

    @cached_property
    def beamwidth(self) -> float:
        """Roughly, in units of sine."""
        aperture = float(np.ptp(self.positions[:, 0])) * self.band.carrier / SPEED_OF_LIGHT
        return 1 / max(aperture, 0.5)

    @cached_property
    def cut_angles(self) -> Floats:
        count = int(np.clip(16 / self.beamwidth, 900, 30_000))
        return np.asarray(np.degrees(np.arcsin(np.linspace(-1, 1, 2 * count + 1))))

    @cached_property
    def mean_power(self) -> Floats:
        """[cut angle] over the band."""
        powers = self._powers(self.cut_angles, self.map_frequencies, self.output)
        return np.asarray(sum(power.sum(axis=0) for power in powers) / len(self.map_frequencies))

    @cached_property
    def lobes(self) -> Lobes:
        mean = self.mean_power
        peak = self._peak(mean)
        rising = np.diff(mean) > 0
        first = max(np.flatnonzero(~rising[:peak]).tolist(), default=-1) + 1
        last = peak + min(np.flatnonzero(rising[peak:]).tolist(), default=len(mean))
        outside = np.concatenate([mean[:first], mean[last + 1 :]])
        sidelobe = float(decibels(outside.max() / mean[peak])) if outside.any() else None
        across = self.power(self.cut_angles, np.linspace(self.band.low, self.band.high, 17))
        squint = max(abs(self._peak_angle(row) - self.angle) for row in across)
        return Lobes(self._peak_angle(mean) - self.angle, squint, sidelobe)

    def _peak(self, power: Floats) -> int:
        """Of the lobes within 1 dB of the highest, such as grating lobes, the nearest."""
        padded = np.pad(power, 1)
        tops = (power >= padded[:-2]) & (power >= padded[2:]) & (power >= 0.8 * power.max())
        return int(np.where(tops, np.abs(self.cut_angles - self.angle), np.inf).argmin())

    def _peak_angle(self, power: Floats) -> float:
        """Refined by a parabola through the top three samples."""
        top = int(np.clip(self._peak(power), 1, len(power) - 2))
        left, middle, right = power[top - 1 : top + 2]
        bend = left - 2 * middle + right
        place = top + (np.clip((left - right) / (2 * bend), -1, 1) if bend < 0 else 0)
        return float(np.degrees(np.arcsin(np.clip(2 * place / (len(power) - 1) - 1, -1, 1))))

    def codes_of(self, name: str) -> Floats:
        """[device] of a layer of the chain, or of a panel."""
        codes = self.image.codes[name][self.beam]
        return np.asarray(codes[self.chain] if codes.ndim == 2 else codes)

    def switch_patterns(self) -> dict[str, Floats]:
        """[device, cell] for each delay layer of the chain."""
        return {
            group.name: self.codes_of(group.name)[:, None] >> np.arange(group.code_bits) & 1
            for group in self.image.job.board.beam_groups
            if group.kind == "delay"
        }
