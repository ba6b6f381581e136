"""Attenuators, and chips that carry their own gain, in the register maps."""

import re

import pytest
from export.judges import elaborated, exported
from markdown_it import MarkdownIt
from support import with_codes

from ttdcompiler import compile_design

ATTENUATIONS = [0, 1, 21, 63]


def four_of(*layers):
    board = {"name": "b", "layer": [{"fanout": 1} | layer for layer in layers]}
    board["layer"][0]["fanout"] = 4
    return compile_design(board=board, carrier="10 GHz", bandwidth="1 GHz", angle=20)


def rows_of(image, folder):
    text = exported(image, folder, "markdown").read_text()
    page = MarkdownIt("commonmark").enable("table").render(text)
    page = re.sub("</?code>", "", page)
    return [re.findall(r"<td>(.*)</td>", row) for row in page.split("<tr>")]


def macros_of(image, folder):
    text = exported(image, folder, "c").read_text()
    return {name: int(value, 0) for name, value in re.findall(r"#define (\w+) (\w+)u\n", text)}


def test_an_attenuator_shows_its_loss_and_the_byte_of_its_maker(tmp_path):
    image = four_of({"name": "p", "kind": "phase", "bits": 4}, {"name": "a", "part": "hmc542b"})
    image = with_codes(image, a=ATTENUATIONS)
    rows, macros = rows_of(image, tmp_path), macros_of(image, tmp_path)
    top = elaborated(exported(image, tmp_path, "systemrdl"))
    frame = int.from_bytes(image.frames()[0].data)
    for k, code in enumerate(ATTENUATIONS):
        loss_db = code / 2
        assert [f"a {k}", "0", "0", str(k), str(code), f"{code:06b}", f"{loss_db:g} dB"] in rows
        assert frame >> macros[f"B_A_{k}_OFFSET"] & 0xFF == 255 - 8 * loss_db
        assert top.find_by_path(f"a_{k}.word.attenuation").get_property("reset") == 63 - code


@pytest.mark.parametrize(
    ("part", "field", "registers", "codes", "sent", "losses"),
    [
        ("adar4000", "attenuation", [0x101, 0x103, 0x105, 0x107], ATTENUATIONS, ATTENUATIONS, [0, 0.5, 10.5, 31.5]),
        ("adar1000", "gain", [0x10, 0x11, 0x12, 0x13], [0, 15, 63, 111], [0xFF, 0x80 + 112, 0x80 + 64, 0x80 + 16], [0, 1.5, 5.6, 12.7]),
    ],
)  # fmt: skip
def test_a_chips_own_gain_keeps_its_names(part, field, registers, codes, sent, losses, tmp_path):
    at_rest = four_of({"name": "s", "part": part})
    image = with_codes(four_of({"name": "s", "part": part, "use_gain": True}), **{"s.gain": codes})
    macros = macros_of(image, tmp_path)
    assert macros == macros_of(at_rest, tmp_path)
    rows, top = rows_of(image, tmp_path), elaborated(exported(image, tmp_path, "systemrdl"))
    for k, register in enumerate(registers):
        assert macros[f"B_S_CH{k}_{field.upper()}_REGISTER"] == register
        node = top.find_by_path(f"s_0.reg_{register:03x}.ch{k}_{field}")
        assert node.get_property("reset") == sent[k]
        assert "= gain code" in node.get_property("desc")
        assert [row[4:7:2] for row in rows if row[:2] == ["s 0", str(k)]][1] == [
            str(codes[k]),
            f"{losses[k]:g} dB",
        ]
