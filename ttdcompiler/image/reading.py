"""Reading image.json. Nothing in it is trusted before it is checked."""

import base64
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats, Ints
from ttdcompiler.base.errors import InputError
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image, RangeUse
from ttdcompiler.image.layout import Frame
from ttdcompiler.image.rates import UserRates
from ttdcompiler.image.verdict import COLUMNS, Verdict
from ttdcompiler.image.words import Words
from ttdcompiler.image.writing import IMAGE_VERSION, canonical, checksum
from ttdcompiler.solve.scene.channel import SceneSolution
from ttdcompiler.spec.designs.channel_file import ChannelArrays
from ttdcompiler.spec.designs.design import Design
from ttdcompiler.spec.hardware.board import Board, Layer
from ttdcompiler.spec.hardware.wiring import controllers
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.documents import read_stored
from ttdcompiler.spec.reading.library import checked
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.model import Table, validate

_MEND = "compile it again with `ttdc compile`"


def read_image(path: StrPath) -> Image | Words:
    """An image.json, or the one in a folder.

    Of version 1 only the words come back. Its verdict looked at the subcarriers alone, and may
    call a wrong beam verified.
    """
    file = Path(path) / "image.json" if Path(path).is_dir() else Path(path)
    table = read_stored(file, "image", limits.IMAGE_BYTES, _MEND, newest=IMAGE_VERSION)
    try:
        beams, stated = table.pop("beams"), table.pop("checksum")
        if stated != checksum(map(canonical, chain([table], beams))):
            raise InputError(
                f"{file}: the checksum does not match, so the image was edited or damaged; "
                f"change the design or board instead, and {_MEND}"
            )
        words = _words(table, beams, str(file))
        return words if table["version"] == 1 else _with_verdict(words, table, beams)
    except KeyError as error:
        raise InputError(f"{file}: is damaged: key {error} is missing; {_MEND}") from None
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{file}: is damaged: {error}; {_MEND}") from None


def _words(table: Table, beams: list[Table], label: str) -> Words:
    _need(table["version"] in (1, IMAGE_VERSION), "version")
    board = checked(validate(Board, table["board"], f"{label}: board"), f"{label}: board")
    design = validate(Design, table["design"], f"{label}: design")
    channels = None
    if "channels" in table:
        arrays = table["channels"]
        direct = _unpacked(arrays["direct"], 3) if "direct" in arrays else None
        channels = ChannelArrays(_unpacked(arrays["G"], 4), _unpacked(arrays["f"], 4), direct)
    job = Job(board, design, channels).checked(label)
    _need(len(beams) == job.beams == design.beam.count, "beams")

    wire = np.array([np.frombuffer(bytes.fromhex(beam["wire"]), np.uint8) for beam in beams])
    sizes = [_whole(frame["bytes"]) for frame in table["frames"]]
    _need(sum(sizes) == wire.shape[1], "frames")
    transfers = tuple(
        Frame(frame["controller"], str(frame["bus"]), _whole(frame["select"]), bytes(size))
        for frame, size in zip(table["frames"], sizes, strict=True)
    )
    _need({frame.controller for frame in transfers} == controllers(board).keys(), "frames")

    codes = {}
    for name, group in board.groups.items():
        shape = board.shape_of(group)[0 if isinstance(group, Layer) else 1 :]
        rows = [beam["codes"][name] for beam in beams]
        codes[name] = _codes(rows, (len(beams), *shape), 1 << group.code_bits)
    scene = _scene(table["scene"], job) if design.scene else None
    return Words(job=job, transfers=transfers, wire=wire, scene=scene, codes=codes)


def _with_verdict(words: Words, table: Table, beams: list[Table]) -> Image:
    job = words.job

    def measure(name: str) -> Floats:
        values = np.array([beam[name] for beam in beams], float)
        _need(values.shape == (len(beams), job.board.rf_chains) and np.isfinite(values).all(), name)
        return values

    def shape_figure(name: str) -> Floats:
        values = np.array([beam["shape"][name] for beam in beams], float)
        _need(
            values.shape == (len(beams), job.board.rf_chains) and not np.isinf(values).any(), name
        )
        return values

    stored = table["verdict"]
    _need(stored["verified"] is (not stored["failures"]), "verdict")
    rates = {key: float(stored[key]) for key in ("rate", "float_rate") if words.scene}
    verdict = Verdict(
        failures=tuple(map(str, stored["failures"])),
        max_loss_db=job.max_loss_db,
        max_rate_loss=job.max_rate_loss,
        min_gain_db=job.min_gain_db,
        **{name: measure(name) for name in COLUMNS},
        shape_figures={name: shape_figure(name) for name in beams[0].get("shape", ())},
        rate=rates.get("rate"),
        float_rate=rates.get("float_rate"),
        users=_user_rates(stored, job),
    )
    calibrated = "uncalibrated_gain_db" in beams[0]
    return Image(
        **vars(words),
        verdict=verdict,
        ranges=tuple(_range(use) for use in table["ranges"]),
        notes=tuple(map(str, table["notes"])),
        uncalibrated_gain_db=measure("uncalibrated_gain_db") if calibrated else None,
    )


def _user_rates(stored: Table, job: Job) -> UserRates | None:
    if not job.design.scene:
        return None
    rates = np.array([stored["user_rates"], stored["float_user_rates"]], float)
    _need(rates.shape == (2, job.users) and ((rates >= 0) & (rates < 1e6)).all(), "user_rates")
    return UserRates.of(job.design.scene, rates[0], rates[1])


def _scene(table: Table, job: Job) -> SceneSolution:
    precoders = [_unpacked(table[name], 3) for name in ("precoder", "float_precoder")]
    shape = (job.band.subcarriers, job.board.rf_chains, job.users)
    _need(all(precoder.shape == shape for precoder in precoders), "precoder")
    panels = [*job.board.panels, *(panel.delays for panel in job.board.panels if panel.delays)]
    states = np.repeat([1 << p.code_bits for p in panels], [p.rows * p.columns for p in panels])
    float_states = _codes(table["float_states"], states.shape, states)
    history = tuple(map(float, table["history"]))
    return SceneSolution(precoders[0], history, float_states, precoders[1])


def _range(table: Table) -> RangeUse:
    figures = (float(table[key]) for key in ("available_s", "used_s", "missing_s", "cost_db"))
    return RangeUse(str(table["layer"]), *figures)


def _codes(rows: object, shape: tuple[int, ...], states: int | Ints) -> Ints:
    codes = np.array(rows)
    fits = codes.dtype.kind == "i" and codes.shape == shape
    _need(fits and ((codes >= 0) & (codes < states)).all(), "codes")
    return codes.astype(np.int32)


def _unpacked(table: Table, axes: int) -> Complexes:
    values = np.frombuffer(base64.b64decode(table["complex128"]), "<c16").reshape(table["shape"])
    _need(values.ndim == axes and values.size and (np.abs(values) < 1e30).all(), "complex128")
    return values


def _whole(value: object) -> int:
    _need(type(value) is int and 0 <= value < 1 << 32, "frames")
    return int(str(value))


def _need(condition: Any, key: str) -> None:
    if not condition:
        raise ValueError(f"`{key}` does not fit the board and design")
