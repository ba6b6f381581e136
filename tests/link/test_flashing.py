"""`ttdc flash` and its kin, over pseudo-terminals."""

import errno
import re
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import serial
from boards_on_ports import emulated
from peers import board_of
from support import BAND, EXAMPLES, traffic

import ttdcompiler
from ttdcompiler import LinkError, MismatchError, compile_design, connect
from ttdcompiler.emulator.controllers import Emulator
from ttdcompiler.link import plan, script
from ttdcompiler.link import port as port_module

pytestmark = pytest.mark.usefixtures("patience")


def test_the_whole_loop_as_a_user_runs_it(ttdc, chained, saved):
    command = [sys.executable, "-m", "ttdcompiler", "emulate", "--board", "paper-8x4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = emulator.stdout.readline().strip()
            assert "restarted" in ttdc("readback", saved(chained), "--port", port, status=5).err
            result = ttdc("flash", saved(chained), "--port", port, "--beam", 3, "--trace")
            assert "verified: the controller's copy" in result.out
            assert "\n> 00" in result.err
            assert "chain 0 points at +23.0 deg" in emulator.stdout.readline()
            assert (
                ttdc("readback", saved(chained), "--port", port, "--json").json["controllers"][0][
                    "beam"
                ]
                == 3
            )
            assert (
                "holds beam 3"
                in ttdc("readback", saved(chained), "--port", port, "--beam", 1, status=5).err
            )
        finally:
            emulator.send_signal(signal.SIGTERM)
        assert emulator.wait(30) == 0


def test_a_sweep_visits_every_beam_and_starts_up_once(ttdc, cn0566, saved):
    with emulated(cn0566, stored=True) as board:
        ttdc("flash", saved(cn0566), "--port", board.port, "--sweep", "--dwell", "1ms", "--startup")
        assert board.transfers()[18:] == [t for beam in range(3) for t in traffic(cn0566, beam)]


@pytest.mark.parametrize("answer", [b"\x01", b"\x00abcd"], ids=["unknown command", "another"])
def test_firmware_with_another_start_up_is_not_asked_to_send_it(ttdc, addressed, saved, answer):
    with emulated(addressed) as board:
        flash, device = (
            ("flash", saved(addressed), "--port", board.port),
            board.emulator.devices["main"],
        )
        ttdc(*flash, "--startup")
        sent, execute = board.transfers(), device._execute
        device._execute = lambda command, payload: (
            answer if command == 6 else execute(command, payload)
        )
        assert "upload new firmware" in ttdc(*flash, "--startup", status=5).err
        assert board.transfers() == sent
        ttdc(*flash)


def test_the_api_keeps_the_port_open_and_to_itself(cn0566):
    with emulated(cn0566) as board:
        with connect(cn0566, board.port) as link:
            for beam in (2, 0):
                link.set_beam(beam)
                assert link.read_back()[0].beam == beam
            with pytest.raises(LinkError, match="busy"):
                connect(cn0566, board.port)
        ttdcompiler.flash_image(cn0566, board.port, beam=1)
        assert board.transfers()[-26:] == traffic(cn0566, 1)


def test_an_open_connection_takes_a_beam_that_its_image_lacks(cn0566, chained):
    other = compile_design(board="cn0566", angle=12)
    codes = {name: codes[0] for name, codes in other.codes.items()}
    with emulated(cn0566, stored=True) as board, connect(cn0566, board.port) as link:
        link.set_wire(other.wire[0], codes)
        with pytest.raises(ttdcompiler.InputError, match="do not fit"):
            link.set_wire(chained.wire[0], codes)
        assert board.transfers() == traffic(other, 0)


def test_any_pyserial_url_serves(cn0566):
    device = Emulator(cn0566.job.board).devices["main"]

    def serve():
        with server.accept()[0] as connection:
            while data := connection.recv(4096):
                connection.sendall(device.feed(data))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        ttdcompiler.flash_image(cn0566, f"socket://127.0.0.1:{server.getsockname()[1]}")
    assert not list(device.hardware.complaints())


def test_wrong_boards_and_bad_images_are_refused_before_anything_changes(
    ttdc, chained, cn0566, saved
):
    failed = compile_design(board="cn0566", angle=-30, max_loss=0)
    with emulated(cn0566) as board:
        flash = ("flash", saved(chained), "--port", board.port)
        error = ttdc(*flash, "--force", status=5).err
        assert "another board" in error
        assert "still has its old beam" in error
        ttdc(*flash, "--beam", 5, status=2)
        path = saved(cn0566)
        path.write_text(path.read_text().replace('"wire":"00', '"wire":"01'))
        assert "checksum" in ttdc(*flash, "--force", status=2).err
        saved(failed)
        ttdc(*flash, status=3)
        assert board.transfers() == []
        ttdc(*flash, "--force")


def test_calibrating_or_confirming_a_sign_needs_no_new_firmware(cn0566):
    table = cn0566.job.board.as_table() | {"name": "mine", "fault": [{"antenna": 1}], "max_loss": 2}
    table["layer"][0]["sense"] = "lag"
    with emulated(cn0566) as board:
        ttdcompiler.flash_image(compile_design(board=table, angle=5), board.port)
        table["chip"][0]["feeds"].reverse()
        with pytest.raises(MismatchError):
            connect(compile_design(board=table, angle=5), board.port)


def test_a_dry_run_shows_the_traffic_and_opens_nothing(ttdc, cn0566, saved):
    frames = ttdc("flash", saved(cn0566), "--port", "no-such-port", "--dry-run", "--json").json[
        "frames"
    ]
    assert [bytes.fromhex(frame["bytes"]) for frame in frames] == [t[2] for t in traffic(cn0566, 0)]


def test_port_troubles_get_their_cause_and_mend(ttdc, cn0566, saved, monkeypatch):
    monkeypatch.setattr(script, "SLACK_S", 0.001)
    flash = ("flash", saved(cn0566))
    assert "ttdc ports" in ttdc(*flash, status=2).err
    assert "no such port" in ttdc(*flash, "--port", "no-such-port", status=4).err
    Path("plain").write_text("mine")
    assert "not a usable serial port" in ttdc(*flash, "--port", "plain", status=4).err
    assert Path("plain").read_text() == "mine"
    assert "no answer" in ttdc(*flash, "--port", "loop://", status=4).err

    def forbidden(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", forbidden)
    assert "dialout" in ttdc(*flash, "--port", "x", status=4).err


@pytest.mark.parametrize(
    ("cause", "said"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "busy"),
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "busy"),
        ("PermissionError(13, 'アクセスが拒否されました。', None, 5)", "busy"),
        ('PermissionError(13, "L\'accès (refusé), 2)", None, 32)', "busy"),
        ("FileNotFoundError(2, '系统找不到指定的文件。', None, 2)", "no such port"),
        ("OSError(22, 'Das Zeitlimit wurde erreicht.', None, 121)", "not a usable serial port"),
    ],
)
def test_windows_errors_are_known_by_number_in_any_language(cn0566, monkeypatch, cause, said):
    def refuse(*_, **__):
        raise serial.SerialException(f"could not open port 'COM3': {cause}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(LinkError, match=said):
        connect(cn0566, "COM3")


def test_a_profile_may_match_exactly_one_port(monkeypatch):
    image = compile_design(board=board_of((4, 4), link={"usb": "2341:0043"}), angle=10, **BAND)
    with emulated(image) as ours, emulated(image) as other:
        found = [port_module.PortInfo(other.port, "", "1a86:7523", None)]
        monkeypatch.setattr(plan, "list_ports", lambda: found)
        with pytest.raises(LinkError, match="0 ports match"):
            connect(image)
        found.append(port_module.PortInfo(ours.port, "", "2341:0043", None))
        ttdcompiler.flash_image(image)
        assert (len(ours.transfers()), len(other.transfers())) == (1, 0)


def test_each_panel_goes_to_its_own_port_and_a_failure_reports_them_all(ttdc, saved):
    image = compile_design(EXAMPLES / "distributed.toml", method="fast")
    with emulated(image) as boards:
        ports = [word for pair in boards.ports.items() for word in ("--port", "=".join(pair))]
        assert "'west'" in ttdc("flash", saved(image), *ports[:4], status=2).err
        ttdc("flash", saved(image), *ports)
        assert boards.transfers() == traffic(image, 0)
        east = boards.emulator.devices["east"]
        feed = east.feed
        east.feed = lambda data: re.sub(rb"#0X\w+", b"#0X" + b"0" * 64, feed(data))
        error = ttdc("flash", saved(image), *ports, status=5).err
    assert f"main on {boards.ports['main']} has the new beam" in error
    assert f"east on {boards.ports['east']} is in an unknown state" in error
    assert f"west on {boards.ports['west']} still has its old beam" in error


def test_the_opensourceris_is_set_and_read_back_in_its_own_words(ttdc, saved):
    image, sent = compile_design(EXAMPLES / "opensourceris.toml"), bytearray()
    with emulated(image) as board:
        with connect(
            image, board.port, trace=lambda way, data: sent.extend(data * (way == ">"))
        ) as link:
            link.set_beam(1)
        pattern = image.frames(1)[0].data.hex().upper()
        assert sent.decode() == f"?SerialNo\n!0x{pattern}\n?Pattern\n"
        assert "has beam 1" in ttdc("readback", saved(image), "--port", board.port).out
    device = board.emulator.devices["main"]
    assert device.feed(b"!0x" + b"0" * 64 + b"\r\n!0x12\n") == b""
    assert device.feed(b"!Reset\n").endswith(b"#READY!\n")
