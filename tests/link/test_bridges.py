"""serprog and SPIDriver bridges, over pseudo-terminals."""

import binascii
import subprocess
from unittest import mock

import pytest
import serial
import spidriver
from boards_on_ports import emulated
from cables import holds
from peers import board_of
from support import BAND, need, traffic

from ttdcompiler import compile_design

pytestmark = pytest.mark.usefixtures("patience")
BRIDGES = ["serprog", "spidriver"]


def makers_client(port):
    """The spidriver package, with more than its one second for a busy machine to answer."""
    opened = serial.Serial(port, 460800, timeout=60)
    with mock.patch.object(serial, "Serial", return_value=opened):
        return spidriver.SPIDriver(port)


def on_selects(*selects, **bus):
    layers = [
        {"name": f"l{select}", "kind": "delay", "fanout": 2, "bits": 5, "step": "5 ps", "select": select}
        for select in selects
    ]  # fmt: skip
    board = {"bus": [{"name": "spi", **bus}], "layer": layers}
    return compile_design(board=board, angle=[-20, 30], carrier=4e9, bandwidth=1e8, max_loss=60, method="fast")  # fmt: skip


@pytest.mark.parametrize(
    ("protocol", "latch"), [("serprog", "13030000000000002801"), ("spidriver", "73c2002801")]
)
def test_bridges_read_the_chips_back_before_they_latch(ttdc, cn0566, saved, protocol, latch):
    with emulated(cn0566, protocol=protocol) as board:
        flags = (saved(cn0566), "--port", board.port, "--protocol", protocol)
        result = ttdc("flash", *flags, "--beam", 2, "--startup", "--trace")
        assert "verified: the chips' registers, but not their latch" in result.out
        assert f"> {bytes.fromhex(latch).hex(' ').upper()}" in result.err
        assert board.angle == 35
        said = ttdc("readback", *flags).out
        assert "has beam 2; verified: the chips' registers, but not their latch" in said

        board.emulator.hardware.answer = lambda bus, select, sent: (
            b"\xff" * len(sent)
        )  # no MISO wire
        assert "nothing was latched" in ttdc("flash", *flags, status=5).err
        assert board.angle == 35
        assert "not the chips" in ttdc("flash", *flags, "--no-verify").out
        assert board.angle == -20


@pytest.mark.parametrize("protocol", ["serprog", "spidriver"])
def test_a_long_chain_crosses_a_bridge_under_one_select(ttdc, chained, saved, protocol):
    with emulated(chained, protocol=protocol) as board:
        flags = (saved(chained), "--port", board.port, "--protocol", protocol)
        assert "not the chips" in ttdc("flash", *flags).out
        assert board.transfers() == traffic(chained, 0)
        assert "cannot be read" in ttdc("readback", *flags, status=2).err


@pytest.mark.parametrize("protocol", BRIDGES)
def test_three_selects_are_set_and_the_chips_that_can_be_are_read(ttdc, addressed, saved, protocol):
    with emulated(addressed, protocol=protocol) as board:
        flags = (saved(addressed), "--port", board.port, "--protocol", protocol)
        said = ttdc("flash", *flags, "--beam", 1).out
        assert "verified: the registers of 8 of the 13 chips, but not their latch" in said
        assert "; for the rest, only " in said
        assert holds(board.emulator.hardware, addressed, 1)
        assert "has beam 1" in ttdc("readback", *flags).out


@pytest.mark.parametrize("protocol", BRIDGES)
@pytest.mark.parametrize(
    ("selects", "bus"), [((0, 1), {"latch_select": 2}), ((2, 1), {}), ((7,), {})]
)
def test_each_frame_goes_under_its_own_select(ttdc, saved, protocol, selects, bus):
    image = on_selects(*selects, **bus)
    with emulated(image, protocol=protocol) as board:
        ttdc("flash", saved(image), "--port", board.port, "--protocol", protocol, "--beam", 1)
        assert board.transfers()[-len(image.transfers) :] == traffic(image, 1)
        assert holds(board.emulator.hardware, image, 1)


