"""Flashing over Linux IIO, against our iiod on loopback, which libiio's own tools judge."""

import errno
import re
import socket
import subprocess
import sys

import pytest
from boards_on_ports import emulated
from cables import Rig, holds
from support import need, run, traffic
from ttdsim.serial.faults import Faults

from ttdcompiler import InputError, LinkError, compile_design, connect, flash_image
from ttdcompiler.link.network import parse_address
from ttdcompiler.spec.reading.library import read_board

pytestmark = pytest.mark.usefixtures("patience")


@pytest.fixture
def board(cn0566):
    with emulated(cn0566, protocol="iio") as served:
        yield served


def daemon(board):
    return board.emulator.devices["main"]


def tamper(daemon, change):
    """Every later session answers `change(request, honest)`, where honest() is the true answer."""
    session = daemon.session

    def tampered():
        made = session()
        feed = made.feed
        made.feed = lambda data: change(data, lambda: feed(data))
        return made

    daemon.session = tampered


def test_the_whole_loop_as_a_user_runs_it(ttdc, cn0566, saved):
    command = [
        sys.executable,
        "-m",
        "ttdcompiler",
        "emulate",
        "--board",
        "cn0566",
        "--protocol",
        "iio",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = emulator.stdout.readline().strip()
            assert re.fullmatch(r"ip:127\.0\.0\.1:\d+", port)
            flags = (saved(cn0566), "--port", port)
            assert "holds no beam" in ttdc("readback", *flags, status=5).err
            assert "verified: the chips' registers" in ttdc("flash", *flags, "--beam", 2).out
            assert emulator.stdout.readline().startswith("latched: chain 0 points at")
            assert "has beam 2" in ttdc("readback", *flags).out
            assert "holds beam 2" in ttdc("readback", *flags, "--beam", 0, status=5).err
        finally:
            emulator.terminate()


def test_only_registers_and_values_are_sent_and_all_are_read_before_a_latch(cn0566, board):
    sent = []
    with connect(
        cn0566, board.port, trace=lambda way, data: way == ">" and sent.append(data)
    ) as link:
        link.set_beam(1)
    # BEAM0 has the higher id.
    write = b"WRITE iio:device%d DEBUG direct_reg_access %d\r\n%s\0"
    assert sent[:2] == [b"PRINT\r\n", write % (1, 10, b"0x10 0xff")]
    assert sent[25:27] == [write % (1, 5, b"0x10"), b"READ iio:device1 DEBUG direct_reg_access\r\n"]
    assert sent[25 + 48 :] == [write % (1, 9, b"0x28 0x1"), write % (0, 9, b"0x28 0x1")]
    assert not [data for data in sent if b"\n0x0" in data]


def test_a_sweep_gives_the_chips_the_frames_of_each_beam(ttdc, cn0566, saved, board):
    flags = ("--sweep", "--dwell", "1ms", "--startup", "--no-verify")
    assert "not the chips" in ttdc("flash", saved(cn0566), "--port", board.port, *flags).out
    assert board.transfers()[0] == ("main", 0, b"\x00\x00\x81")
    assert board.transfers()[18:] == [t for beam in range(3) for t in traffic(cn0566, beam)]


def test_any_board_with_labels_is_served():
    """ADAR4000s, and four ADAR1000s on each of two selects."""
    table = read_board("adar4000-reference").as_table()
    table["chip"] = [
        {"layer": layer, "feeds": list(range(4 * k, 4 * k + 4)), "iio_label": f"{layer} <{k}>"}
        | ({"select": 1 + k // 4} if layer == "shifter" else {})
        for layer, count in [("coarse", 1), ("fine", 4), ("shifter", 8)]
        for k in range(count)
    ]
    image = compile_design(board=table, angle=25, method="fast")
    with emulated(image, protocol="iio") as served:
        flash_image(image, served.port)
        assert holds(served.emulator.hardware, image, 0)


def test_a_reset_that_reaches_other_chips_undoes_no_start_up():
    """The profile has chip A at address 0. On the board it is B, whose reset also reaches A."""

    def image(labels):
        chips = [
            {"layer": "x", "feeds": list(range(4 * k, 4 * k + 4)), "iio_label": label}
            for k, label in enumerate(labels)
        ]
        board = {"layer": [{"name": "x", "part": "adar1000", "fanout": 8}], "chip": chips}
        return compile_design(board=board, angle=0, carrier=1e10, bandwidth=0, method="fast")

    with emulated(image("BA"), protocol="iio") as served:
        flash_image(image("AB"), served.port, startup=True)
        frames = [data.hex() for *_, data in served.transfers()]
    after_the_broadcast = frames[frames.index("000081") :]
    assert {"002e7f", "202e7f"} <= set(after_the_broadcast)  # both receivers are turned on


def test_labels_are_found_in_any_case_as_attributes_and_in_a_long_context(cn0566, board):
    for driver in daemon(board).drivers.values():
        driver.label = driver.label.lower()
    context = re.sub(rb' label="\w+"', b"", daemon(board).context())
    others = b'<device id="iio:device9" name="adf4159"/>' * 5000
    daemon(board).context = lambda: context.replace(b"</context>", others + b"</context>")
    flash_image(cn0566, board.port, beam=2)
    assert holds(board.emulator.hardware, cn0566, 2)


@pytest.mark.parametrize(
    ("label", "said"),
    [("BEAM7", "no IIO devices labelled 'BEAM0'"), ("BEAM1", "its labels: BEAM1, BEAM1")],
)
def test_another_board_is_refused_untouched(ttdc, cn0566, saved, board, label, said):
    daemon(board).drivers["iio:device1"].label = label
    error = ttdc("flash", saved(cn0566), "--port", board.port, "--startup", status=5).err
    assert said in error
    assert "still has its old beam" in error
    assert board.transfers() == []


def test_a_register_that_reads_wrong_stops_the_latch(ttdc, cn0566, saved, board):
    flash_image(cn0566, board.port, beam=2)
    daemon(board).drivers["iio:device0"].read = lambda: 0
    error = ttdc("flash", saved(cn0566), "--port", board.port, status=5).err
    assert "register 0x10 of BEAM1 reads 0x0, not 0xff, so nothing was latched" in error
    assert "still has its old beam" in error
    assert holds(board.emulator.hardware, cn0566, 2)


def test_nothing_is_claimed_of_a_latch_that_the_driver_took_and_lost(ttdc, cn0566, saved, board):
    tamper(daemon(board), lambda data, honest: b"9\n" if b"0x28 " in data else honest())
    for command in ("flash", "readback"):
        said = ttdc(command, saved(cn0566), "--port", board.port).out
        assert said.endswith("the chips' registers, but not their latch, which cannot be read\n")
    assert not holds(board.emulator.hardware, cn0566, 0)


@pytest.mark.parametrize(
    ("trigger", "answer", "said"),
    [
        (b"0x15 ", b"%d\n" % -errno.EIO, "could not write register 0x15 of BEAM0: error 5 (EIO)"),
        (b"DEBUG", b"%d\n" % -errno.ENOENT, "debugfs"),
        (b"0x28 ", b"%d\n" % -errno.EIO, "is in an unknown state"),
        (b"0x28 ", b"3\n", "only part"),
        (b"READ", b"5\nhello\n", "'hello'"),
        (b"PRINT", b"HTTP/1.1 400 Bad Request\r\n", "not iiod"),
        (b"PRINT", b"4\n<a>b\n", "not iiod"),
        (b"PRINT", b"999999999\n", "not iiod"),
    ],
)
def test_a_daemon_that_fails_is_no_link(ttdc, cn0566, saved, board, trigger, answer, said):
    tamper(daemon(board), lambda data, honest: answer if trigger in data else honest())
    assert said in ttdc("flash", saved(cn0566), "--port", board.port, status=4).err


@pytest.mark.parametrize(
    ("trigger", "answer", "said"),
    [(b"0x28 ", b"", "does not answer"), (b"PRINT", b"50\n<context", "middle of an answer")],
)
def test_a_daemon_that_falls_silent_is_no_link(cn0566, monkeypatch, trigger, answer, said):
    monkeypatch.undo()  # the real time-outs, on simulated time
    rig = Rig(cn0566, Faults(), protocol="iio")
    tamper(rig.device, lambda data, honest: answer if trigger in data else honest())
    with pytest.raises(LinkError, match=said):
        rig.flash(0)


def test_after_a_restart_the_chips_are_found_again_under_their_new_ids(cn0566, board):
    restarts = [1]

    def restart_at_the_first_latch(data, honest):
        if b"0x28 " in data and restarts:
            drivers = daemon(board).drivers
            daemon(board).drivers = dict(zip(drivers, reversed(drivers.values()), strict=True))
            raise ConnectionResetError(restarts.pop())
        return honest()

    tamper(daemon(board), restart_at_the_first_latch)
    flash_image(cn0566, board.port, beam=2)
    assert not restarts
    assert holds(board.emulator.hardware, cn0566, 2)


def test_it_connects_to_the_given_address_alone(cn0566, board, monkeypatch):
    asked, create = [], socket.create_connection
    monkeypatch.setattr(socket, "create_connection", lambda to, *_: asked.append(to) or create(to))
    with connect(cn0566, board.port) as link:
        link.set_beam(0)
    with pytest.raises(LinkError, match="closed"):
        link.set_beam(0)
    assert asked == [("127.0.0.1", int(board.port.rpartition(":")[2]))]


def test_a_port_where_nothing_listens_is_no_link(ttdc, cn0566, saved):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        port = f"ip:127.0.0.1:{ours.getsockname()[1]}"
        assert "nothing listens" in ttdc("flash", saved(cn0566), "--port", port, status=4).err


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("ip:phaser.local", ("phaser.local", 30431)),
        ("IP:127.0.0.1:99", ("127.0.0.1", 99)),
        ("ip:[::1]:99", ("::1", 99)),
        ("ip:fe80::1%eth0", ("fe80::1%eth0", 30431)),
        *(
            (bad, None)
            for bad in ("ip:", "ip::99", "ip:a:0", "ip:a:65536", "ip:a:b", "ip://a", "ip:a b")
        ),
    ],
)
def test_addresses(url, address):
    if address:
        assert parse_address(url) == address
    else:
        with pytest.raises(InputError, match="names no host"):
            parse_address(url)


def test_what_iio_cannot_serve_is_refused_unopened(ttdc, cn0566, chained, addressed, saved, board):
    for image, flags, said in [
        (chained, ("--port", board.port), "shift register"),
        (addressed, ("--port", board.port), "no `iio_label`"),
        (cn0566, ("--port", board.port, "--protocol", "serprog"), "socket://"),
        (cn0566, ("--port", "no-such-port", "--protocol", "iio"), "needs an address"),
        (cn0566, ("--protocol", "iio"), "--port ip:HOST"),
    ]:
        assert said in ttdc("flash", saved(image), *flags, status=2).err
    assert (
        "no `iio_label`"
        in ttdc("emulate", "--image", saved(addressed), "--protocol", "iio", status=2).err
    )


def test_iio_reg_reads_what_we_flash_and_we_read_what_it_writes(cn0566, board):
    need("iio_reg")

    def iio_reg(*words):
        return run("iio_reg", "-u", board.port, *words)

    with connect(cn0566, board.port) as link:  # it stays open, as beside pyadi-iio
        link.set_beam(2)
        for _, select, (_, register, value) in traffic(cn0566, 2)[1:24:4]:
            assert int(iio_reg(f"BEAM{select}", hex(register)).split()[-1], 16) == value
        for _, select, (_, register, value) in traffic(cn0566, 0):
            iio_reg(f"BEAM{select}", hex(register), hex(value))
        assert link.read_back()[0].beam == 0
    assert board.angle == -20
