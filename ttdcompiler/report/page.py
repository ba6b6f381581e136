"""The report: one HTML page that needs no other file and no network."""

import base64
from pathlib import Path

from ttdcompiler.base.files import StrPath, write_files
from ttdcompiler.base.rendering import render
from ttdcompiler.base.style import saved
from ttdcompiler.image.image import Image
from ttdcompiler.image.words_csv import nominal_setting
from ttdcompiler.report.plots import PLOTS, draw
from ttdcompiler.report.study import BeamStudy
from ttdcompiler.spec.values.model import Table
from ttdcompiler.spec.values.quantities import FREQUENCY


def write_report(
    image: Image, path: StrPath, *, beam: int | None = None, chain: int | None = None
) -> Path:
    """The plots show one beam and chain: by default those that lose most."""
    verdict, job = image.verdict, image.job
    beam = verdict.worst[0] if beam is None else image.existing(beam)
    chain = int(verdict.steering_loss_db[beam].round(9).argmax()) if chain is None else chain
    study = BeamStudy(image, beam, chain)
    context = {
        "title": job.design.name or job.board.name,
        "board": job.board,
        "method": job.design.method,
        "carrier": FREQUENCY.show(job.band.carrier),
        "bandwidth": FREQUENCY.show(job.band.bandwidth),
        "image": image,
        "verdict": verdict,
        "worst_loss": float(verdict.steering_loss_db.max()),
        "study": study,
        "figures": [
            {
                "id": kind,
                "plot": plot,
                "svg": base64.b64encode(saved(draw(kind, study), "svg")).decode(),
            }
            for kind, plot in PLOTS.items()
            if plot.applies(image)
        ],
        "ttds": [_ttds(image, beam, index) for index in range(job.board.rf_chains) if image.ranges],
    }
    return write_files({Path(path): render("report.html.j2", context)})[0]


def _ttds(image: Image, beam: int, chain: int) -> list[Table]:
    return [
        {
            "layer": layer.name,
            "devices": [
                (f"{code:0{layer.code_bits}b}", nominal_setting(layer, code)[0] * 1e12)
                for code in image.codes[layer.name][beam, chain].tolist()
            ],
        }
        for layer in image.job.board.layers
        if layer.kind == "delay"
    ]
