"""The emulator works a board's own protocol out from its profile."""

import time

import pytest
from boards_on_ports import emulated
from cables import Rig, short_and_long
from support import EXAMPLES, traffic
from ttdsim.serial.faults import Faults

from ttdcompiler import InputError, compile_design
from ttdcompiler.spec.reading.library import read_board

BAND = {"carrier": 1e10, "bandwidth": 1e8, "method": "fast"}


def example(name):
    return compile_design(
        board=EXAMPLES / f"own-firmware/{name}.toml", angle=[-20, 10, 30], method="fast"
    )


def with_link(part, **link):
    board = {"layer": [{"name": "x", "part": part, "fanout": 4}], "link": link}
    return compile_design(board=board, angle=[-20, 30], **BAND)


@pytest.mark.parametrize(
    ("name", "said"),
    [("raw-bytes", "nothing"), ("text-line", "the board's answer"), ("packet", "only that")],
)
def test_each_example_is_flashed_as_a_user_does_it(ttdc, saved, name, said):
    """The emulator needs no time to boot, and on a busy machine any time to answer."""
    table = read_board(EXAMPLES / f"own-firmware/{name}.toml").as_table()
    table["link"] |= {"boot_time": "0 s", "timeout": "60 s"}
    image = compile_design(board=table, angle=[-20, 10, 30], method="fast")
    sweep = [transfer for beam in range(3) for transfer in traffic(image, beam)]
    with emulated(image) as board:
        flags = (saved(image), "--port", board.port, "--sweep", "--dwell", "1ms")
        assert f"verified: {said}" in ttdc("flash", *flags).out
        deadline = time.monotonic() + 60  # where nothing is answered, flash may be done first
        while board.transfers() != sweep and time.monotonic() < deadline:
            time.sleep(0.01)
        assert board.transfers() == sweep


def test_the_query_tells_which_beam_the_board_holds():
    rig = Rig(example("text-line"), Faults())
    rig.flash(2)
    readout = rig.cable.run(rig.client.read_back())
    assert [rig.client.shows(readout, rig.beam(beam)) for beam in range(3)] == [False, False, True]


@pytest.mark.parametrize(
    ("part", "link"),
    [
        ("maps-010164", {"message": "<{% for c in codes %}{{ '%.2f' % (c * -5.625) }} {% endfor %}>"}),
        ("maps-010164", {"message": "{% for c in codes | reverse %}{{ '%x' % c }};{% endfor %}\r"}),
        ("maps-010164", {"message": "{% for c in codes %}{{ '{:06b}'.format(63 - c) }}{% endfor %}"}),
        ("maps-010164", {"message": "{% for c in codes %}P{{ loop.index }} {{ c + 1 }}\n{% endfor %}", "reply": "OK", "line_by_line": True}),
        ("maps-010164", {"message": "{% for c in codes %}{{ c }}\n{% endfor %}GO\n", "reply": "OK"}),
        ("maps-010164", {"message": "{% for c in codes %}55 {{ loop.index0 }} {{ c }}\n{% endfor %}", "encoding": "hex", "reply": "06", "line_by_line": True}),
        ("maps-010164", {"message": "7E {{ codes | big(2) }} {{ codes | sum8 }}", "encoding": "hex", "reply": "{{ codes | xor8 }} {{ anything }}"}),
        ("adar1000", {"message": "!{{ data.hex() }}*{{ data | xor8 | hex }}\n", "query": "?\n", "query_reply": "{{ codes }}"}),
        ("adar1000", {"message": "{% for f in frames %}W {{ f | join(' ') }}\n{% endfor %}", "reply": ">", "line_by_line": True}),
    ],
)  # fmt: skip
def test_it_understands_beams_that_it_was_never_shown(part, link):
    image = with_link(part, **link)
    rig = Rig(image, Faults())
    for beam in (1, 0):
        rig.flash(beam)
    assert rig.latched == traffic(image, 1) + traffic(image, 0)


def test_a_scrambled_message_is_known_only_from_an_image():
    image = with_link("maps-010164", message="{{ codes | crc('crc-32') }}\n")
    with pytest.raises(InputError, match="--image"):
        Rig(image, Faults())
    rig = Rig(image, Faults(), stored=True)
    rig.flash(1)
    assert rig.latched == traffic(image, 1)


def test_a_packet_with_a_bad_checksum_changes_nothing():
    image = example("packet")
    rig = Rig(image, Faults())
    rig.connect()
    (packet,) = rig.client.messages.message(rig.beam(1))
    for place in range(len(packet)):
        damaged = bytearray(packet)
        damaged[place] ^= 4
        assert rig.device.feed(damaged) == b""
    assert rig.latched == []
    assert rig.device.feed(packet) == b"\x06"


@pytest.mark.parametrize("flashes", short_and_long(30, 1000))
@pytest.mark.parametrize("name", ["text-line", "packet"])
def test_a_query_or_a_checksum_lets_no_false_success_through(name, flashes):
    rig = Rig(example(name), Faults(drop=2e-3, flip=2e-3, repeat=2e-3, delay=2e-3, reset=5e-4))
    assert rig.true_successes(flashes) > 0.85
