"""Gain as a table of states: attenuators of their own, and the gain inside a beamformer."""

import numpy as np
import pytest
from support import with_codes

from ttdcompiler import InputError, compile_design, load_image, save_image, simulate, verify_image
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.units import units_of
from ttdcompiler.spec.hardware.gain import with_gain, with_gain_as_needed
from ttdcompiler.spec.reading.library import read_board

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


@pytest.mark.parametrize(
    ("part", "losses"),
    [
        ("adar1000", [0, 2.9, 5.6, 9.2, 15.7, 15.4, 21.0, 36.7]),
        ("adar1000-tx", [0, 2.1, 5.3, 10.4, 19.6, 15.1, 20.4, 41.8]),
    ],
)
def test_the_adar1000s_vga_and_attenuator_share_a_register(part, losses):
    registers = [0xFF, 0x80 + 96, 0x80 + 64, 0x80 + 32, 0x80 + 8, 127, 64, 0x00]
    image = compiled({"name": "s", "part": part, "fanout": 8, "use_gain": True})
    image = with_codes(image, **{"s.gain": [255 - register for register in registers]})
    first = 0x10 if part == "adar1000" else 0x1C
    assert [f.data[2] for f in image.frames() if 0 <= f.data[1] - first < 4] == registers
    assert -levels_db(image) == pytest.approx(losses)
    assert verify_image(image).verified


@pytest.mark.parametrize("part", ["adar4000", "adar4000-254ps", "adar4001", "adar4001-254ps"])
def test_the_adar4000s_attenuator_sits_behind_its_delay(part):
    image = compiled(
        {"name": "d", "part": part, "fanout": 2, "use_gain": True}, SHIFTER | {"select": 1}
    )
    assert list(image.codes) == ["d", "d.gain", "s"]
    image = with_codes(image, **{"d.gain": [0, 21]})
    assert "010315" in [frame.data.hex() for frame in image.frames()]
    assert levels_db(image) == pytest.approx([0] * 4 + [-10.5] * 4)


@pytest.mark.parametrize("name", ["cn0566", "adar4000-reference"])
def test_gain_in_use_changes_neither_the_bytes_of_a_plain_beam_nor_the_fingerprint(name, tmp_path):
    plain = compile_design(board=name, angle=20)
    used = compile_design(board=with_gain(plain.job.board).as_table(), angle=20)
    used = load_image(save_image(used, tmp_path))
    assert not any(group.endswith(".gain") for group in plain.codes)
    assert "shifter.gain" in used.codes
    assert (used.wire == plain.wire).all()
    boards = plain.job.board, used.job.board
    assert len({units_of(board, lay_out(board))[0].fingerprint for board in boards}) == 1


def test_a_plain_beam_uses_only_the_gain_that_can_switch_off_the_dead():
    def in_use(*antennas):
        table = read_board("adar4000-reference").as_table()
        board = read_board(table | {"fault": [{"antenna": number} for number in antennas]})
        layers = with_gain_as_needed(board, shaped=False).layers
        return [layer.name for layer in layers if layer.kind == "gain"]

    assert in_use() == []
    assert in_use(5, 6) == ["shifter.gain"]
    assert in_use(4, 5) == ["fine.gain", "shifter.gain"]


def test_a_fault_in_the_gain_puts_it_in_use():
    fault = {"layer": "shifter.gain", "index": 0, "bit": 0, "stuck": 1}
    image = compile_design({"board": "cn0566", "fault": [fault]}, angle=0)
    assert image.codes["shifter.gain"].tolist() == [[[1, 0, 0, 0, 0, 0, 0, 0]]]


def test_a_channel_that_feeds_nothing_keeps_its_constant():
    fields = [{"name": "p", "at": ["7:6", "3:2"]}, {"name": "g", "at": ["5:4", "1:0"], "value": 3}]
    gain = {"field": "g", "bits": 2, "step": "1 dB", "value": "~code"}
    chip = {"bits": 2, "channels": 2, "fanout": 1, "field": fields, "gain": gain, "use_gain": True}
    image = with_codes(compiled(SHIFTER | chip), s=[0], **{"s.gain": [2]})
    assert image.frames()[0].data.hex() == "13"


def test_a_layer_that_restates_the_fields_keeps_its_own_gain_setting():
    fields = read_board("cn0566").as_table()["layer"][0]["field"]
    fields[0]["value"] = "200"
    image = compiled({"name": "s", "part": "adar1000", "fanout": 4, "field": fields})
    assert image.frames()[0].data.hex() == "0010c8"


@pytest.mark.parametrize(
    ("gain", "cause"),
    [
        ({"field": "gian"}, "gain.field: .* did you mean 'gain'"),
        ({"bits": 7, "step": "0.1 dB"}, "gain: the value has 7 bits, but `at` names 8"),
        ({"value": "code"}, "must rest at full gain; set it to 0x0"),
    ],
)
def test_mistakes_in_a_chips_own_gain(gain, cause):
    with pytest.raises(InputError, match=cause):
        compiled({"name": "s", "part": "adar1000", "fanout": 4, "gain": gain})
