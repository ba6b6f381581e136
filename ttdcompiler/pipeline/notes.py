"""What a user would otherwise find out at the bench. Each kind of thing gets one note."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, decibels, place_of_largest
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.lower.problem import Problem
from ttdcompiler.solve.beam.ideal import ideal_gain
from ttdcompiler.solve.goal import UNSERVED_DB
from ttdcompiler.solve.pattern import directions
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.defects import defects_of
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values.quantities import FREQUENCY, LENGTH
from ttdcompiler.verify.lobes import Lobe, survey
from ttdcompiler.verify.pattern_scan import spanned_axes
from ttdcompiler.verify.simulation import Simulator

_MUCH_SQUINT_DB = 1.0
_OFF_AXIS = 1e-3  # in direction cosines: a twentieth of a degree


def calibration_notes(job: Job) -> list[str]:
    """Where each calibration went. One that does not fit its target is refused here."""
    if not job.board.measured:
        return []
    from ttdcompiler.calibration.against import hold_calibrations  # slow to import

    return hold_calibrations(job)


def beam_notes(problem: Problem, simulator: Simulator, verdict: Verdict) -> Iterator[str]:
    if problem.goal.spread:
        yield from _spread_notes(problem, verdict)
        yield from _given_up_notes(problem, verdict)
    else:
        yield from _squint_notes(problem, verdict)
    yield from _geometry_notes(problem, verdict)
    if shape := problem.goal.shape:
        from ttdcompiler.lower.shapes import shape_notes  # a plain beam need not load it

        yield from shape_notes(problem.job, problem.goal)
    # Other weights may put the peak anywhere.
    if not shape or np.allclose(shape.phasors, 1):
        yield from _lobe_notes(simulator, verdict)


def _spread_notes(problem: Problem, verdict: Verdict) -> Iterator[str]:
    """As with squint, the budget cannot show what floating point loses too."""
    goal, network = problem.goal, problem.networks[0]
    assert goal.spread
    loss = -float(verdict.float_gain_db.min())
    if goal.shape and goal.shape.amplitudes is not None:
        loss += 20 * np.log10(goal.shape.amplitudes[0].mean())
    if loss > _MUCH_SQUINT_DB:
        mend = "Closer angles or fewer elements lose less"
        if (sharing := network.antennas // network.delay_groups) > 1:
            mend = f"Here {sharing} elements share one delay; more TTDs lose less"
        yield (
            f"the tree itself loses {loss:.2f} dB to this {goal.spread.kind}, even in floating "
            f"point: a delay and a phase can only come near what it asks of an element. {mend}"
        )


def _given_up_notes(problem: Problem, verdict: Verdict) -> Iterator[str]:
    weakest = verdict.shape_figures["weakest_share_db"]
    where = place_of_largest(verdict.gain_db - weakest)
    if problem.job.design.beam.sweep and verdict.gain_db[where] - weakest[where] > UNSERVED_DB:
        yield (
            f"the sweep gives up part of the band: its weakest quarter has "
            f"{weakest[where]:.1f} dB. Narrow the sweep, or use more or longer TTDs"
        )


def _squint_notes(problem: Problem, verdict: Verdict) -> Iterator[str]:
    """The budget is against floating point on the same tree, so it cannot show this loss."""
    loss = np.zeros(verdict.gain_db.shape)
    for beams in problem.batches():
        # Floating point can do no better than the tree allows.
        if verdict.float_gain_db[beams].min() < -_MUCH_SQUINT_DB:
            for chain, network in enumerate(problem.networks):
                advance = problem.goal.advance(beams, chain)
                loss[beams, chain] = -decibels(ideal_gain(network, advance))
    if count := int((loss > _MUCH_SQUINT_DB).any(axis=1).sum()):
        beam, chain = place_of_largest(loss)
        network = problem.networks[chain]
        sharing = network.antennas // network.delay_groups
        yield (
            f"the tree itself loses {loss[beam, chain]:.2f} dB to squint in "
            f"{verdict.name_of(beam, chain)}{_among(count, len(loss))}, even in floating point: "
            f"{sharing} elements share one delay. Use more TTDs, or a narrower band"
        )


def _geometry_notes(problem: Problem, verdict: Verdict) -> Iterator[str]:
    goal = problem.goal
    angles = goal.angle_deg
    if goal.spread:
        angles = np.full(angles.shape, max(goal.spread.angles_deg, key=abs))
    across = directions(angles, goal.elevation_deg) * [1, 1, 0]
    for chain in range(len(problem.networks)):
        axes = spanned_axes(goal.positions_of(chain))
        across[:, chain] -= across[:, chain] @ axes.T @ axes
        if not len(axes) and np.ptp(goal.positions_of(chain)[:, 2]):
            across[:, chain] = 0  # a line along broadside steers a cone
    blind = np.linalg.norm(across, axis=2)
    if count := int((blind > _OFF_AXIS).any(axis=1).sum()):
        beam, chain = place_of_largest(blind)
        x, y, _ = np.abs(across[beam, chain])
        what, mend = ("elevation", "rows") if y > x else ("angle", "columns")
        yield (
            f"this geometry cannot steer in {what}, as {verdict.name_of(beam, chain)} asks"
            f"{_among(count, len(blind))}: its elements do not lie apart that way, so the beam is "
            f"a fan that only passes through the target. It needs more {mend}"
        )
    if goal.focus is not None:
        aperture = float(np.linalg.norm(np.ptp(goal.positions, axis=0)))
        far_field = 2 * aperture**2 * problem.job.band.carrier / SPEED_OF_LIGHT
        distance, behind = np.linalg.norm(goal.focus, axis=1), goal.focus[:, 2] < 0
        if behind.any() and not goal.positions[:, 2].any():
            yield (
                f"this geometry cannot focus behind itself, as beam {behind.argmax()} asks"
                f"{_among(int(behind.sum()), len(behind))}: it focuses on the mirror point in front"
            )
        if count := int((distance > far_field).sum()):
            yield (
                f"this geometry cannot focus beyond {LENGTH.show(far_field, 3)}, as beam "
                f"{distance.argmax()} asks{_among(count, len(distance))}: it only points that way"
            )


def _lobe_notes(simulator: Simulator, verdict: Verdict) -> Iterator[str]:
    found, beams = survey(simulator), simulator.words.beams
    if not found.examined:
        yield "the pattern is too fine to scan, so it was not searched for grating lobes"

    def which(lobes: list[Lobe]) -> tuple[Lobe, str]:
        worst = max(lobes, key=lambda lobe: round(lobe.size, 2))
        among = _among(len({lobe.beam for lobe in lobes}), found.examined, found.examined < beams)
        if spread := simulator.goal.spread:
            band = simulator.job.band
            angle = spread.angle_at(np.array((worst.frequency - band.low) / band.bandwidth))
            return worst, f"chain {worst.chain}, whose target is {angle:z.4g} deg there"
        return worst, verdict.name_of(worst.beam, worst.chain) + among

    if found.rivals:
        lobe, name = which(found.rivals)
        yield (
            f"another lobe is within 3 dB of the beam in {name}: it is at {_place(lobe)} and "
            f"{lobe.size:+z.1f} dB, at {FREQUENCY.show(lobe.frequency, 4)}. That is a grating "
            "lobe, or the mirror of coarse phases; closer spacing, less scan or more bits weaken it"
        )
    if found.strays:
        lobe, name = which(found.strays)
        yield (
            f"the peak at {FREQUENCY.show(lobe.frequency, 4)} is off target in {name}: it is at "
            f"{_place(lobe)}, "
            f"{lobe.size:.2g} beam widths away"
        )


def sign_notes(board: Board) -> Iterator[str]:
    """One note for each part whose sign nobody has checked or measured."""
    unchecked = {
        group.part or group.name: group.sense
        for group in board.groups.values()
        if not group.sense_confirmed and not defects_of(board, group).shared
    }
    for part, sense in unchecked.items():
        other = "lead" if sense == "lag" else "lag"
        yield (
            f"it is unconfirmed whether a larger phase code of {part} is a lag or a lead, and "
            f"{sense} is assumed. To check, flash a beam at +20 deg. If it peaks at -20 deg or "
            f'falls apart, either the layer needs sense = "{other}", or the antenna order is '
            "reversed and [array] needs reversed = true; `ttdc diagnose` with a VNA tells which. "
            f'Otherwise add sense = "{sense}", which silences this note'
        )


def _place(lobe: Lobe) -> str:
    if round(lobe.elevation_deg, 1):
        return f"{lobe.angle_deg:z.1f} deg, elevation {lobe.elevation_deg:.1f} deg"
    return f"{lobe.angle_deg:z.1f} deg"


def _among(count: int, beams: int, sampled: bool = False) -> str:
    if beams == 1:
        return ""
    return (
        f" ({count} of the {beams} beams examined)" if sampled else f" ({count} of {beams} beams)"
    )
