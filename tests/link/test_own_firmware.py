"""Boards that speak a protocol of their own, against firmware written here by hand."""

import re
import struct

import pytest
from cables import Cable
from support import EXAMPLES
from ttdsim.serial.faults import Faults, FaultyLink

from ttdcompiler import InputError, LinkError, MismatchError, compile_design, load_image, save_image
from ttdcompiler.link.connection import beam_of
from ttdcompiler.link.plan import plan_clients
from ttdcompiler.link.script import Holds

SET = "SET {{ codes | join(',') }}\n"


def example(name):
    return compile_design(
        board=EXAMPLES / f"own-firmware/{name}.toml", angle=[-20, 30], method="fast"
    )


def with_link(part="maps-010164", **link):
    board = {"layer": [{"name": "x", "part": part, "fanout": 4}], "link": link}
    return compile_design(board=board, angle=[-20, 30], carrier=1e10, bandwidth=1e8, method="fast")


def codes_of(image, beam):
    (codes,) = image.codes.values()
    return codes[beam].ravel().tolist()


class Firmware:
    """Answers each write of the host with `answer(bytes)`, on simulated time."""

    def __init__(self, image, answer):
        self.image, self.answer, self.heard, self.times = image, answer, [], []
        self.cable = Cable(FaultyLink(self, Faults()))
        (self.client,) = plan_clients(image).values()

    def feed(self, data):
        self.heard.append(data)
        self.times.append(self.cable.now)
        return self.answer(data)

    def flash(self, beam=0, verify=True):
        self.cable.run(self.client.greet())
        wanted = beam_of(self.image, self.client.unit, beam)
        return self.cable.run(self.client.set_beam(wanted, startup=False, verify=verify))


def test_raw_bytes_are_sent_once_the_board_has_booted_and_nothing_is_claimed():
    board = Firmware(example("raw-bytes"), lambda _: b"")
    assert board.flash(1).startswith("nothing: ")
    assert board.heard == [bytes(codes_of(board.image, 1))]
    assert board.times[0] >= 2
    assert board.cable.now > board.times[0] + 8 * 10 / 115200


def test_a_text_line_is_greeted_answered_and_read_back():
    held = []

    def answer(line):
        if line.startswith(b"SET "):
            held[:] = [line[4:].strip()]
        said = {b"*ID": b"ARRAY8 v1.20", b"SET": b"OK", b"GET": b"".join(held)}[line[:3]]
        return line + said + b"\r\n"  # it echoes

    board = Firmware(example("text-line"), answer)
    assert board.flash(1) == "the board's answer to the query"
    line = "SET " + ",".join(map(str, codes_of(board.image, 1))) + "\n"
    assert board.heard == [b"*IDN?\n", line.encode(), b"GET\n"]
    assert board.cable.now < 0.5
    assert board.flash(0, verify=False) == "only that the board answered 'OK'"


def modbus_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


def test_a_packet_has_its_start_byte_and_checksum(tmp_path):
    image = load_image(save_image(example("packet"), tmp_path))
    board = Firmware(image, lambda _: b"\x06")
    assert board.flash(1) == "only that the board answered 06"
    body = b"\x08" + image.frames(1)[0].data
    assert board.heard == [b"\xaa" + body + struct.pack("<H", modbus_crc(body))]


@pytest.mark.parametrize(
    ("reply", "said", "outcome"),
    [
        ("OK", b"OK\n", None),
        ("OK\r\n", b"debug: 3\n OK \r", None),
        ("OK", b"OK", None),
        ("OK {{ anything }}us", b"OK 17us\n", None),
        ("OK", b"NOT OK\n", MismatchError),
        ("OK", b"OKAY", MismatchError),
        ("OK {{ anything }}us", b"OK 17ms\n", MismatchError),
        ("ab{{ anything }}bc", b"abc\n", MismatchError),
        ("A\nB", b"A\nC\nB\n", MismatchError),
        ("OK", b"", LinkError),
    ],
)
def test_a_reply_is_compared_as_whole_lines(reply, said, outcome):
    board = Firmware(with_link(message=SET, reply=reply), lambda _: said)
    if outcome:
        with pytest.raises(
            outcome, match=re.escape(repr(said.decode().strip())) if said else "no answer"
        ):
            board.flash()
    else:
        board.flash()
    assert board.client.holds is (Holds.UNKNOWN if outcome else Holds.NEW)