@pytest.mark.parametrize(("selects", "said"), [((0,), "command 0x16"), ((0, 1), "no select 2")])
def test_a_serprog_bridge_with_too_few_selects_is_refused_untouched(
    ttdc, addressed, saved, selects, said
):
    with emulated(on_selects(*selects), protocol="serprog") as board:
        flags = ("--port", board.port, "--protocol", "serprog")
        assert said in ttdc("flash", saved(addressed), *flags, status=2).err
        assert board.transfers() == []


def test_a_serprog_bridge_that_was_left_on_another_select_is_put_back(ttdc, saved):
    both, first = on_selects(0, 1), on_selects(0)
    with emulated(both, protocol="serprog") as board:
        for image in (both, first):
            ttdc("flash", saved(image), "--port", board.port, "--protocol", "serprog")
        assert board.transfers()[-1:] == traffic(first, 0)


def test_a_and_b_are_left_alone_where_they_are_no_selects(ttdc, chained, saved):
    with emulated(chained, protocol="spidriver") as board:
        ttdc("flash", saved(chained), "--port", board.port, "--protocol", "spidriver")
    assert board.emulator.devices["main"].feed(b"?").split()[6:9] == [b"0", b"0", b"1"]


@pytest.mark.parametrize(("needed", "left_in"), [(0, 1), (3, 0)])
def test_a_spidriver_2_is_given_its_mode(ttdc, saved, needed, left_in):
    image = on_selects(0, mode=needed)
    with emulated(image, protocol="spidriver") as board:
        bridge = makers_client(board.port)
        bridge.setmode(left_in)
        bridge.getstatus()
        assert bridge.mode == left_in
        bridge.ser.close()
        ttdc("flash", saved(image), "--port", board.port, "--protocol", "spidriver")
        assert board.transfers() == traffic(image, 0)


def test_a_spidriver_1_serves_mode_0_alone(ttdc, saved):
    with emulated(on_selects(0), protocol="spidriver") as board:
        board.emulator.devices["main"].model = 1
        flags = ("--port", board.port, "--protocol", "spidriver", "--trace")
        assert "mode 3" in ttdc("flash", saved(on_selects(0, mode=3)), *flags, status=2).err
        assert board.transfers() == []
        assert "> 6D" not in ttdc("flash", saved(on_selects(0)), *flags).err


def test_a_board_that_needs_more_than_the_bridge_has_is_refused_unopened(ttdc, two_buses, saved):
    flags = ("--port", "no-such-port", "--protocol")
    for image, protocol, said in [
        (on_selects(0, 1, 2, 3), "spidriver", "needs 4 selects"),
        (on_selects(0, mode=2), "serprog", "needs SPI mode 2"),
        (two_buses, "serprog", "needs 2 data lines"),
    ]:
        assert said in ttdc("flash", saved(image), *flags, protocol, status=2).err
    long = compile_design(board=board_of((4200, 8)), angle=0, method="fast", **BAND)
    assert "4200 bytes" in ttdc("flash", saved(long), *flags, "serprog", status=2).err


def test_flashrom_accepts_the_serprog_emulator(chained):
    need("flashrom")
    with emulated(chained, protocol="serprog") as board:
        command = [
            "flashrom",
            "-p",
            f"serprog:dev={board.port}:115200,spispeed=1M",
            "-c",
            "W25X10",
            "-V",
        ]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert 'Programmer name is "ttdsim"' in result.stdout
        assert "No EEPROM/flash device found" in result.stdout
        assert board.transfers()[0][2].startswith(b"\x9f")  # its JEDEC probe reached the bus


def test_the_spidriver_package_steers_the_emulator(cn0566):
    with emulated(cn0566, protocol="spidriver") as board:
        bridge = makers_client(board.port)
        crc = bridge.ccitt_crc
        bridge.seta(1)
        for _, select, data in [*traffic(cn0566, 2), ("main", 0, b"\x00\x00\x18")]:
            bridge.seta(0) if select else bridge.sel()
            bridge.write(data)
            bridge.seta(1) if select else bridge.unsel()
            crc = binascii.crc_hqx(data, crc)
        bridge.getstatus()
        assert (bridge.ccitt_crc, bridge.cs) == (crc, 1)
        assert board.angle == 35
        bridge.sel()
        assert bridge.writeread(b"\x80\x14\x00")[2] == traffic(cn0566, 2)[1][2][2]
        bridge.unsel()
        bridge.ser.close()
