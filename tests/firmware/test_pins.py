"""What the sketch does with the controller's pins."""

import subprocess

import pytest
from firmware.controllers import mock_arduino, released_sketch, sketch_of
from support import HARNESS, ROOT, need, run, traffic

from ttdcompiler import compile_design, flash_image, load_image, save_image


@pytest.mark.parametrize("board", ["cn0566", "two_buses"])
def test_each_chip_hears_only_its_own_frames_where_outputs_start_low(board, request, tmp_path):
    image = request.getfixturevalue(board)
    with mock_arduino(image, tmp_path) as served:
        flash_image(image, served.port, beam=1)
        heard = served.transfers()
    frames = traffic(image, 1)
    dips_at_reset, beam = heard[: -len(frames)], heard[-len(frames) :]
    assert beam == frames
    assert {data for *_, data in dips_at_reset} == {b""}


def test_the_mock_core_shows_the_fault_of_the_released_sketch(tmp_path):
    image = load_image(ROOT / "tests/samples/v1/image.json")
    with mock_arduino(image, tmp_path, released_sketch("sample", tmp_path)) as served:
        flash_image(image, served.port)
        heard_by_chain = next(data for _, select, data in served.transfers() if select == 0)
    first_frame = image.frames()[0]
    assert first_frame.select == 1
    assert heard_by_chain.startswith(first_frame.data)


def exported(ttdc, tmp_path, bus, part="maps-010164"):
    """What `ttdc export` warns of, which the sketch must say too."""
    board = {"name": "b", "bus": [{"name": "spi"} | bus], "layer": [{"name": "x", "fanout": 2}]}
    board["layer"][0] |= {"part": part} if isinstance(part, str) else part
    carrier = "10 GHz" if part == "adar1000" else "3 GHz"
    save_image(compile_design(board=board, carrier=carrier, bandwidth=0, angle=0), tmp_path)
    result = ttdc("export", "image.json", "--format", "firmware", "-o", ".", "--json")
    sketch = (tmp_path / "b/b.ino").read_text().replace("\n// ", " ")
    for warning in result.json["warnings"]:
        assert f"warning: {warning}\n" in result.err
        assert f"WARNING: {warning}." in sketch
    return result.json["warnings"]


@pytest.mark.parametrize(
    ("bus", "expected"),
    [
        ({}, []),
        ({"select_pins": [1]}, ["pin 1 (select 0 of 'spi') belongs to the serial port to the host on the Uno, Nano, Mega 2560 and ESP32;"]),
        ({"select_pins": [13]}, ["the hardware SPI on the Uno, Nano, Uno R4 and Nano Every;"]),
        ({"select_pins": [51]}, ["the hardware SPI on the Mega 2560;"]),
        ({"select_pins": [7, 18], "latch_select": 1}, ["(select 1 of 'spi') belongs to the hardware SPI on the ESP32 and Raspberry Pi Pico;"]),
        ({"clock_pin": 13, "data_pin": 11, "select_pins": [12]}, []),
        ({"clock_pin": 3, "data_pin": 0}, ["(the clock_pin of 'spi') belongs to the serial port to the host on the ESP32;", "on the Uno, Nano and Mega 2560;"]),
    ],
)  # fmt: skip
def test_a_pin_that_collides_gets_a_warning_that_names_the_boards(bus, expected, ttdc, tmp_path):
    for warning, part in zip(exported(ttdc, tmp_path, bus), expected, strict=True):
        assert part in warning


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        ("adar1000", ["the logic of adar1000 is 1.8 V, and a 5 V or 3.3 V controller can destroy it"]),
        ({"kind": "phase", "bits": 4, "logic_voltage": "3 V"}, ["x is 3 V, and a 5 V controller"]),
        ({"kind": "phase", "bits": 4, "logic_voltage": "5 V"}, []),
    ],
)  # fmt: skip
def test_a_chip_with_a_lower_logic_voltage_gets_a_warning(part, expected, ttdc, tmp_path):
    for warning, text in zip(exported(ttdc, tmp_path, {}, part), expected, strict=True):
        assert text in warning


def test_a_build_for_an_esp32_tells_of_the_pins_of_its_flash(cn0566, tmp_path):
    need("g++")
    command = [
        "g++",
        "-fsyntax-only",
        "-I",
        HARNESS / "arduino",
        "-xc++",
        sketch_of(cn0566, tmp_path),
    ]
    heard = {"capture_output": False, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    assert "cannot drive pin 9 or 10" in run(*command, "-DCONFIG_IDF_TARGET_ESP32", **heard)
    assert run(*command, **heard) == ""


def test_a_sketch_for_a_board_with_another_protocol_says_how_to_flash_it(ttdc, tmp_path):
    board = {"name": "b", "link": {"protocol": "serprog"}, "layer": [{"name": "x", "part": "maps-010164", "fanout": 2}]}  # fmt: skip
    save_image(compile_design(board=board, carrier="3 GHz", bandwidth=0, angle=0), tmp_path)
    assert "--protocol ttdc" in ttdc("export", ".", "--format", "firmware", "-o", ".").err
