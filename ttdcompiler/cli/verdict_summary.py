"""A verdict, worded for a terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ttdcompiler.cli.output import counted, table
from ttdcompiler.cli.scene_summary import scene_lines
from ttdcompiler.image.image import Image
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.spec.values.quantities import DELAY, FREQUENCY

if TYPE_CHECKING:
    from ttdcompiler.verify.tolerance import Tolerance

_MOST_ROWS = 12
_SHAPE_HEADINGS = {
    "weakest_share_db": "weakest share dB",
    "sidelobe_db": "sidelobe dB",
    "null_db": "null dB",
    "taper_efficiency": "efficiency",
    "beamwidth_deg": "width deg",
    "elevation_beamwidth_deg": "height deg",
}


def verdict_lines(image: Image) -> Iterator[str]:
    verdict, board, band = image.verdict, image.job.board, image.job.band
    beam = verdict.worst[0]
    yield (
        f"{board.name}: {counted(len(image.positions), 'element')}, "
        f"{FREQUENCY.show(band.carrier)}, {FREQUENCY.show(band.bandwidth)} wide, "
        f"{counted(image.beams, 'beam')}, method {image.job.design.method}\n"
    )
    if key := image.job.design.beam.spread_key:
        angles = (f"{angle:g}" for angle in getattr(image.job.design.beam, key))
        yield f"{key}: {(', ' if key == 'split' else ' to ').join(angles)} deg over the band\n"
    yield _gain_table(verdict, range(image.beams) if verdict.gain_db.size <= _MOST_ROWS else [beam])
    if image.ranges:
        rows = (
            [
                use.layer,
                *(
                    DELAY.show(s, 4) if s else "-"
                    for s in (use.used_s, use.available_s, use.missing_s)
                ),
            ]
            for use in image.ranges
        )
        yield "\n" + table(["layer", "range used", "available", "missing"], rows, left=[0])
    yield ""
    if image.beams > 1:
        loss = verdict.steering_loss_db
        yield (
            f"worst: beam {beam} at {round(verdict.angle_deg[verdict.worst], 6):z.6g} deg loses "
            f"{loss[verdict.worst]:z.3f} dB; the mean is {loss.mean():z.3f} dB"
        )
    if image.uncalibrated_gain_db is not None:
        nominal, ours = image.uncalibrated_gain_db.mean(), image.verdict.gain_db.mean()
        yield (
            f"calibration bought {ours - nominal:z.3f} dB: this hardware has a mean gain of "
            f"{nominal:z.3f} dB with nominal words, and {ours:z.3f} dB with these"
        )
    if verdict.users:
        yield from scene_lines(verdict.users)
    if verdict.verified and (margin := verdict.mask_margin_db) is not None:
        yield f"the mask holds over the whole band, with {margin:z.2f} dB to spare"
    if verdict.verified:
        gain = "the gain" if verdict.gain_db.size == 1 else "the weakest beam's gain"
        yield (
            f"verified in simulation, within {verdict.max_loss_db:g} dB of floating point; "
            f"{gain} is {verdict.gain_db.min():z.3f} dB"
        )
    yield from (f"FAILED: {failure}" for failure in verdict.failures)


def _gain_table(verdict: Verdict, beams: range | list[int]) -> str:
    columns = {"angle deg": verdict.angle_deg}
    if verdict.elevation_deg.any():
        columns["elevation deg"] = verdict.elevation_deg
    columns |= {
        "gain dB": verdict.gain_db,
        "lowest dB": verdict.worst_gain_db,
        "float dB": verdict.float_gain_db,
        "loss dB": verdict.loss_db,
    }
    if verdict.insertion_loss_db.any():
        columns |= {
            "insertion dB": verdict.insertion_loss_db,
            "steering dB": verdict.steering_loss_db,
        }
    shaped = verdict.shape_figures
    columns |= {heading: shaped[key] for key, heading in _SHAPE_HEADINGS.items() if key in shaped}
    rows = (
        [
            beam,
            chain,
            *(f"{values[beam, chain]:z.3f}".replace("nan", "-") for values in columns.values()),
        ]
        for beam in beams
        for chain in range(verdict.gain_db.shape[1])
    )
    return table(["beam", "chain", *columns], rows)


def tolerance_line(study: "Tolerance") -> str:
    loss = study.worst_loss_db
    line = (
        f"yield {study.yield_fraction:.1%} of {counted(len(loss), 'board')}; their worst beams "
        f"lose {loss.mean():z.3f} dB on average and {loss.max():z.3f} dB at most"
    )
    if study.mask_kept is not None:
        line += f"; {study.mask_kept.mean():.1%} keep the mask"
    return line
