"""`ttdc diagnose`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import ttdcompiler as api
from ttdcompiler.cli.bench_flags import Probes, bench_command, bench_lines
from ttdcompiler.cli.options import (
    Bandwidth,
    BoardName,
    Calibrations,
    Carrier,
    DesignPath,
    Subcarriers,
)
from ttdcompiler.cli.output import Json, counted, finish, option

if TYPE_CHECKING:
    from ttdcompiler.bench.diagnose import Diagnosis

_CERTAIN = 9  # odds beyond this power of ten say more of the model than of the board
_ALIGNED_DEG = 8  # feeds that are spread by this much lose 0.1 dB


@bench_command
def diagnose(
    design: DesignPath = None,
    *,
    output: Annotated[Path, option("The profile to write.", "--output", "-o", metavar="FILE.toml")],
    probe: Probes,
    board: BoardName = None,
    carrier: Carrier = None,
    bandwidth: Bandwidth = None,
    subcarriers: Subcarriers = None,
    calibration: Calibrations = None,
    readings: Annotated[
        int | None, option("Beams to read in all (16 an antenna).", metavar="N")
    ] = None,
    seed: Annotated[int, option("Of the probe beams (0).", metavar="N")] = 0,
    bench: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Find where a real board differs from its profile, and write the mended profile.

    Give two probes if you can: one cannot show the antennas' order, nor by power lead against lag.
    """
    result = api.diagnose_board(
        design, output, probe=probe, board=board, carrier=carrier, bandwidth=bandwidth,
        subcarriers=subcarriers, calibration=calibration or (), readings=readings, seed=seed,
        **bench,
    )  # fmt: skip
    lines = [*_findings(result), ""]
    if result.unsettled:
        lines += ["the readings could not settle:", *(f"- {line}" for line in result.unsettled), ""]
    finish(as_json, result.as_dict(), *lines, *bench_lines(result.bench), *_outcome(result))


def _findings(result: "Diagnosis") -> Iterator[str]:
    if not result.findings:
        yield f"found no fault: the profile fits the readings to {result.misfit_percent:.0f}%"
    for finding in result.findings:
        yield f"found{'' if finding.settled else ', but NOT SETTLED'}: {finding.summary}"
        power = finding.log10_odds
        odds = "over a billion" if power > _CERTAIN else f"{float(f'{10**power:.1g}'):,.0f}"
        yield f"  {finding.evidence}; the odds against the profile are {odds} to 1"


def _outcome(result: "Diagnosis") -> Iterator[str]:
    if not result.changed:
        yield f"wrote {result.path}, unchanged"
    else:
        mends = counted(len(result.findings), "mend")
        yield f"wrote {result.path}, with {mends}; compile again with it"
    if result.needs_firmware:
        yield "the wiring has changed, so ttdc's firmware must be exported and uploaded again"
    if result.feed_spread_deg is None or result.feed_spread_deg >= _ALIGNED_DEG:
        yield "the feeds differ, which is no fault: run `ttdc align` with this profile"
