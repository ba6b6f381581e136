"""ADAR1000s on one select share a data line, and a write to chip 0's register 0 reaches all."""

import pytest
from cables import Rig, holds
from ttdsim.serial.faults import Faults

from ttdcompiler import compile_design
from ttdcompiler.spec.reading.library import read_board


def adar1000s(*addresses, stored_by_first_release=False):
    chips = [
        {"layer": "x", "address": address, "feeds": list(range(4 * k, 4 * k + 4))}
        for k, address in enumerate(addresses)
    ]
    layer = {"name": "x", "part": "adar1000", "fanout": 4 * len(chips)}
    table = read_board({"layer": [layer], "chip": chips}).as_table()
    if stored_by_first_release:
        for key in ("broadcast_register", "part"):
            del table["layer"][0][key]
    return compile_design(board=table, angle=[-20, 30], carrier=1e10, bandwidth=1e8, method="fast")


def outputs_on_at_each_read(rig):
    """Replays the traffic by the Linux driver's account of the chip, with all four fitted."""
    on = {0, 1, 2, 3}  # as an interrupted read may have left them
    for _, _, (head, register, value) in (frame for frame in rig.latched if frame[2]):
        chip = head >> 5 & 3
        if head & 0x80:
            yield chip, set(on)
        elif (head & 0x1F, register) == (0, 0):
            reached = {chip} if chip else {0, 1, 2, 3}
            on = on | reached if value == 0x18 else on - reached
    assert not on


@pytest.mark.parametrize("protocol", ["serprog", "spidriver"])
@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("addresses", [(0, 1, 2, 3), (0,), (2, 0), (3, 1)])
def test_only_the_chip_that_is_read_has_its_output_on(addresses, old, protocol):
    image = adar1000s(*addresses, stored_by_first_release=old)
    rig = Rig(image, Faults(), protocol=protocol)
    assert rig.flash(1).startswith("the chips' registers")
    reads = list(outputs_on_at_each_read(rig))
    assert len(reads) == 12 * len(addresses)
    assert all(on == {chip} for chip, on in reads)
    assert holds(rig.hardware, image, 1)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    ("frames", "clashes"),
    [
        (["000018", "200018"], True),  # every chip on at once
        (["000018"], True),  # the broadcast alone
        (["000018", "200000"], False),
    ],
)
def test_the_simulated_chips_clash_unless_the_broadcast_is_undone(frames, clashes, old):
    hardware = Rig(adar1000s(0, 1, stored_by_first_release=old), Faults()).hardware
    for frame in ["00143f", *frames]:
        hardware.transfer("main", 0, bytes.fromhex(frame))
    value = hardware.answer("main", 0, bytes.fromhex("801400"))[2]
    assert (value != 0x3F) == clashes
