"""`ttdc paper`: every figure as a PNG, their numbers as CSV, and Table II."""

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path

from matplotlib.figure import Figure

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.files import Content, write_files
from ttdcompiler.base.rendering import render
from ttdcompiler.base.style import saved, styled
from ttdcompiler.paper.figures import Panels, PaperFigure, figures
from ttdcompiler.paper.setting import PUBLISHED_RATES, SCHEMES, Case, fitted_gain_db, mean_rate
from ttdcompiler.solve.scene.pace import Beat, Pace
from ttdcompiler.spec.reading.library import read_board

_PARTS = 12  # of the progress bar: the fit, ten figures and the table


@dataclass(frozen=True)
class Architecture:
    """A row of Table II. Counts are over all four chains; ranges are in carrier periods."""

    name: str
    ranges: tuple[float, ...]
    long_ttds: int
    ttds: int
    bits: int
    published_rate: float | None
    printed_rate: float
    our_rate: float
    float_rate: float


@dataclass(frozen=True)
class Reproduction:
    path_gain_db: float
    table: list[Architecture]
    files: list[Path]


def reproduce_paper(folder: Path, seeds: int, progress: Progress = no_progress) -> Reproduction:
    pace = Pace(progress, "regenerating the paper", parts=_PARTS)
    base = Case(path_gain_db=fitted_gain_db(seeds, pace.beat))
    wanted, numbers = list(figures(base, seeds, pace.beat)), io.StringIO()
    rows = csv.writer(numbers, lineterminator="\n")
    rows.writerow(["figure", "panel", "curve", "x", "y"])
    files: dict[Path, Content] = {}
    for entry in wanted:
        pace.next_part()
        pace.beat()
        panels = entry.panels()
        files[folder / f"fig{entry.number:02d}.png"] = saved(_draw(entry, panels), "png")
        rows.writerows(
            [entry.number, title, label, f"{x:.6g}", f"{y:.6g}"]
            for title, curves in panels.items()
            for label, curve in curves.items()
            for x, y in zip(*curve, strict=True)
        )
    pace.next_part()
    table = [architecture(replace(base, scheme=scheme), seeds, pace.beat) for scheme in SCHEMES]
    context = {"table": table, "figures": wanted, "gain": base.path_gain_db, "seeds": seeds}
    files[folder / "figures.csv"] = numbers.getvalue()
    files[folder / "README.md"] = render("paper.md.j2", context)
    pace.finish()
    return Reproduction(base.path_gain_db, table, write_files(files))


def architecture(case: Case, seeds: int, beat: Beat) -> Architecture:
    board = read_board(case.scheme)
    layers = [layer for layer in board.layers if layer.kind == "delay"]
    per_chain = [board.shape_of(layer)[1] for layer in layers]
    counts = [board.rf_chains * count for count in per_chain]
    # At endfire, with half a wave between antennas (eqs. 16, 21, 22).
    ranges = (
        (layer.fanout - 1) * board.antennas / n / 2
        for layer, n in zip(layers, per_chain, strict=True)
    )
    return Architecture(
        SCHEMES[case.scheme],
        tuple(ranges),
        sum(counts[:1]),
        sum(counts),
        sum(count * layer.code_bits for count, layer in zip(counts, layers, strict=True)),
        PUBLISHED_RATES.get(case.scheme),
        *(
            mean_rate(replace(case, method=method), seeds, beat)
            for method in ("paper", "best", "float")
        ),
    )


def _draw(entry: PaperFigure, panels: Panels) -> Figure:
    with styled():
        figure = Figure(figsize=(min(13.0, 4.4 * len(panels)), 4.0))
        all_axes = figure.subplots(1, len(panels), sharey=True)
        for axes, (title, curves) in zip(all_axes, panels.items(), strict=True):
            for (label, (x, y)), dashes in zip(
                curves.items(), ("-", "--", "-.", "-", ":"), strict=False
            ):
                axes.plot(x, y, dashes, marker="o" if len(x) < 16 else "", lw=1.3, label=label)
            axes.set(title=title, xlabel=entry.x_label)
        all_axes[0].set_ylabel(entry.y_label)
        figure.suptitle(f"Fig. {entry.number}: {entry.title}")
        figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
