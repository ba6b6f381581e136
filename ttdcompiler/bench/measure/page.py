"""The files that `ttdc measure` writes: a CSV, and one page that needs no other file."""

import base64
import csv
import io
from dataclasses import asdict

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ttdcompiler.base.rendering import render
from ttdcompiler.base.style import BLUE, INK, ORANGE, SKY, saved, styled
from ttdcompiler.bench.measure.result import BeamReading, BenchVerdict
from ttdcompiler.image.image import Image

_DEPTH_DB = 50  # of the plot, under a perfect beam
_MOST_LARGE_MARKS = 100
_MOST_ROWS = 400  # on the page, for each probe; the CSV has them all


def measure_csv(verdict: BenchVerdict) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(asdict(verdict.beams[0])), lineterminator="\n")
    writer.writeheader()
    for row in map(asdict, verdict.beams):
        writer.writerow({key: _cell(value) for key, value in row.items()})
    return text.getvalue()


def measure_page(image: Image, verdict: BenchVerdict) -> str:
    probes = []
    for probe, perfect_db in verdict.perfect_db.items():
        rows = [row for row in (*verdict.beams, *verdict.controls) if row.probe == probe]
        svg = base64.b64encode(saved(curves(verdict, probe), "svg")).decode()
        shown = rows if len(rows) <= _MOST_ROWS else [r for r in rows if not r.agrees][:_MOST_ROWS]
        probes.append({"name": probe, "perfect_db": perfect_db, "svg": svg, "rows": shown})
    context = {
        "title": image.job.design.name or image.job.board.name,
        "image": image,
        "verdict": verdict,
        "probes": probes,
    }
    return render("measure.html.j2", context)


def curves(verdict: BenchVerdict, probe: str) -> Figure:
    """Measured over predicted, and below them each beam's error against its limit."""
    rows = [row for row in verdict.beams if row.probe == probe]
    controls = [row for row in verdict.controls if row.probe == probe]
    by_angle = len({row.angle_deg for row in rows}) == len(rows)
    if by_angle:
        rows = sorted([*rows, *controls], key=lambda row: row.angle_deg)
    x = np.array([row.angle_deg if by_angle else row.beam for row in rows])

    def column(name: str) -> np.ndarray:
        return np.array([getattr(row, name) for row in rows])

    perfect_db, size = verdict.perfect_db[probe], 5 if len(rows) <= _MOST_LARGE_MARKS else 2
    measured, predicted = column("measured_db"), column("predicted_db")
    bottom = max(min(measured.min(), predicted.min()) - 2, predicted.max() - _DEPTH_DB)
    top = max(measured.max(), predicted.max()) + 3
    field, slack = 10 ** (predicted / 20), column("allowed_percent") / 100 * 10 ** (perfect_db / 20)
    low, high = (20 * np.log10(np.maximum(field + sign * slack, 1e-30)) for sign in (-1, 1))
    share = column("error_percent") / column("allowed_percent")
    with styled():
        figure = Figure((7.6, 4.6))
        levels, errors = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        levels.fill_between(x, low, high, color=SKY, alpha=0.3, lw=0, label="Allowed")
        levels.plot(x, predicted.clip(bottom), color=INK, lw=1.1, label="Predicted")
        kinds = np.array([_kind(row) for row in rows])
        for kind, colour, mark, face in (
            ("Measured", BLUE, "o", BLUE),
            ("Control beam", BLUE, "s", "white"),
            ("Disagrees", ORANGE, "X", ORANGE),
        ):
            if (own := kinds == kind).any():
                look = {"color": colour, "marker": mark, "mfc": face, "ms": size, "ls": ""}
                levels.plot(x[own], measured[own].clip(bottom), label=kind, clip_on=False, **look)
                errors.plot(x[own], share[own], clip_on=False, **look)
        errors.axhline(1, color=INK, lw=1, ls="--")
        levels.set(ylabel=f"At the probe ({verdict.unit})", ylim=(bottom, top))
        errors.set(ylabel="Error / limit", ylim=(0, 1.15 * max(1, share.max())))
        errors.set_xlabel("Where the beam points (deg)" if by_angle else "Beam")
        if not by_angle:
            errors.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(loc="outside upper center", ncols=5)
    return figure


def _kind(row: BeamReading) -> str:
    if not row.agrees:
        return "Disagrees"
    return "Control beam" if row.beam is None else "Measured"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, str):  # a spreadsheet would take "-20 deg" for a formula
        return f"at {value}"
    return round(value, 4) + 0.0 if isinstance(value, float) else value
