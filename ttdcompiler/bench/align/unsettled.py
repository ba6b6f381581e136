"""What the readings could not settle, each with what to do about it."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, decibels, power_of
from ttdcompiler.bench.align.estimate import Estimate
from ttdcompiler.bench.align.evidence import is_decisive
from ttdcompiler.bench.align.survey import PROBE_ERROR, Survey, Tone
from ttdcompiler.bench.blind_spots import hidden_swaps
from ttdcompiler.bench.geometry import advance_to
from ttdcompiler.bench.session import Bench
from ttdcompiler.solve.pattern import angles_of, directions, from_sines
from ttdcompiler.spec.designs.probe import Probe

_NEXT_ANGLES = np.arange(-40, 45, 5)  # degrees; farther out, an element's own pattern matters
_APART = 0.3  # the most that two places' mirror images may resemble each other
_LEAST_STEP_DEG = 15  # more than any error in placing the probe
_NOTABLE_LOSS_DB = 0.1
_NOTABLE_DIRECT_DB = -30.0
_NOTABLE_TILT_DEG = 0.02
_SURE_TILT = 3.5  # standard errors


def holds_at_probe_only(survey: Survey, tone: Tone) -> bool:
    """Whether the fit may as well be the mirror image of the true feeds."""
    return tone.mirror_lead is not None and not is_decisive(tone.mirror_lead, survey)


def source_of(bench: Bench, survey: Survey, tone: Tone, found: Estimate, folded: bool) -> str:
    """The calibration's name, which every compile prints. So it carries the file's limits."""
    source = f"ttdc align at {'; '.join(map(str, bench.probes))}"
    if holds_at_probe_only(survey, tone):
        source += ", good ONLY toward there"
    if folded and _direct_db(tone, found) > _NOTABLE_DIRECT_DB:
        source += "; gains near there include a direct path"
    return source


def unsettled(
    bench: Bench, survey: Survey, tone: Tone, found: Estimate, sense_lead: float | None
) -> list[str]:
    """`tone` is the fit at the carrier."""
    board, beams = bench.job.board, survey.plan.beams
    again = f"add a place, such as --probe {_next_angle(bench, survey)}"
    lines = []
    sense_is_open = beams.have_sense and not survey.coherent and not is_decisive(sense_lead, survey)
    if holds_at_probe_only(survey, tone):
        lines.append(
            "the feeds from their mirror image, which reads the same power through parts of two "
            f"states. As likely as not, there is no beam away from the probe; {again}, or use a VNA"
        )
    elif sense_is_open and tone.mirror_lead is None:
        lines.append(
            "lead from lag. If the profile's `sense` is wrong, every other beam is mirrored about "
            f"the probe; {again}, or use a VNA"
        )
    if found.uncertainty.loss_db > found.uncertainty.loss_at_probe_db + _NOTABLE_LOSS_DB:
        lines.append(
            "half of each feed, which the direct path hides. Beams away from the probe may lose "
            f"{found.uncertainty.loss_db:.1f} dB or more; shield that path, use a VNA, or {again}"
        )
    if survey.places == 1:
        lines.append(f"the order of the elements, which one place cannot show; {again}")
    elif swaps := hidden_swaps(np.exp(2j * np.pi * bench.job.band.carrier * survey.advance)):
        lines.append(f"some swaps: {swaps}; {again}")
    if not np.ptp(found.frequencies):
        lines.append(
            "the feeds' delays, which one frequency cannot show. The phases hold near the "
            "carrier; for a wide band, use a VNA"
        )
    if beams.resting_bits and not survey.plan.fits_cells:
        lines.append("each delay cell's own error, which was only spot-checked; pass --cells")
    if any(stage.kind == "gain" for stage in beams.network.stages):
        lines.append("the attenuators' steps; measure those with `ttdc calibrate`")
    if board.rf_chains > 1:
        lines.append(
            f"the RF chains other than {bench.chain}, and the phases between chains. Align each "
            "with --chain into a file of its own, and give `ttdc compile` all the files"
        )
    where = "where the first probe really stands: every beam points off by as much as it does"
    if not bench.probes[0].position:
        where += f". If it is nearer than {_far_field_m(survey):.2g} m, give its position"
    return [*lines, where]


def remarks(bench: Bench, survey: Survey, tone: Tone, found: Estimate, folded: bool) -> list[str]:
    """What the fit found out about the bench. `folded`: the direct path is in the calibration."""
    notes = list(_misplaced_probes(bench, survey, tone))
    if (level := _direct_db(tone, found)) > _NOTABLE_DIRECT_DB:
        use = "is left out of the calibration"
        if folded:
            use = (
                "is part of the calibration: a beam toward the probe joins it in phase, and the "
                "gains of beams near the probe include it; for another room, pass --no-direct-path"
            )
        notes.append(f"a direct path, at about {level:z.0f} dB against a perfect beam, {use}")
    if bench.job.board.layers and any(m.kind == "path" for m in bench.job.board.measured):
        notes.append("this calibration adds to the paths already given, so keep using those too")
    return notes


def _direct_db(tone: Tone, found: Estimate) -> float:
    """The strongest direct path, against a perfect beam."""
    if not found.direct:
        return -np.inf
    unknowns = tone.fit.unknowns
    perfect = len(unknowns.feeds) ** 2 * power_of(tone.model.terms * unknowns.feeds).mean()
    level = float(decibels(power_of(unknowns.direct).max() / (perfect + 1e-300)))
    return level - found.uncertainty.loss_db  # that much of the feeds is missing from the fit


def _misplaced_probes(bench: Bench, survey: Survey, tone: Tone) -> Iterator[str]:
    """Where each later probe really stands, since `ttdc measure` must be told so."""
    tilts = tone.fit.unknowns.tilts
    shown = np.abs(tilts) > _SURE_TILT * tone.fit.errors(64).tilts.std(axis=1)
    shifts = np.zeros((survey.places - 1, 2))  # of each direction's x and y
    axes = survey.tilt_axes
    shifts[:, axes] = PROBE_ERROR * (tilts * shown).reshape(len(shifts), axes.sum())
    for probe, shift in zip(bench.probes[1:], shifts, strict=True):
        if (off_deg := np.degrees(np.linalg.norm(shift))) < _NOTABLE_TILT_DEG:
            continue
        where = f"about {off_deg:.2f} deg from where it is said to"
        if not probe.position:
            x, y = directions(np.array(probe.angle), probe.elevation)[:2] + shift
            angle, elevation = angles_of(from_sines(x, y))
            true = Probe(angle=round(float(angle), 2), elevation=round(float(elevation), 2))
            where = f"at {true}; give `ttdc measure` --probe {true.as_flag()}"
        yield f"against the first probe, the one at {probe} seems to stand {where}"


def _next_angle(bench: Bench, survey: Survey) -> int:
    """The angle nearest to broadside from which the board looks unlike it does from any probe."""
    places = (Probe(angle=float(angle)) for angle in _NEXT_ANGLES)
    advance = np.array([advance_to(bench.job, place, bench.chain) for place in places])
    turns = bench.job.band.carrier * (advance[:, None] - survey.advance)  # [angle, place, element]

    def in_step(turns: Floats) -> Floats:
        return np.asarray(np.abs(np.exp(2j * np.pi * turns).mean(axis=-1)))

    # A mirror image doubles the phases, and must differ too.
    likeness = np.maximum(in_step(turns), in_step(2 * turns)).max(axis=1)
    if survey.has_direct_path:  # a surface's plain reflection would drown the probe beams
        likeness = np.maximum(likeness, in_step(bench.job.band.carrier * advance))
    nearest = np.abs(_NEXT_ANGLES[:, None] - [probe.angle for probe in bench.probes]).min(axis=1)
    merits = np.abs(_NEXT_ANGLES), likeness.clip(_APART), nearest < _LEAST_STEP_DEG
    return int(_NEXT_ANGLES[np.lexsort(merits)[0]])


def _far_field_m(survey: Survey) -> float:
    aperture = np.linalg.norm(np.ptp(survey.positions, axis=0))
    return float(2 * aperture**2 * survey.plan.beams.network.carrier / SPEED_OF_LIGHT)
