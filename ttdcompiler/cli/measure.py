"""`ttdc measure` and `ttdc instruments`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import ttdcompiler as api
from ttdcompiler.base.errors import MismatchError
from ttdcompiler.cli.bench_flags import Probes, bench_command, bench_lines
from ttdcompiler.cli.options import Folder
from ttdcompiler.cli.output import Force, ImagePath, Json, finish, option, table, tell

if TYPE_CHECKING:
    from ttdcompiler.bench.measure.result import BenchVerdict

_MOST_ROWS = 40  # beyond this, only the worst are printed
_ADVICE = (
    "Check that the probe stands within a fiftieth of a beamwidth of --probe, that no signal goes "
    "round the board, and that the receiver is not overloaded. Then `ttdc diagnose` finds wrong "
    "wiring, and `ttdc align` unequal feeds. Parts that are a little off need a wider --tolerance."
)


@bench_command
def measure(
    image: ImagePath,
    *,
    output: Folder,
    probe: Probes,
    tolerance: Annotated[
        str | None, option("Beyond the noise (0.1dB; calibrated, 0.2dB).", metavar="DB")
    ] = None,
    carrier: Annotated[str | None, option("Read here, not at the image's.", metavar="F")] = None,
    bandwidth: Annotated[str | None, option("Likewise, for a VNA.", metavar="F")] = None,
    subcarriers: Annotated[int | None, option("Has no effect; see --points.", metavar="M")] = None,
    bench: dict[str, Any],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Read an image's beams on the bench, and compare them with the simulator.

    Exits 5 where they disagree beyond the noise.
    """
    verdict = api.measure_image(
        image, probe=probe, output=output, tolerance=tolerance, carrier=carrier,
        bandwidth=bandwidth, subcarriers=subcarriers, force=force, **bench,
    )  # fmt: skip
    lines = [_readings(verdict), ""]
    if verdict.not_ruled_out:
        faults = (f"- {fault}: {why}" for fault, why in verdict.not_ruled_out.items())
        lines += ["the readings could not rule out:", *faults, ""]
    lines += bench_lines(verdict.bench)
    lines.append("wrote " + " and ".join(map(str, verdict.files)))
    if verdict.verified:
        lines.append(verdict.summary)
    finish(as_json, verdict.as_dict(), *lines)
    if not verdict.verified:
        tell("error: the bench disagrees with the prediction: ", "\n  ".join(verdict.failures))
        tell("  ", _ADVICE)
        raise typer.Exit(MismatchError.exit_status)


def instruments(
    name: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]")] = None,
    *,
    as_json: Json = False,
) -> None:
    """List the shipped instruments, or check one and print it."""
    import tomli_w

    from ttdcompiler.spec.reading.instruments import read_instrument, shipped_instruments

    if name:
        keys = read_instrument(name).as_table()
        finish(as_json, keys, tomli_w.dumps(keys).rstrip())
        return
    known = [read_instrument(name) for name in shipped_instruments()]
    rows = [(each.name, "S21" if each.is_complex else "power", each.description) for each in known]
    listing = table(["instrument", "reads", "description"], rows, left=range(3))
    result = {"instruments": [each.as_table() for each in known]}
    finish(as_json, result, listing, "none of them has been tried on the real instrument")


def _readings(verdict: "BenchVerdict") -> str:
    rows = [*verdict.beams, *verdict.controls]
    worst = sorted(rows, key=lambda row: -row.error_percent / row.allowed_percent)[:_MOST_ROWS]
    headings = ["probe", "beam", "angle", f"measured {verdict.unit}", "predicted", "error", "limit"]
    cells = [
        [
            row.probe,
            "control" if row.beam is None else row.beam,
            *(f"{value:z.2f}" for value in (row.angle_deg, row.measured_db, row.predicted_db)),
            f"{row.error_percent:.1f}%",
            f"{row.allowed_percent:.1f}%",
            "" if row.agrees else "disagrees",
        ]
        for row in rows
        if row in worst
    ]
    text = table([*headings, ""], cells, left=[0])
    if len(rows) > len(worst):
        text += f"\n(the {len(worst)} of {len(rows):,} beams that are furthest off)"
    return text
