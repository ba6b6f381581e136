"""A calibration's findings, worded for a terminal."""

from collections.abc import Iterator

from ttdcompiler.calibration.checks.comparison import shown
from ttdcompiler.calibration.findings import Findings
from ttdcompiler.calibration.numbering import listed
from ttdcompiler.cli.output import counted
from ttdcompiler.spec.values.quantities import FREQUENCY

_MOST_DEVICES = 4


def findings_lines(all_findings: tuple[Findings, ...]) -> Iterator[str]:
    for found in all_findings[:_MOST_DEVICES]:
        yield _headline(found)
        yield from _figures(found)
    if more := len(all_findings[_MOST_DEVICES:]):
        yield f"... and {more} more devices; --json lists them all"


def _headline(found: Findings) -> str:
    noun = "antenna path" if found.kind == "path" else f"{found.kind} state"
    numbers = f"{found.codes[0]} to {found.codes[-1]}, {found.missing} missing"
    places = (("chain", found.chain), ("device", found.index))
    place = "".join(f", {name} {number}" for name, number in places if number is not None)
    band = f", at {' to '.join(map(FREQUENCY.show, found.band_hz))}" if found.band_hz else ""
    return f"{counted(len(found.codes), noun)} ({numbers}){place}{band}"


def _figures(found: Findings) -> Iterator[str]:
    def show(value: float) -> str:
        return shown(value, found.unit)

    at = f" at {FREQUENCY.show(found.frequency_hz)}" if found.frequency_hz else ""
    extent = f", from {show(found.low)} to {show(found.high)}" if found.unit == "s" else at
    yield f"  range         {show(found.range)}{extent}"
    if found.kind != "path":
        yield f"  step          {show(found.step)} between measured states"
        yield f"  RMS error     {show(found.rms_error)} from even steps"
        yield f"  out of order  {listed(list(found.out_of_order)) or 'none'}"
        yield f"  sense         a larger code is a {found.sense}"
    if found.added_phase_deg is not None:
        yield f"  added phase   {shown(found.added_phase_deg, 'deg')} across the states"
    low, high = found.loss_db
    yield f"  loss          {low:z.2f} to {high:z.2f} dB{at}, a spread of {high - low:.2f} dB"