def test_an_answer_that_came_before_the_message_does_not_count():
    board = Firmware(with_link(message=SET, reply="OK", boot_time="0 s"), lambda _: b"")
    board.cable.replies.append((0, b"OK\n"))
    with pytest.raises(LinkError):
        board.flash()


def test_a_board_that_says_ok_and_holds_something_else_is_caught():
    image = with_link(message=SET, reply="OK", query="GET\n", query_reply="{{ codes | join(',') }}")
    longer = "1" + ",".join(map(str, codes_of(image, 0))) + "\n"
    with pytest.raises(MismatchError, match="to the query, the board answered '1"):
        Firmware(image, lambda line: longer.encode() if line == b"GET\n" else b"OK\n").flash()


def test_another_board_is_told_by_its_greeting_and_gets_no_beam():
    board = Firmware(example("text-line"), lambda _: b"PSU v2\n")
    with pytest.raises(MismatchError, match="'PSU v2'"):
        board.flash()
    assert set(board.heard) == {b"*IDN?\n"}
    assert board.client.holds is Holds.OLD


def test_a_boot_loader_that_ends_only_after_silence_is_waited_out():
    def answer(line):
        if len(board.times) > 1 and board.times[-1] - board.times[-2] > 9:
            board.answer = lambda _: b"OK\n"
            return b"OK\n"
        return b""

    board = Firmware(
        with_link(message=SET, reply="OK", greeting="?\n", greeting_reply="OK"), answer
    )
    board.flash()
    assert board.heard[-1].startswith(b"SET")


def test_line_by_line_waits_for_each_reply_and_repeats_the_whole_beam():
    message = "{% for code in codes %}P{{ loop.index }}={{ code }}\r\n{% endfor %}"
    answers = iter([b"OK\n", b"ERR\n"])
    board = Firmware(
        with_link(message=message, reply="OK", line_by_line=True), lambda _: next(answers, b"OK\n")
    )
    board.flash(1)
    lines = [f"P{k + 1}={code}\r\n".encode() for k, code in enumerate(codes_of(board.image, 1))]
    assert board.heard == lines[:2] + lines + lines


class LossyFirmware(Firmware):
    """Takes the messages that `pattern` finds, and never gets the bytes at the places `lost`."""

    def __init__(self, image, pattern, reply, lost):
        super().__init__(image, self.take)
        self.pattern, self.reply, self.lost = re.compile(pattern, re.S), reply, lost
        self.count, self.kept, self.taken = 0, b"", []

    def take(self, data):
        self.kept += bytes(b for k, b in enumerate(data, self.count) if k not in self.lost)
        self.count, said = self.count + len(data), b""
        while found := self.pattern.search(self.kept):
            self.taken.append(found[0])
            self.kept, said = self.kept[found.end() :], said + self.reply
        return said


@pytest.mark.parametrize(
    ("link", "pattern", "reply"),
    [
        ({"message": SET, "reply": "OK"}, rb"SET.*?\n", b"OK\n"),
        ({"message": "AA {{ codes }}", "reply": "06", "encoding": "hex"}, rb"\xaa....", b"\6"),
    ],
    ids=["line", "start byte"],
)
def test_a_repeat_that_the_board_joined_to_half_a_message_is_no_success(link, pattern, reply):
    image = with_link(**link)
    whole = LossyFirmware(image, pattern, reply, lost=())
    whole.flash()
    (message,) = whole.taken
    board = LossyFirmware(image, pattern, reply, lost=range(len(message) - 3, len(message)))
    board.flash()
    assert board.taken[0] != message
    assert board.taken[-1] == message


@pytest.mark.parametrize("message", ["{{ codes }}", "{% for c in codes %}\n{{ c }} {% endfor %}"])
def test_bare_codes_are_not_repeated_to_a_board_that_has_lost_one(message):
    image = with_link(message=message, reply="06", encoding="hex")
    board = LossyFirmware(image, b"....", b"\6", lost=[1])
    with pytest.raises(LinkError, match=r"no answer.*reset it"):
        board.flash()
    assert board.taken == []
    assert board.client.holds is Holds.UNKNOWN


