import os
import shutil

import numpy as np
import pytest
from peers import board_of
from selenium import webdriver
from selenium.webdriver.common.by import By
from support import BAND, EXAMPLES, ROOT, C, need

from ttdcompiler import InputError, compile_design, load_image, plot, write_report
from ttdcompiler.report.study import BeamStudy

HOSTILE = "<script>alert(1)</script> $x^{ 相位 " + "w" * 40


@pytest.fixture(scope="module")
def browser():
    need("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync"):  # fmt: skip
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture(scope="module")
def pages(paper_image, tmp_path_factory):
    board = board_of((4, 2, 1), (4, 1), name=HOSTILE)
    board["layer"][0]["name"] = HOSTILE
    images = {
        "scene": paper_image,
        "failed": compile_design(board=board, angle="-60:60:5", **BAND),
        "surface": compile_design(EXAMPLES / "opensourceris.toml"),
    }
    folder = tmp_path_factory.mktemp("pages")
    return {name: write_report(image, folder / f"{name}.html") for name, image in images.items()}


@pytest.mark.parametrize("width", [1400, 360])
@pytest.mark.parametrize(
    ("page", "verdict", "plots"),
    [
        ("scene", "Verified: paper", "gain squint pattern switches range surfaces convergence"),
        ("failed", f"Failed: {HOSTILE}", "gain squint pattern codebook switches range"),
        ("surface", "Verified: opensourceris", "gain squint pattern codebook surfaces"),
    ],
)
def test_the_page_in_a_browser(browser, pages, page, verdict, plots, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(pages[page].as_uri())
    heading = browser.find_element(By.TAG_NAME, "h1")
    assert (heading.text, heading.location["y"] < 60) == (verdict, True)
    cards = browser.find_elements(By.CSS_SELECTOR, ".plots section")
    assert [card.get_attribute("id") for card in cards] == plots.split()
    assert len({card.location["x"] for card in cards}) == (2 if width > 1000 else 1)
    for summary in browser.find_elements(By.TAG_NAME, "summary")[:1]:
        summary.click()
        assert browser.find_element(By.CSS_SELECTOR, "#ttds code").text.strip("01") == ""
    assert browser.execute_script("""return [
        document.documentElement.scrollWidth <= window.innerWidth,
        [...document.images].every(image => image.naturalWidth > 0 && image.width > 280),
        document.scripts.length,
        performance.getEntriesByType('resource').length]""") == [True, True, 0, 0]
    assert browser.get_log("browser") == []


def test_lobes_match_the_closed_forms_of_a_uniform_line():
    board = board_of((64, 10), spacing=f"{C / 300e9 / 2} m")
    narrow = BeamStudy(
        compile_design(board=board, angle=30, carrier=300e9, bandwidth=0), 0, 0
    ).lobes
    assert (narrow.pointing_error_deg, narrow.sidelobe_db) == pytest.approx((0, -13.26), abs=0.02)
    image = compile_design(board=board, angle=30, method="fast", **BAND)
    squinted = np.degrees(np.arcsin(300 / 285 * 0.5))  # eq. 15
    assert BeamStudy(image, 0, 0).lobes.squint_deg == pytest.approx(squinted - 30, abs=0.01)


def test_the_gain_plot_draws_the_verdicts_numbers(chained):
    curves = {
        line.get_label(): line.get_ydata() for line in plot(chained, "gain", beam=3).axes[0].lines
    }
    means = {label: 10 * np.log10(np.mean(10 ** (y / 10))) for label, y in curves.items()}
    assert means["these words"] == pytest.approx(chained.verdict.gain_db[3, 0], abs=1e-4)
    assert means["floating point"] == pytest.approx(chained.verdict.float_gain_db[3, 0], abs=1e-4)
    printed = compile_design(board="paper-8x4", angle=23, method="paper")
    assert means["method as printed"] == pytest.approx(printed.verdict.gain_db[0, 0], abs=1e-4)
    with pytest.raises(InputError, match="no 'convergence' plot"):
        plot(chained, "convergence")


def test_the_gain_plot_shows_a_hole_between_the_subcarriers():
    image = load_image(ROOT / "tests/samples/false-verdict-v1.json")
    gain = plot(image, "gain").axes[0].lines[0].get_ydata()
    assert 10 * np.log10(np.mean(10 ** (gain / 10))) == pytest.approx(
        image.verdict.gain_db.item(), abs=0.001
    )
    assert gain.min() == pytest.approx(image.verdict.worst_gain_db.item(), abs=0.5)


def test_a_spread_beams_map_has_the_target_over_its_ridge():
    board = board_of((32, 8, 2), (1, 6))
    axes = plot(compile_design(board=board, sweep=[-10, 20], **BAND), "squint").axes[0]
    angles, gigahertz = axes.lines[0].get_data()
    assert (angles[0], angles[-1], gigahertz[0], gigahertz[-1]) == pytest.approx(
        (-10, 20, 285, 315)
    )
    picture = axes.images[0].get_array()
    ridge = np.linspace(*axes.images[0].get_extent()[:2], picture.shape[1])[picture.argmax(axis=1)]
    np.testing.assert_allclose(ridge, np.linspace(-10, 20, len(ridge)), atol=1.2)


def test_the_envelope_is_drawn_against_the_mask():
    image = compile_design(
        board="cn0566", angle=10, taper="chebyshev -25 dB", sidelobes=-20, mainlobe=44
    )
    curves = {line.get_label(): line.get_ydata() for line in plot(image, "mask").axes[0].lines}
    masked = np.isfinite(curves["mask"])
    assert set(curves["mask"][masked]) == {-20}
    assert curves["highest in the band"][masked].max() == pytest.approx(
        image.verdict.sidelobe_db.item(), abs=0.1
    )


def test_a_report_is_not_written_under_another_formats_name(cn0566, tmp_path):
    with pytest.raises(InputError, match=r"web page, not a \.pdf"):
        write_report(cn0566, tmp_path / "x.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("layers", [[(1, 1)], [(2, 1, 1)]])
def test_the_smallest_boards_get_a_report(layers, tmp_path):
    image = compile_design(
        board=board_of(*layers), angle=90, carrier=1e9, bandwidth=0, subcarriers=1
    )
    assert "Verified" in write_report(image, tmp_path / "r.html").read_text()


def test_a_calibrated_image_shows_its_measurements_and_no_stale_gain(ttdc, tmp_path):
    for name, step in (("cables", 3), ("others", 1)):
        (tmp_path / f"{name}.csv").write_text(
            "antenna,delay_ps\n" + "".join(f"{n},{step * n}\n" for n in range(8))
        )
        ttdc("calibrate", f"{name}.csv", "-o", f"{name}.json")
    assert (
        "calibration bought"
        in ttdc(
            "compile",
            "--board",
            "cn0566",
            "--angle",
            0,
            "--calibration",
            "cables.json",
            "-o",
            "out",
        ).out
    )
    ttdc("report", "out", "-o", "report.html")
    assert 'id="calibration"' in (tmp_path / "report.html").read_text()
    assert "calibration bought" in ttdc("verify", "out").out
    assert "uncalibrated" not in ttdc("verify", "out", "--calibration", "others.json", "--json").out
    assert "bought" not in ttdc("verify", "out", "--calibration", "others.json").out
