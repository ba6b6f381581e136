import pytest
from support import with_codes

from ttdcompiler import InputError, compile_design, verify_image

ADAR = {"name": "s", "part": "adar1000", "fanout": 8}
PLAIN = {"name": "s", "kind": "phase", "bits": 4, "fanout": 2}
FRAME = {"bits": 16, "chip": "15:14", "register": "13:8", "data": "7:0"}


def compiled(*layers, **keys):
    board = {"layer": list(layers), **keys}
    return compile_design(board=board, carrier=10e9, bandwidth=0, angle=15, max_loss=400)


def chips(*entries):
    return [
        {"layer": "s", "name": name, "address": a, "feeds": feeds} for name, a, feeds in entries
    ]


@pytest.mark.parametrize(
    ("layers", "keys", "words"),
    [
        ([ADAR], {"chip": chips(("u1", 0, [0, 1, 2, 3]), ("u2", 0, [4, 5, 6, 7]))},
         ["address 0", "u1", "u2"]),
        ([ADAR], {"chip": chips(("u1", 0, [0, 1, 2, 3]), ("u2", 1, [3, 5, 6, 7]))},
         ["antenna 3 is fed by both channel 3", "u1", "channel 0", "u2", "feeds antenna 4"]),
        ([ADAR], {"chip": chips(("u1", 0, [1, 2, 3, 4]), ("u2", 1, [5, 6, 7, 8]))},
         ["no antenna 8", "feeds antenna 0", "count from 0"]),
        ([ADAR], {"chip": chips(("u1", 4, [0, 1, 2, 3]), ("u2", 1, [4, 5, 6, 7]))},
         ["address 4 is past"]),
        ([PLAIN | {"field": [{"name": "a", "at": "3:0"}, {"name": "b", "at": "4:3", "value": 1}]}],
         {}, ["'b' overlaps 'a' at bit 3"]),
        ([PLAIN | {"field": [{"name": "a", "at": "2:0", "value": "code[3:1]"}]}], {},
         ["no field carries code bits [0]"]),
        ([PLAIN | {"frame": FRAME | {"chip": "15:13"}}], {}, ["register", "overlaps 'chip'"]),
        ([PLAIN | {"frame": FRAME, "latch": [{"register": 0, "value": 1}]}], {},
         ["latch[0]", "also used by field 'code'"]),
        ([PLAIN | {"bits": 1, "tables": {"t": [3, 3]}, "field": [{"name": "a", "at": "1:0", "value": "t"}]}],
         {}, ["states 0 and 1 send the same bits"]),
        ([ADAR, PLAIN | {"name": "t"}], {}, ["'t 0' and 's 0' take different frames"]),
        ([PLAIN | {"bus": "spi1"}], {"bus": [{"name": "spi0"}]}, ["did you mean 'spi0'"]),
        ([PLAIN], {"bus": [{"name": "b", "latch_select": 0}]}, ["both the `latch_select`"]),
        ([ADAR | {"bit_order": "lsb"}], {}, ["for plain shift registers"]),
    ],
)  # fmt: skip
def test_clashes_name_both_parties(layers, keys, words):
    with pytest.raises(InputError) as caught:
        compiled(*layers, **keys)
    assert [word for word in words if word not in str(caught.value)] == [], caught.value


def test_a_new_chip_is_only_data(tmp_path):
    """Two channels share a register; the top bits, a copy and a constant live in another."""
    part = tmp_path / "duo.toml"
    part.write_text("""
        kind = "phase"
        bits = 5
        channels = 2
        frame = { bits = 17, ones = 16, chip = "15:14", register = "13:8", data = "7:0" }
        field = [
            { name = "low", register = 2, at = ["3:0", "4:7"], value = "code[3:0]" },
            { name = "top", register = 3, at = [0, 1], value = "code[4]" },
            { name = "top bar", register = 3, at = [2, 3], value = "~code[4]" },
            { name = "enable", register = 3, at = "7:6", value = 2 },
        ]
        latch = [{ register = 9, value = 0x5A }]
    """)
    layer = {"name": "s", "part": str(part), "fanout": 2}
    image = compiled(layer, chip=[{"layer": "s", "address": 2, "feeds": [1, 0]}])
    image = with_codes(image, s=[0b00001, 0b10110])
    assert [frame.data.hex() for frame in image.frames()] == ["018286", "018389", "01895a"]
    assert verify_image(image).verified


def test_chips_can_be_chained_in_any_order_and_leave_channels_unused():
    delay = {"name": "d", "kind": "delay", "bits": 4, "step": "5 ps", "fanout": 2, "channels": 2}
    order = [("s", [1]), ("d", ["unused", 1]), ("s", [0]), ("d", [0])]
    image = compiled(
        delay, PLAIN | {"fanout": 1}, chip=[{"layer": n, "feeds": f} for n, f in order]
    )
    image = with_codes(image, d=[0xA, 0xB], s=[1, 2])
    assert image.frames()[0].data.hex() == "20b1a0"
    assert verify_image(image).verified


def test_chips_spill_to_the_next_select_and_all_latch_last(addressed):
    frames = addressed.frames()
    assert {frame.select for frame in frames} == {0, 1, 2}
    assert [frame.data[1] for frame in frames[-8:]] == [0x28] * 8
    assert not any(frame.data[1] in (0x28, 0x42) for frame in frames[: -8 - 5 * 3])


def test_a_latch_line_is_pulsed_once_after_all_chains(two_buses):
    shapes = [(frame.bus, frame.select, len(frame.data)) for frame in two_buses.frames()]
    assert shapes == [("a", 0, 2), ("a", 1, 3), ("b", 0, 6), ("a", 2, 0)]


def test_an_iio_label_names_one_chip():
    listed = chips(("u1", 0, [0, 1, 2, 3]), ("u2", 1, [4, 5, 6, 7]))
    with pytest.raises(InputError, match="2 chips have the `iio_label` 'BEAM0'"):
        compiled(ADAR, chip=[chip | {"iio_label": "BEAM0"} for chip in listed])
