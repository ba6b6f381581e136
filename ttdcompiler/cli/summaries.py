"""Results, worded for a terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ttdcompiler.cli.output import table
from ttdcompiler.image.image import Image
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.spec.values.quantities import DELAY, FREQUENCY

if TYPE_CHECKING:
    from ttdcompiler.calibration.findings import Findings
    from ttdcompiler.sizing.search import Sizing
    from ttdcompiler.verify.tolerance import Tolerance

_MOST_ROWS = 12


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def verdict_lines(image: Image, verdict: Verdict) -> Iterator[str]:
    board, band, beam = image.job.board, image.job.band, verdict.worst[0]
    yield (
        f"{board.name}: {_count(len(image.positions), 'element')}, "
        f"{FREQUENCY.show(band.carrier)}, {FREQUENCY.show(band.bandwidth)} wide, "
        f"{_count(image.beams, 'beam')}, method {image.job.design.method}\n"
    )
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
            f"worst: beam {beam} at {verdict.angle_deg[verdict.worst]:.6g} deg loses "
            f"{loss.max():z.3f} dB; the mean is {loss.mean():z.3f} dB"
        )
    if image.uncalibrated_gain_db is not None:
        nominal, ours = image.uncalibrated_gain_db.mean(), image.verdict.gain_db.mean()
        yield (
            f"calibration bought {ours - nominal:z.3f} dB: this hardware has a mean gain of "
            f"{nominal:z.3f} dB with nominal words, and {ours:z.3f} dB with these"
        )
    if verdict.rate is not None and verdict.float_rate:
        yield (
            f"rate {verdict.rate:.4g} bit/s/Hz, {verdict.rate / verdict.float_rate:.2%} of "
            f"floating point's {verdict.float_rate:.4g}"
        )
    if verdict.verified:
        yield f"verified in simulation, within {verdict.max_loss_db:g} dB"
    yield from (f"FAILED: {failure}" for failure in verdict.failures)


def _gain_table(verdict: Verdict, beams: range | list[int]) -> str:
    columns = {"angle deg": verdict.angle_deg}
    if verdict.elevation_deg.any():
        columns["elevation deg"] = verdict.elevation_deg
    columns |= {
        "gain dB": verdict.gain_db,
        "float dB": verdict.float_gain_db,
        "loss dB": verdict.loss_db,
    }
    if verdict.insertion_loss_db.any():
        columns |= {
            "insertion dB": verdict.insertion_loss_db,
            "steering dB": verdict.steering_loss_db,
        }
    rows = (
        [
            beam,
            chain,
            *(f"{values[beam, chain]:z.3f}" for values in columns.values()),
        ]
        for beam in beams
        for chain in range(verdict.gain_db.shape[1])
    )
    return table(["beam", "chain", *columns], rows)


def tolerance_line(study: "Tolerance") -> str:
    loss = study.worst_loss_db
    return (
        f"yield {study.yield_fraction:.1%} of {_count(len(loss), 'board')}; their worst beams lose "
        f"{loss.mean():.3f} dB on average and {loss.max():.3f} dB at most"
    )


def sizing_lines(sizing: "Sizing") -> Iterator[str]:
    paper = sizing.paper
    yield (
        f"The paper's counts (eqs. 31-34), for {paper.coarse_ttds} x {paper.fine_per_coarse} TTDs "
        "and a step of one carrier period:\n"
        f"  single layer: {paper.single_bits} bits each, {paper.single_total} in all\n"
        f"  double layer: {paper.fine_bits} fine and {paper.coarse_bits} coarse bits, "
        f"{paper.double_total} in all ({paper.ratio:.0%})\n"
    )
    rows = (
        [
            "*" * (one is sizing.chosen),
            one.delay_bits,
            one.long_ttds,
            f"{one.loss_db:.3f}",
            ", then ".join(f"{n} x {b} bits of {DELAY.show(s)}" for n, b, s in one.layers)
            or "none",
        ]
        for one in sizing.front
    )
    yield "The front for one chain. The loss is the worst over the scan, squint included:"
    yield table(["", "delay bits", "long TTDs", "loss dB", "delay layers"], rows, left=[4])


def findings_lines(all_findings: "tuple[Findings, ...]") -> Iterator[str]:
    for found in all_findings[:4]:
        yield from _findings(found)
    if all_findings[4:]:
        yield f"... and {len(all_findings) - 4} more devices; --json lists them all"


def _findings(found: "Findings") -> Iterator[str]:
    def show(value: float) -> str:
        return f"{value * 1e12:.5g} ps" if found.unit == "s" else f"{value:.4g} deg"

    place = "".join(
        f", {k} {v}" for k, v in (("chain", found.chain), ("device", found.index)) if v is not None
    )
    band = " to ".join(map(FREQUENCY.show, found.band_hz)) if found.band_hz else "any frequency"
    what = _count(
        len(found.codes), "antenna path" if found.kind == "path" else f"{found.kind} state"
    )
    numbers = f"{found.codes[0]} to {found.codes[-1]}, {found.missing} missing"
    yield f"{what} ({numbers}){place}, at {band}"
    at = f" at {FREQUENCY.show(found.frequency_hz)}" if found.frequency_hz else ""
    extent = f", from {show(found.low)} to {show(found.high)}" if found.unit == "s" else at
    yield f"  range         {show(found.range)}{extent}"
    if found.kind != "path":
        yield f"  step          {show(found.step)} between measured states"
        yield f"  RMS error     {show(found.rms_error)} from even steps"
        yield f"  out of order  {', '.join(map(str, found.out_of_order)) or 'none'}"
        yield f"  sense         a larger code is a {found.sense}"
    low, high = found.loss_db
    yield f"  loss          {low:.2f} to {high:.2f} dB{at}, a spread of {high - low:.2f} dB"
