"""What users have stored, and what their programs call, must keep working."""

import inspect
import json
import re
import tomllib

import jsonschema
import numpy as np
import pytest
import typer
from support import EXAMPLES, ROOT

import ttdcompiler
from ttdcompiler import compile_design, export_image, load_image, verify_image
from ttdcompiler.cli import app
from ttdcompiler.spec.reading.library import shipped
from ttdcompiler.spec.reading.schema import schema_files

SAMPLES = ROOT / "tests/samples"


@pytest.mark.parametrize("name", ["image.json", "scene-image.json"])
def test_version_1_images_open_whole(name, tmp_path):
    image = load_image(SAMPLES / "v1" / name)
    again = verify_image(image)
    assert image.verified
    assert again.verified
    np.testing.assert_allclose(again.gain_db, image.verdict.gain_db, atol=1e-9)
    assert again.rate == pytest.approx(image.verdict.rate)
    export_image(image, tmp_path, format="firmware")
    # Firmware in the field knows its board by this number.
    assert "TTDC_FINGERPRINT 0x81434BECul" in (tmp_path / "sample/ttdc_board.h").read_text()


@pytest.mark.parametrize("name", ["masked", "split", "scene"])
def test_version_2_images_open_whole(name, tmp_path):
    stored = SAMPLES / f"v2/{name}-image.json"
    image, again = load_image(stored), verify_image(stored)
    assert image.verified
    assert again.verified
    for then, now in zip(image.verdict.as_dict()["beams"], again.as_dict()["beams"], strict=True):
        assert {key: now[key] for key in then} == pytest.approx(then, abs=0.01)
    assert again.rate == pytest.approx(image.verdict.rate)
    assert json.loads(ttdcompiler.save_image(image, tmp_path).read_text()) == json.loads(
        stored.read_text()
    )


def test_a_version_1_verdict_is_not_trusted(ttdc, tmp_path):
    """It said "verified", having looked at the subcarriers alone."""
    stored = SAMPLES / "false-verdict-v1.json"
    assert json.loads(stored.read_text())["verdict"]["verified"]
    image = load_image(stored)
    assert not image.verified
    assert image.verdict.gain_db.max() < -1
    assert "judged afresh" in image.notes[0]
    assert "failed verification" in ttdc("flash", stored, "--dry-run", status=3).err
    assert "failed verification" in ttdc("export", stored, "--format", "c", "-o", "c", status=3).err
    ttdc("report", stored, "-o", "report.html")
    assert "<strong>Failed:" in (tmp_path / "report.html").read_text()


def test_version_1_profiles_and_calibrations_mean_what_they_meant():
    now, then = compile_design(SAMPLES / "v1/design.toml"), load_image(SAMPLES / "v1/image.json")
    assert now.job.board.as_table() == then.job.board.as_table()
    assert (now.verdict.gain_db >= then.verdict.gain_db - 1e-9).all()


def public_surface():
    for name in ttdcompiler.__all__:
        yield name
        if inspect.isfunction(function := getattr(ttdcompiler, name)):
            for place, p in enumerate(inspect.signature(function).parameters.values()):
                position = "" if p.kind == p.KEYWORD_ONLY else f"{place}:"
                default = (
                    "" if p.default is p.empty else f"={getattr(p.default, '__name__', p.default)}"
                )
                yield f"{name}({position}{p.name}{default})"
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"ttdc {name} {flag}" for parameter in command.params for flag in parameter.opts
        )


def test_the_public_api_and_flags_are_pinned():
    assert sorted(public_surface()) == (SAMPLES / "public-api.txt").read_text().splitlines()


def test_every_documented_attribute_exists(cn0566):
    verdict, table = cn0566.verdict, (ROOT / "docs/api.md").read_text()
    samples = {
        "Image": cn0566,
        "Verdict": verdict,
        "Frame": cn0566.frames()[0],
        "Simulation": ttdcompiler.simulate(cn0566),
        "Tolerance": ttdcompiler.study_tolerance(cn0566, trials=1),
    }
    documented = re.findall(rf"`({'|'.join(samples)})\.(\w+)", table)
    assert len(documented) > 30
    assert [(kind, name) for kind, name in documented if not hasattr(samples[kind], name)] == []
    assert [name for name in ttdcompiler.__all__ if f"`{name}" not in table] == []


def test_the_published_schemas_are_current():
    """To refresh them, copy the two that `ttdc new` writes."""
    for name, text in schema_files().items():
        published = json.loads((ROOT / "docs/schemas" / name).read_text())
        jsonschema.Draft202012Validator.check_schema(published)
        for kind, definition in json.loads(text)["$defs"].items():
            assert definition["properties"].keys() == published["$defs"][kind]["properties"].keys()
        assert json.loads(text)["properties"].keys() == published["properties"].keys()


@pytest.mark.parametrize(
    ("kind", "paths"),
    [
        ("board", [*shipped("board").values(), SAMPLES / "v1/board.toml", ROOT / "templates/new-board.toml"]),
        ("design", [*EXAMPLES.glob("*.toml"), SAMPLES / "v1/design.toml", ROOT / "templates/new-design.toml"]),
    ],
)  # fmt: skip
def test_the_schemas_accept_our_files_and_flag_a_misspelling(kind, paths):
    schema = jsonschema.Draft202012Validator(
        json.loads((ROOT / f"docs/schemas/{kind}.schema.json").read_text())
    )
    for path in paths:
        schema.validate(tomllib.loads(path.read_text()))
    for mistake in ({"nmae": "x"}, {"band": {"carrier": 28}}):
        with pytest.raises(jsonschema.ValidationError):
            schema.validate(mistake)


def test_new_writes_files_that_compile_and_never_overwrites(ttdc):
    ttdc("new", "mine")
    ttdc("compile", "mine/design.toml", "-o", "out")
    assert "left alone" in ttdc("new", "mine", status=2).err
