"""`help()` is enough to call every public function, and honest slips do no harm."""

import doctest
import inspect
import re

import numpy as np
import pytest

import ttdcompiler
from ttdcompiler import InputError

FUNCTIONS = [name for name in ttdcompiler.__all__ if inspect.isfunction(getattr(ttdcompiler, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_describes_everything_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(ttdcompiler, name)
    text = inspect.getdoc(function)
    assert re.findall(r"^(?!Warns)(\w+)\n---", text, re.M)[:4] == [
        "Parameters",
        "Returns",
        "Raises",
        "Examples",
    ]
    headings = re.findall(
        r"^(\S.*)\n    ", text[text.index("Parameters") : text.index("Returns\n")], re.M
    )
    described = {
        word for heading in headings for word in re.findall(r"\w+", heading.partition(" : ")[0])
    }
    assert described == set(inspect.signature(function).parameters)
    example = doctest.DocTestParser().get_doctest(text, {"ttdcompiler": ttdcompiler}, name, None, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert results.attempted > results.failed == 0


def test_a_path_serves_where_an_image_is_due(cn0566, tmp_path):
    path = ttdcompiler.save_image(cn0566, tmp_path)
    assert ttdcompiler.verify_image(path).verified
    assert (
        ttdcompiler.simulate(str(tmp_path), 2).field == ttdcompiler.simulate(cn0566, 2).field
    ).all()
    assert ttdcompiler.export_image(path, tmp_path, format="csv")[0].exists()
    with pytest.raises(InputError, match="must be an Image or the path"):
        ttdcompiler.simulate(cn0566.verdict)


def test_none_and_a_file_for_a_folder_do_no_harm(cn0566, tmp_path):
    assert ttdcompiler.verify_image(cn0566, faults=None, calibration=None, progress=None).verified
    assert ttdcompiler.save_image(cn0566, tmp_path / "image.json") == tmp_path / "image.json"
    with pytest.raises(InputError, match="must be a file or a dict"):
        ttdcompiler.compile_design(cn0566)


def test_numpy_numbers_serve_as_numbers():
    image = ttdcompiler.compile_design(
        board="cn0566", angle=np.int64(20), subcarriers=np.int32(4), max_loss=np.float32(2)
    )
    assert ttdcompiler.simulate(image, np.int64(0)).pattern(
        np.int8(20), chain=np.int64(0)
    ).shape == (4,)
    study = ttdcompiler.study_tolerance(image, trials=np.int64(2), seed=np.uint8(1), delay_error=np.float64(0.01), phase_error=np.float32(1), faults=[{"antenna": np.int64(3)}])  # fmt: skip
    assert len(study.passed) == 2


def test_what_calibrate_returns_serves_as_a_calibration(tmp_path):
    (tmp_path / "cables.csv").write_text(
        "antenna,delay_ps\n" + "".join(f"{n},{3 * n}\n" for n in range(8))
    )
    result = ttdcompiler.calibrate(tmp_path / "cables.csv", tmp_path / "cables.json")
    assert ttdcompiler.compile_design(
        {"calibration": result}, board="cn0566", angle=0
    ).job.board.measured
    for given in (result, [result]):
        assert (
            ttdcompiler.compile_design(
                board="cn0566", angle=0, calibration=given
            ).uncalibrated_gain_db.item()
            < -0.1
        )


def test_a_pattern_takes_text_and_names_what_it_cannot_take(cn0566):
    simulation = ttdcompiler.simulate(cn0566)
    assert (simulation.pattern("30 deg") == simulation.pattern(30)).all()
    for slip, told in [
        ({"angle_deg": 0, "chain": 1}, "no chain 1"),
        ({"angle_deg": 0, "chain": -1}, "no chain -1"),
        ({"angle_deg": "north"}, "angle_deg"),
        ({"angle_deg": [1, 2], "elevation_deg": [1, 2, 3]}, "does not fit"),
    ]:
        with pytest.raises(InputError, match=told):
            simulation.pattern(**slip)
    with pytest.raises(InputError, match="whole number"):
        ttdcompiler.simulate(cn0566, 1.5)


def test_an_image_and_a_verdict_print_as_one_line(cn0566):
    assert str(cn0566).startswith(
        "<Image for 'cn0566': 3 beams at 10.25 GHz, 500 MHz wide, verified"
    )
    assert re.fullmatch(
        r"<Verdict: verified, gain -0\.0\d+ dB, steering loss 0\.00\d dB at worst>",
        str(cn0566.verdict),
    )
