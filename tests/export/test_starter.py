"""`ttdc new`."""

import re

from ttdcompiler import load_image

# These two need more than their own lines: a measurement, and the other three chips.
_INCOMPLETE = re.compile(r"# calibration = .*|# \[\[chip\]\](\n# .*)+")
_OPTION = re.compile(r"^# (\[|\w+ = )", re.M)


def test_the_starter_compiles_with_its_options_in_use(ttdc, tmp_path):
    ttdc("new")
    for path in tmp_path.glob("*.toml"):
        path.write_text(_OPTION.sub(r"\1", _INCOMPLETE.sub("", path.read_text())))
    ttdc("compile", "design.toml", "-o", "build")
    image = load_image(tmp_path / "build")
    assert image.codes["attenuator"].any()
    assert (image.job.board.array.rows, image.job.board.link.protocol) == (4, "serprog")
