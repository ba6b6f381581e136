"""What the host reports is true, whatever the cable does."""

import random
from collections import Counter

import pytest
from cables import BYTE_S, Rig, holds, short_and_long
from support import traffic
from ttdsim.serial.faults import Faults

from ttdcompiler import LinkError, MismatchError, compile_design
from ttdcompiler.link.plan import plan_clients
from ttdcompiler.link.script import Heard, Holds, exchange


@pytest.mark.parametrize("flashes", short_and_long(120, 3000))
@pytest.mark.parametrize("stored", [False, True])
def test_the_board_always_holds_one_whole_beam_and_the_host_never_lies(chained, stored, flashes):
    draw, outcomes, rig = random.Random(0), Counter(), Rig(chained, Faults(), stored=stored)
    whole = [traffic(chained, beam)[0] for beam in range(chained.beams)]
    rig.flash(0)
    for _ in range(flashes):
        rate = draw.choice([0, 3e-4, 3e-3, 3e-2])
        rig.cable.link.faults = Faults(*(rate * draw.random() for _ in range(4)), reset=rate / 4)
        rig.cable.cut = draw.choice([None] * 3 + [
            (draw.randrange(30 if stored else 450), error) for error in (LinkError("unplugged"), KeyboardInterrupt())
        ])  # fmt: skip
        if draw.random() < 0.1:
            rig.cable.replies.append((rig.cable.now, rig.device.reset()))
        beam, old = draw.randrange(chained.beams), None
        rig.client.holds = Holds.OLD
        try:
            if draw.random() < 0.7:
                rig.connect()
            # A frame that an interrupted host left unfinished may be completed by the next.
            old = rig.latched[-1] if outcomes["last"] != Holds.UNKNOWN else None
            rig.set_beam(beam)
            assert rig.client.holds is Holds.NEW
        except (LinkError, MismatchError, KeyboardInterrupt):
            assert rig.client.holds is not Holds.NEW
        claim = rig.client.holds
        if claim is Holds.NEW:
            assert rig.latched[-1] == whole[beam]
        elif old:
            assert rig.latched[-1] in ([old] if claim is Holds.OLD else [old, whole[beam]])
        outcomes[claim] += 1
        outcomes["last"] = claim if claim is not Holds.OLD else outcomes["last"]
    assert set(rig.latched) == set(whole)
    assert min(outcomes[claim] for claim in Holds) > flashes / 30, outcomes


@pytest.mark.parametrize("flashes", short_and_long(40, 2000))
def test_one_damaged_byte_in_a_thousand_still_flashes(chained, flashes):
    rig = Rig(chained, Faults(drop=1e-3 / 3, flip=1e-3 / 3, repeat=1e-3 / 3))
    assert rig.true_successes(flashes) >= 0.99


def silence_replies(rig, to):
    feed = rig.device.feed

    def muted(data):
        before, reply = len(rig.latched), feed(data)
        return b"" if to(len(rig.latched) > before) else reply

    rig.device.feed = muted


def test_when_the_answer_to_the_latch_is_lost_the_board_is_asked(chained):
    rig = Rig(chained, Faults())
    silence_replies(rig, to=lambda latching: latching)
    assert rig.flash(1) == "the controller's copy"
    assert rig.latched[-1] == traffic(chained, 1)[0]


def test_when_the_board_cannot_be_asked_its_state_is_unknown(chained):
    rig = Rig(chained, Faults())
    silence_replies(rig, to=lambda _: rig.latched)
    with pytest.raises(LinkError):
        rig.flash(1)
    assert rig.client.holds is Holds.UNKNOWN


class BootLoader:
    """Keeps the controller from starting until 9 s after the last byte, as on a Mega 2560."""

    def __init__(self, rig, *, obeys):
        self.cable, self.obeys, self.ends = rig.cable, obeys, 0.84
        self.feed, rig.device.feed = rig.device.feed, self.intercept

    def intercept(self, data):
        if self.cable.now >= self.ends:
            return self.feed(data)
        told = self.obeys and bytes.fromhex("1b0100030e11010106") in data
        self.ends = self.cable.now + (0.05 if told else 9)
        return b""


