"""A calibration's findings, worded for a terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ttdcompiler.cli.output import counted
from ttdcompiler.spec.values.quantities import FREQUENCY

if TYPE_CHECKING:
    from ttdcompiler.calibration.findings import Findings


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
    what = counted(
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
