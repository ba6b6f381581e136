"""The report: one HTML page that needs no other file and no network."""

import base64
from pathlib import Path

from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath, write_files
from ttdcompiler.base.rendering import render
from ttdcompiler.base.style import saved
from ttdcompiler.image.image import Image
from ttdcompiler.image.words_csv import nominal_setting
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.report.plots import PLOTS, draw
from ttdcompiler.report.study import BeamStudy
from ttdcompiler.spec.hardware.board import Layer
from ttdcompiler.spec.values.model import Table
from ttdcompiler.spec.values.quantities import FREQUENCY

_NOT_PAGES = frozenset(
    (".json", ".toml", ".csv", ".pdf", ".png", ".svg", ".jpg", ".jpeg", ".md", ".docx", ".xlsx")
)


def write_report(
    image: ImageLike, path: StrPath, *, beam: int | None = None, chain: int | None = None
) -> Path:
    """Write one HTML page with the verdict, the notes and the plots. It needs no other file.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    path : path
        The page to write.
    beam, chain : int
        Which beam and RF chain the plots show, counted from 0. The default is the worst.

    Returns
    -------
    Path
        That of the page.

    Raises
    ------
    InputError
        If the image has no such beam or chain, or the page cannot be written, or its name ends
        like another kind of file, such as ".pdf".

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> ttdcompiler.write_report(image, "report.html").name
    'report.html'
    """
    if (suffix := Path(path).suffix.lower()) in _NOT_PAGES:
        raise InputError(
            f"{path}: the report is a web page, not a {suffix} file; end its name in .html "
            "(a browser can print that to PDF)"
        )
    image = as_image(image)
    verdict, job = image.verdict, image.job
    beam = verdict.worst[0] if beam is None else image.existing(beam)
    if chain is None and beam == verdict.worst[0]:
        chain = verdict.worst[1]
    elif chain is None:
        chain = int(verdict.steering_loss_db[beam].round(9).argmax())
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
        "ttds": [
            _ttds(image, beam, index) for index in range(job.board.rf_chains) if _delays(image)
        ],
    }
    return write_files({Path(path): render("report.html.j2", context)})[0]


def _delays(image: Image) -> list[Layer]:
    return [layer for layer in image.job.board.layers if layer.kind == "delay"]


def _ttds(image: Image, beam: int, chain: int) -> list[Table]:
    return [
        {
            "layer": layer.name,
            "devices": [
                (f"{code:0{layer.code_bits}b}", nominal_setting(layer, code)[0] * 1e12)
                for code in image.codes[layer.name][beam, chain].tolist()
            ],
        }
        for layer in _delays(image)
    ]