@pytest.mark.parametrize(("baud", "within_s"), [(115200, 1), (57600, 14)])
def test_a_boot_loader_that_stays_while_we_talk_is_left_at_the_first_try(chained, baud, within_s):
    rig = Rig(chained, Faults())
    BootLoader(rig, obeys=baud == 115200)
    (rig.client,) = plan_clients(chained, baud=baud).values()
    rig.cable.run(rig.client.greet())
    rig.set_beam(1)
    assert rig.latched == traffic(chained, 1)
    assert rig.cable.now < within_s


@pytest.mark.parametrize("protocol", ["serprog", "spidriver", "ttdc"])
def test_a_link_with_a_long_round_trip_is_greeted_and_flashed(cn0566, protocol, monkeypatch):
    monkeypatch.setattr("cables.LATENCY_S", 0.06)
    rig = Rig(cn0566, Faults(), protocol=protocol)
    rig.flash(1)
    assert holds(rig.hardware, cn0566, 1)


def test_a_noisy_line_and_a_board_that_chatters_as_it_boots_are_survived(chained):
    rig = Rig(chained, Faults(flip=0.002, drop=0.001))
    feed = rig.device.feed
    rig.device.feed = lambda data: feed(data) if rig.cable.now > 1 else b"booting\xff\r\n"
    rig.flash(2)
    assert rig.latched[-1:] == traffic(chained, 2)


def test_a_dead_port_is_given_up_within_five_seconds(chained):
    rig = Rig(chained, Faults())
    rig.device.feed = lambda _: b""
    with pytest.raises(LinkError, match="no answer"):
        rig.connect()
    assert 4 < rig.cable.now < 5


def test_a_full_flash_takes_at_most_one_and_a_half_times_its_wire_time(chained):
    rig = Rig(chained, Faults())
    rig.flash(0)
    assert rig.cable.round_trips == 3
    assert rig.cable.now <= 1.5 * 360 * BYTE_S


def test_a_stored_beam_is_one_round_trip(chained):
    rig = Rig(chained, Faults(), stored=True)
    rig.connect()
    sent = rig.cable.sent
    rig.set_beam(3)
    assert (rig.cable.round_trips, rig.cable.sent - sent) == (2, 15)
    assert rig.latched == traffic(chained, 3)


def test_only_what_changed_is_sent():
    rows = [[10, 20, 30, 40], [10, 20, 30, -40]]
    image = compile_design({"board": "paper-8x4", "beam": {"chain_angles": rows}})
    rig = Rig(image, Faults())
    rig.flash(0)
    # One chain is 88 of the 360 bytes. An open port knows which; a new program learns only in
    # which eighths of the beam they lie, here five.
    for change, most in ((rig.set_beam, 88 + 30), (rig.flash, 5 * 45 + 45)):
        sent, beam = rig.cable.sent, int(change == rig.set_beam)
        change(beam)
        assert rig.cable.sent - sent < most
        assert rig.latched[-1] == traffic(image, beam)[0]


def test_a_trickle_of_bytes_does_not_extend_the_deadline():
    script, steps = exchange(b"?", 1.0, lambda data: None), 0
    next(script)
    with pytest.raises(StopIteration):
        for steps in range(100):  # noqa: B007
            script.send(Heard(b"x", 0.25))
    assert steps == 3


@pytest.mark.parametrize("flashes", short_and_long(30, 400))
@pytest.mark.parametrize(
    ("board", "protocol"),
    [("opensourceris", None), ("cn0566", "spidriver"), ("pe44820-array", "spidriver")],
)
def test_outside_protocols_with_a_check_report_no_false_success(board, protocol, flashes):
    image = compile_design(board=board, angle=[-25, 10, 30], method="fast")
    rig = Rig(image, Faults(drop=1e-4, flip=1e-4), protocol=protocol)
    assert rig.true_successes(flashes) > 0.8


@pytest.mark.parametrize("command", [b"s", b"u", b"a\0", b"a\1"])
def test_a_select_that_a_spidriver_never_moved_is_noticed(cn0566, command):
    """Its CRC covers the data alone, and a latch cannot be read back."""
    rig, lost = Rig(cn0566, Faults(), protocol="spidriver"), []
    rig.connect()
    feed = rig.device.feed

    def lose_it_once_around_a_latch(data):
        if not lost and data in (command + b"\xc2\x00\x28\x01?", command + b"?"):
            lost.append(data)
            data = data.removeprefix(command)
        return feed(data)

    rig.device.feed = lose_it_once_around_a_latch
    rig.set_beam(2)
    assert lost
    assert holds(rig.hardware, cn0566, 2)
