"""Users' own templates."""

import json

import pytest
from export.judges import exported

from ttdcompiler import InputError, export_image, save_image


def test_a_users_template_is_rendered(cn0566, ttdc, tmp_path):
    save_image(cn0566, tmp_path)
    (tmp_path / "beams.txt.j2").write_text(
        "{% for b in beams %}{{ b.label }}: {{ b.data[:3] | hex }}\n{% endfor %}"
    )
    ttdc("export", "image.json", "--template", "beams.txt.j2", "-o", "out")
    assert (tmp_path / "out/beams.txt").read_text().splitlines()[0] == "-20 deg: 00 10 FF"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n{{ beamz }}", "line 2: 'beamz' is undefined"),
        ("\n\n{% for %}", "line 3"),
        ("{{ board.__class__.__mro__ }}", "unsafe"),
        ("{% include '../pyproject.toml' %}", "pyproject"),
        ("{{ 1 // 0 }}", "zero"),
    ],
)
def test_a_bad_template_is_an_input_error(cn0566, tmp_path, text, cause):
    (tmp_path / "t.j2").write_text(text)
    with pytest.raises(InputError, match=cause):
        export_image(cn0566, tmp_path / "out", template=tmp_path / "t.j2")
    assert not (tmp_path / "out").exists()


def test_a_template_gets_every_beams_codes(paper_image, chained, tmp_path):
    (tmp_path / "codes.json.j2").write_text("{{ beams | map(attribute='codes') | list | tojson }}")
    for image in (paper_image, chained):
        (path,) = export_image(image, tmp_path, template=str(tmp_path / "codes.json.j2"))
        assert json.loads(path.read_text()) == [
            {name: codes[beam].tolist() for name, codes in image.codes.items()}
            for beam in range(image.beams)
        ]


@pytest.mark.parametrize("suffix", ["h", "v", "md"])
def test_a_template_can_include_a_shipped_one(addressed, suffix, tmp_path):
    (tmp_path / "mine.j2").write_text(f"{{% include 'export.{suffix}.j2' %}}")
    (path,) = export_image(addressed, tmp_path, template=tmp_path / "mine.j2")
    kind = {"h": "c", "v": "verilog", "md": "markdown"}[suffix]
    assert path.read_text() == exported(addressed, tmp_path, kind).read_text()
