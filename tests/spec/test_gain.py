"""Gain as a table of states: attenuators of their own, and the gain inside a beamformer."""

import numpy as np
import pytest
from support import with_codes

from ttdcompiler import InputError, compile_design, load_image, save_image, simulate, verify_image

SHIFTER = {"name": "s", "kind": "phase", "bits": 6, "fanout": 4}
ATTENUATOR = {"name": "a", "kind": "gain", "bits": 4, "step": "0.5 dB", "fanout": 1}


def compiled(*layers, **keys):
    board = {"layer": list(layers), **keys}
    return compile_design(board=board, carrier=10e9, bandwidth=0, angle=15, max_loss=400)


def levels_db(image):
    """Each antenna's level, as the simulator reads it out of the bytes."""
    return 20 * np.log10(np.abs(simulate(image).weights[0, 0]))


def test_code_k_takes_off_k_steps_and_a_plain_beam_takes_off_nothing(tmp_path):
    image = load_image(save_image(compiled(SHIFTER, ATTENUATOR), tmp_path))
    assert image.codes["a"].tolist() == [[[0, 0, 0, 0]]]
    assert (image.codes["s"] == compiled(SHIFTER).codes["s"]).all()
    tapered = with_codes(image, a=[0, 1, 6, 15])
    assert levels_db(tapered) == pytest.approx([0, -0.5, -3, -7.5])
    assert verify_image(tapered).verified
    rows = save_image(tapered, tmp_path).with_name("words.csv").read_text().splitlines()
    assert rows[0].endswith(",nominal_lag_deg,nominal_loss_db")
    assert rows[-2] == "0,0,a,2,6,0b0110,,,3"
    assert {row.count(",") for row in rows} == {8}


@pytest.mark.parametrize(
    ("keys", "losses"),
    [
        ({"cells": ["1 dB", 2, "10 dB"]}, [0, 1, 11, 13]),
        ({"bits": 3, "curve": [[0, 20], [4, "4 dB"], [7, 1]]}, [20, 16, 3, 1]),
    ],
)
def test_uneven_gain_steps(keys, losses, tmp_path):
    image = compiled(SHIFTER, {"name": "a", "kind": "gain", "fanout": 1, **keys})
    assert levels_db(image) == pytest.approx([-min(losses)] * 4)
    image = with_codes(load_image(save_image(image, tmp_path)), a=[0, 1, 5, 7])
    assert -levels_db(image) == pytest.approx(losses)
    assert verify_image(image).verified


@pytest.mark.parametrize(
    ("part", "loss_db", "frame"),
    [
        ("pe43711", 0.25, "80"),
        ("pe43711", 18.25, "92"),
        ("pe43711", 31.75, "fe"),
        ("pe4302", 0.5, "01"),
        ("pe4302", 16, "20"),
        ("hmc1119", 0.25, "01"),
        ("hmc1119", 31.75, "7f"),
        ("hmc542b", 0, "ff"),
        ("hmc542b", 0.5, "fb"),
        ("hmc542b", 31.5, "03"),
    ],
)
def test_attenuator_frames(part, loss_db, frame):
    image = compiled({"name": "a", "part": part, "fanout": 1})
    image = with_codes(image, a=[round(loss_db / image.job.board.layers[0].step)])
    assert [sent.data.hex() for sent in image.frames()] == [frame]
    assert levels_db(image) == pytest.approx([-loss_db])


@pytest.mark.parametrize("fault", [{"antenna": 2}, {"layer": "a", "index": 2, "dead": True}])
def test_a_dead_antenna_is_switched_off(fault):
    image = compiled(SHIFTER, ATTENUATOR, fault=[fault])
    assert image.codes["a"].tolist() == [[[0, 0, 15, 0]]]
    assert image.verified


def test_a_stuck_attenuator_bit_is_sent_as_it_is_stuck():
    image = compiled(SHIFTER, ATTENUATOR, fault=[{"layer": "a", "index": 1, "bit": 2, "stuck": 1}])
    assert image.codes["a"].tolist() == [[[0, 4, 0, 0]]]
    assert levels_db(image) == pytest.approx([0, -2, 0, 0])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"step": "1 ps"}, "'ps' is not a unit of level"),
        ({"step": "-0.5 dB"}, "step: must be above zero"),
        ({"kind": "delay"}, 'step: is in dB, which is for kind = "gain"'),
        ({"step": None}, r'step: missing; .* "0.5 dB"'),
        ({"bits": 16}, "the last state takes off 32767.5 dB"),
        ({"curve": [[0, 0], [15, 9]]}, "curve: .* in place of `step`"),
        ({"step": None, "curve": [[0, 0], [7, 9]]}, "end at code 15"),
        ({"step": None, "curve": [[0, 0], [9, 3], [2, 1], [15, 9]]}, "rising order"),
    ],
)
def test_mistakes_in_a_gain_layer(keys, cause):
    with pytest.raises(InputError, match=cause):
        compiled(SHIFTER, ATTENUATOR | keys)
