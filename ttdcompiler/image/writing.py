"""Writing image.json. docs/formats.md describes it."""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ttdcompiler.base.arrays import Complexes
from ttdcompiler.base.files import StrPath, write_files
from ttdcompiler.image.image import Image
from ttdcompiler.image.verdict import COLUMNS, listed
from ttdcompiler.image.words_csv import words_csv
from ttdcompiler.spec.values.model import Table

IMAGE_VERSION = 2


def write_image(image: Image, folder: StrPath) -> Path:
    path = Path(folder)
    if path.name != "image.json" or path.is_dir():  # the file's own path serves too
        path /= "image.json"
    write_files({path.with_name("words.csv"): words_csv(image), path: _image_json(image)})
    return path


def canonical(value: object) -> str:
    """The checksum is over this form, so that it outlives a change of line ends or indentation."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)


def checksum(canonical_parts: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for part in canonical_parts:
        digest.update(part.encode())
    return f"sha256:{digest.hexdigest()}"


def _image_json(image: Image) -> Iterator[str]:
    head = _head(image)
    beams = [canonical(_beam(image, beam)) for beam in range(image.beams)]
    head["checksum"] = checksum([canonical(head), *beams])
    yield "{\n"
    for key, value in head.items():
        yield f'"{key}": {json.dumps(value)},\n'
    yield '"beams": ['
    for number, beam in enumerate(beams):
        yield (",\n" if number else "\n") + beam
    yield "\n]}\n"


def _head(image: Image) -> Table:
    job, verdict = image.job, image.verdict
    head: Table = {
        "format": "ttdcompiler-image",
        "version": IMAGE_VERSION,
        "verdict": {
            "verified": verdict.verified,
            "failures": verdict.failures,
            "rate": verdict.rate,
            "float_rate": verdict.float_rate,
        },
        "notes": image.notes,
        "ranges": [asdict(use) for use in image.ranges],
        "design": job.design.as_table(),
        "board": job.board.as_table(),
        "frames": [
            {"controller": f.controller, "bus": f.bus, "select": f.select, "bytes": len(f.data)}
            for f in image.transfers
        ],
    }
    if users := verdict.users:
        head["verdict"]["user_rates"] = users.rates.tolist()
        head["verdict"]["float_user_rates"] = users.float_rates.tolist()
    if scene := image.scene:
        head["scene"] = {
            "history": scene.history,
            "precoder": _packed(scene.precoder),
            "float_states": scene.float_states.tolist(),
            "float_precoder": _packed(scene.float_precoder),
        }
    if job.channels:
        head["channels"] = {"G": _packed(job.channels.to_panel), "f": _packed(job.channels.to_user)}
        if job.channels.direct is not None:
            head["channels"]["direct"] = _packed(job.channels.direct)
    return head


def _beam(image: Image, beam: int) -> Table:
    row = {name: getattr(image.verdict, name)[beam].tolist() for name in COLUMNS}
    if image.uncalibrated_gain_db is not None:
        row["uncalibrated_gain_db"] = image.uncalibrated_gain_db[beam].tolist()
    if figures := image.verdict.shape_figures:
        row["shape"] = {name: listed(values[beam]) for name, values in figures.items()}
    row["codes"] = {name: codes[beam].tolist() for name, codes in image.codes.items()}
    row["wire"] = image.wire[beam].tobytes().hex()
    return row


def _packed(values: Complexes) -> Table:
    data = np.ascontiguousarray(values, "<c16").tobytes()
    return {"shape": values.shape, "complex128": base64.b64encode(data).decode()}
