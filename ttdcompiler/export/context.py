"""What a template sees: plain lists and dicts. docs/exports.md lists the keys."""

from collections.abc import Iterator

from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.player import player_table
from ttdcompiler.export.register_map import chip_tables, layer_tables
from ttdcompiler.export.traffic import traffic_tables
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import sequence_frames
from ttdcompiler.image.units import layout_of
from ttdcompiler.image.verdict import listed
from ttdcompiler.spec.designs.design import Beams
from ttdcompiler.spec.values.model import Table

_FIGURES = ("angle_deg", "elevation_deg", "gain_db", "worst_gain_db", "loss_db", "phase_deg")


def template_context(image: Image, beam: int) -> Table:
    """`beam` is the one whose values the register map shows."""
    board, band, layout = image.job.board, image.job.band, layout_of(image)
    startup = sequence_frames(layout.lines, "startup")
    traffic, layers = traffic_tables(layout, image.frames(beam), startup), layer_tables(board)
    return {
        "board": {
            "name": board.name,
            "id": Namespace().claim(board.name),
            "description": board.description,
        },
        "band": {"carrier_hz": band.carrier, "bandwidth_hz": band.bandwidth},
        "verified": image.verified,
        "failures": list(image.verdict.failures),
        "notes": list(image.notes),
        **traffic,
        "side_by_side": len(traffic["bursts"]) < len(traffic["frames"]),
        "beam_bytes": image.wire.shape[1],
        "beam": beam,
        "beams": list(_beams(image)),
        "layers": list(layers.values()),
        "chips": list(chip_tables(image, beam, layout, layers, traffic["lines"])),
    }


def verilog_context(image: Image, beam: int) -> Table:
    context = template_context(image, beam)
    return context | {"player": player_table(image, context)}


def full_context(image: Image, beam: int) -> Table:
    """For a user's template, which may include any shipped one. Only it gets the codes, which are
    most of a large context."""
    context = verilog_context(image, beam)
    for index, entry in enumerate(context["beams"]):
        entry["codes"] = {name: codes[index].tolist() for name, codes in image.codes.items()}
    return context


def _beams(image: Image) -> Iterator[Table]:
    figures = {name: getattr(image.verdict, name) for name in _FIGURES}
    for index, data in enumerate(image.wire):
        beam = {name: values[index].tolist() for name, values in figures.items()}
        beam |= {
            name: listed(values[index]) for name, values in image.verdict.shape_figures.items()
        }
        label = _label(image.job.design.beam, beam["angle_deg"], beam["elevation_deg"])
        yield {"index": index, "label": label, "data": data.tobytes()} | beam


def _label(asked: Beams, angles: list[float], elevations: list[float]) -> str:
    """`angles` are those of the chains at the carrier, which tell little of a split or a sweep."""
    if asked.split:
        return f"split {', '.join(_direction(a, elevations[0]) for a in asked.split)} deg"
    if asked.sweep:
        return f"sweep {' to '.join(_direction(a, elevations[0]) for a in asked.sweep)} deg"
    return f"{', '.join(dict.fromkeys(map(_direction, angles, elevations)))} deg"


def _direction(angle: float, elevation: float) -> str:
    if _degrees(elevation) == "0":
        return _degrees(angle)
    return f"{_degrees(angle)}/{_degrees(elevation)}"


def _degrees(angle: float) -> str:
    return f"{round(angle, 4):z.6g}"
