"""What the sketch does with the controller's pins."""

import pytest
from firmware.controllers import mock_arduino, released_sketch
from support import ROOT, traffic

from ttdcompiler import flash_image, load_image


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