@pytest.mark.parametrize(
    ("encoding", "reply", "good", "bad", "quoted", "contrast"),
    [
        ("text", "OK {{ anything }}us", b"debug\nOK 17us\n", b"E5\n", "'OK 17us'", "'E5', not 'OK *us'"),
        ("hex", "06 {{ anything }} {{ anything }}", b"\6\x2a\1\xff", b"\x15", "06 2A 01", "15, not 06 ?? ??"),
    ],
)  # fmt: skip
def test_the_board_is_quoted_in_its_own_words(encoding, reply, good, bad, quoted, contrast):
    image = with_link(message="0A {{ codes }}\n", reply=reply, encoding=encoding)
    assert Firmware(image, lambda _: good).flash() == f"only that the board answered {quoted}"
    with pytest.raises(MismatchError, match=re.escape(f"answered {contrast};")):
        Firmware(image, lambda _: bad).flash()


FOREVER = "{% for a in range(99999) %}{% for b in range(99999) %}{{ data.hex() * 99 }}{% endfor %}{% endfor %}"


@pytest.mark.parametrize(
    ("link", "said"),
    [
        ({"protocol": "custom"}, "link.message: missing"),
        ({"reply": "OK"}, "link.message: missing"),
        ({"message": SET, "query": "GET"}, "link.query_reply: missing"),
        ({"message": SET, "greeting_reply": "HI"}, "link.greeting: missing"),
        ({"message": "{{ codes }}\\n"}, "link.message: ends in a backslash"),
        ({"message": SET, "timeout": 3}, "link.timeout"),
        ({"message": "SET {{ code }}"}, "link.message: line 1: 'code' is undefined"),
        ({"message": "SET\n"}, "the same whatever the codes of 'x'"),
        ({"message": SET, "encoding": "hex"}, "link.message: 'set' is not hex"),
        ({"message": "→" + SET}, "not a one-byte character"),
        ({"message": SET + "{{ 'x' * 9999 }}"}, "link.message: makes 10,0"),
        ({"message": FOREVER}, "link.message: the template writes more than"),
        ({"message": "{% include 'export.h.j2' %}"}, "link.message: line 1"),
        ({"message": SET, "reply": "\r\n"}, "link.reply: is blank"),
        ({"message": SET, "reply": "{{ ok }}"}, "link.reply: line 1"),
        ({"message": SET, "query": "GET", "query_reply": "OK"}, "the same for every beam"),
    ],
)
def test_a_mistake_in_the_profile_is_found_before_a_port_is_opened(link, said):
    with pytest.raises(InputError, match=re.escape(said)):
        plan_clients(with_link(**link))


def test_a_message_that_leaves_a_device_out_is_refused():
    image = with_link(protocol="custom", message="SET {{ codes[:3] | join(',') }}\n", reply="OK")
    with pytest.raises(InputError, match="whatever the code of device 3 of 'x'"):
        plan_clients(image)


def test_a_query_that_shows_part_of_the_beam_says_so():
    link = {"message": SET, "query": "?\n", "query_reply": "{{ codes[0] }},{{ anything }}"}
    image = with_link(protocol="custom", **link)
    board = Firmware(image, lambda _: b"%d,0,0,0\n" % codes_of(image, 0)[0])
    assert board.flash().endswith("which does not show the code of device 1 of 'x'")


@pytest.mark.parametrize(
    ("said", "taken"),
    [
        (b"OK\n", True),
        (b"OK\n" * 4, True),
        (b"busy\nOK\n", True),
        (b"OK\nERR\nERR\nERR\n", False),
        (b"ERR\nOK\nOK\nOK\n", False),
    ],
)
def test_one_ok_does_not_vouch_for_lines_that_the_board_refused(said, taken):
    message = "{% for code in codes %}P{{ loop.index }} {{ code }}\n{% endfor %}"
    board = Firmware(with_link(protocol="custom", message=message, reply="OK"), lambda x: x + said)
    if taken:
        assert board.flash() == "only that the board answered 'OK'"
    else:
        with pytest.raises(MismatchError):
            board.flash()
