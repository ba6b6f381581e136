"""A job: one board and one design that agree, with nothing left to look up."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ttdcompiler.base.errors import Problems
from ttdcompiler.spec.designs.channel_file import ChannelArrays
from ttdcompiler.spec.designs.design import Design
from ttdcompiler.spec.designs.scene_checks import scene_problems
from ttdcompiler.spec.designs.shape_problems import shape_problems
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.defects import defects_of
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.band import Band
from ttdcompiler.spec.values.model import validate
from ttdcompiler.spec.values.quantities import FREQUENCY

DEFAULT_MAX_LOSS_DB = 1.0
DEFAULT_MAX_RATE_LOSS = 0.05


@dataclass(frozen=True, eq=False)
class Job:
    board: Board
    design: Design
    channels: ChannelArrays | None = None

    @cached_property
    def band(self) -> Band:
        return validate(Band, self.board.band.as_table() | self.design.band.as_table(), "band")

    @property
    def beams(self) -> int:
        return 1 if self.design.scene else self.design.beam.count

    @property
    def users(self) -> int:
        if self.channels:
            return int(self.channels.to_user.shape[2])
        return self.design.scene.user_count if self.design.scene else 0

    @property
    def max_loss_db(self) -> float:
        return _first(self.design.max_loss, self.board.max_loss, DEFAULT_MAX_LOSS_DB)

    @property
    def min_gain_db(self) -> float | None:
        return self.design.min_gain

    @property
    def max_rate_loss(self) -> float:
        return _first(self.design.max_rate_loss, self.board.max_rate_loss, DEFAULT_MAX_RATE_LOSS)

    def checked(self, label: str) -> "Job":
        """The job itself, or an InputError with all that keeps it from compiling."""
        problems = Problems(self._beam_problems())
        for key, example in (("carrier", "28GHz"), ("bandwidth", "2GHz")):
            if getattr(self.design.band, key) is None and getattr(self.board.band, key) is None:
                problems.append(f"band.{key}: missing; add it, or pass --{key} {example}")
        if not any(problem.startswith("band") for problem in problems):
            with problems.gather():
                problems += self._band_problems()
                problems += self._spread_problems()
                problems += self._size_problems()
                problems += shape_problems(self.design, self.board, self.band)
                if scene := self.design.scene:
                    subcarriers = self.band.subcarriers
                    problems += scene_problems(scene, self.board, subcarriers, self.channels)
        problems.raise_any(f"{label}: ")
        return self

    def _beam_problems(self) -> Iterator[str]:
        beam, board, scene = self.design.beam, self.board, self.design.scene
        if not beam.count and not scene:
            yield "beam.angle: missing; pass --angle 30, or add a [beam] or [scene] table"
        if scene and beam.count > 1:
            yield "beam: a scene is one beam; give one angle, or one for each chain, or none"
        if any(len(row) != board.rf_chains for row in beam.chain_angles or ()):
            yield f"beam.chain_angles: give one angle for each of the {board.rf_chains} RF chains"
        if self.design.source and board.layers:
            yield "source: is for a surface alone, and this board has antennas; remove it"
        if scene and not (board.layers and board.panels):
            yield (
                f"scene: needs a board with [[layer]] and [[panel]] tables, and {board.name!r} "
                "lacks one of them; add it, or pass --angle to leave the scene out"
            )

    def _spread_problems(self) -> Iterator[str]:
        design, beam = self.design, self.design.beam
        if not (key := beam.spread_key):
            return
        if not self.band.bandwidth:
            yield f"beam.{key}: shares out the band, which is 0 Hz wide; give a bandwidth"
        if design.method == "paper":
            yield f'beam.{key}: the paper has no such beam; use method "best" or "fast"'
        clashes = {
            "[scene]": design.scene,
            "[[null]]": design.nulls,
            "`sidelobes`": beam.sidelobes is not None,
            "`weights`": beam.weights,
            "`difference`": beam.difference,
            "`steady_phase`": design.steady_phase,
        }
        for other in (name for name, given in clashes.items() if given):
            yield f"beam.{key}: cannot be combined with {other}; remove one of them"

    def _band_problems(self) -> Iterator[str]:
        band, show = self.band, FREQUENCY.show
        for group in self.board.groups.values():
            if group.band and not group.band[0] <= band.carrier <= group.band[1]:
                yield (
                    f"band.carrier: {show(band.carrier)} is outside the {show(group.band[0])} to "
                    f"{show(group.band[1])} of {group.part or 'the part'} in {group.name!r}; "
                    "change the carrier or the part"
                )
        low, high = band.low, band.high
        responses = (group.response for group in self.board.groups.values() if group.response)
        for measurement in (*self.board.measured, *responses):
            points = measurement.frequencies_hz
            if points and (low < points[0] * (1 - 1e-9) or high > points[-1] * (1 + 1e-9)):
                yield (
                    f"band: {show(low)} to {show(high)} is outside the {show(points[0])} to "
                    f"{show(points[-1])} measured in {measurement.source!r}; narrow the band, "
                    "or measure a wider one"
                )

    def _size_problems(self) -> Iterator[str]:
        devices, subcarriers = self.board.devices, self.band.subcarriers
        split = "split the codebook"
        yield from limits.excess("beams x devices", self.beams * devices, limits.CODES, split)
        rows = self.beams * self.board.rf_chains
        yield from limits.excess("beams x RF chains", rows, limits.ROWS, split)
        fewer = "use fewer subcarriers"
        yield from limits.excess(
            "devices x subcarriers", devices * subcarriers, limits.RESPONSES, fewer
        )
        tabled = 0
        for group in self.board.groups.values():
            defects = defects_of(self.board, group)
            states = (
                1 + len({*defects.measured, *defects.stuck, *defects.dead})
            ) << group.code_bits
            tabled += states
            if self.design.scene:  # its optimizer keeps every state at every subcarrier
                what = f"{group.name!r}: distinct devices x states x subcarriers"
                yield from limits.excess(what, states * subcarriers, limits.RESPONSES, fewer)
        yield from limits.excess(
            "devices with a fault or a measurement of their own x their states",
            tabled,
            limits.TABLED_STATES,
            "use fewer bits, or let devices share a measurement",
        )


def _first(*choices: float | None) -> float:
    return next(choice for choice in choices if choice is not None)
