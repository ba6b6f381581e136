"""What a template sees: plain lists and dicts. docs/exports.md lists the keys."""

from ttdcompiler.export.identifiers import Namespace
from ttdcompiler.export.player import player_table
from ttdcompiler.export.register_map import chip_tables, layer_table
from ttdcompiler.export.traffic import traffic_tables
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import sequence_frames
from ttdcompiler.image.units import layout_of
from ttdcompiler.spec.values.model import Table


def template_context(image: Image, beam: int) -> Table:
    """`beam` is the one whose values the register map shows."""
    board, layout = image.job.board, layout_of(image)
    startup = sequence_frames(layout.lines, "startup")
    traffic = traffic_tables(layout, image.frames(beam), startup)
    macros, group_names = Namespace(), Namespace()
    groups = {
        name: layer_table(group, group_names.claim(name), macros)
        for name, group in board.groups.items()
    }
    return {
        "board": {
            "name": board.name,
            "id": Namespace().claim(board.name),
            "description": board.description,
        },
        "verified": image.verified,
        "failures": list(image.verdict.failures),
        "notes": list(image.notes),
        **traffic,
        "side_by_side": len(traffic["bursts"]) < len(traffic["frames"]),
        "player": player_table(image, b"".join(frame.data for frame in startup), traffic),
        "beam_bytes": image.wire.shape[1],
        "beam": beam,
        "beams": [_beam(image, index) for index in range(image.beams)],
        "layers": list(groups.values()),
        "chips": list(chip_tables(image, beam, layout, groups, traffic["lines"])),
    }


def _beam(image: Image, index: int) -> Table:
    verdict = image.verdict
    angles, elevations = verdict.angle_deg[index].tolist(), verdict.elevation_deg[index].tolist()
    directions = (
        f"{a:.6g}" + f"/{e:.6g}" * bool(e) for a, e in zip(angles, elevations, strict=True)
    )
    return {
        "index": index,
        "label": ", ".join(dict.fromkeys(directions)) + " deg",
        "angle_deg": angles,
        "elevation_deg": elevations,
        "gain_db": verdict.gain_db[index].tolist(),
        "loss_db": verdict.loss_db[index].tolist(),
        "data": image.wire[index].tobytes(),
    }
