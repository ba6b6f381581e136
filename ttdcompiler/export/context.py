"""What a template sees: plain lists and dicts. docs/exports.md lists the keys."""

from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.player import player_table
from ttdcompiler.export.register_map import chip_tables, layer_tables
from ttdcompiler.export.traffic import traffic_tables
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import sequence_frames
from ttdcompiler.image.units import layout_of
from ttdcompiler.spec.values.model import Table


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
        "player": player_table(image, b"".join(frame.data for frame in startup), traffic),
        "beam_bytes": image.wire.shape[1],
        "beam": beam,
        "beams": [_beam(image, index) for index in range(image.beams)],
        "layers": list(layers.values()),
        "chips": list(chip_tables(image, beam, layout, layers, traffic["lines"])),
    }


def context_with_codes(image: Image, beam: int) -> Table:
    """For a user's template. No shipped one reads the codes, which are most of a large context."""
    context = template_context(image, beam)
    for index, entry in enumerate(context["beams"]):
        entry["codes"] = {name: codes[index].tolist() for name, codes in image.codes.items()}
    return context


def _beam(image: Image, index: int) -> Table:
    verdict = image.verdict
    angles, elevations = verdict.angle_deg[index].tolist(), verdict.elevation_deg[index].tolist()
    gain_db = verdict.gain_db[index]
    return {
        "index": index,
        "label": ", ".join(dict.fromkeys(map(_direction, angles, elevations))) + " deg",
        "angle_deg": angles,
        "elevation_deg": elevations,
        "gain_db": gain_db.tolist(),
        "loss_db": (verdict.float_gain_db[index] - gain_db).tolist(),
        "data": image.wire[index].tobytes(),
    }


def _direction(angle: float, elevation: float) -> str:
    if _degrees(elevation) == "0":
        return _degrees(angle)
    return f"{_degrees(angle)}/{_degrees(elevation)}"


def _degrees(angle: float) -> str:
    return f"{round(angle, 4):z.6g}"
