"""What the host reports over IIO is true, whatever the network and the chips do."""

import random
from collections import Counter

import pytest
from cables import Rig, holds, short_and_long
from ttdsim.serial.faults import Faults, FaultyLink

from ttdcompiler import LinkError, MismatchError
from ttdcompiler.link.script import Holds


def shake(driver, draw, chance):
    """Words are lost or damaged on the SPI wires, and another client moves the register pointer.

    The latch is spared: it cannot be read, so its loss is beyond any host.
    """
    write, read = driver.write, driver.read

    def shaky_write(value):
        if driver.register == 0x28 or draw.random() >= chance():
            write(value)
        elif draw.random() < 0.5:
            write(value ^ 1 << draw.randrange(8))

    def shaky_read():
        if draw.random() < chance():
            driver.register = 0x2E
        return read()

    driver.write, driver.read = shaky_write, shaky_read


@pytest.mark.parametrize("flashes", short_and_long(80, 1000))
def test_the_host_never_lies(cn0566, flashes):
    draw, claims, rate = random.Random(0), Counter(), 0
    rig = Rig(cn0566, Faults(), protocol="iio")
    for driver in rig.device.drivers.values():
        shake(driver, draw, lambda: 20 * rate)
    rig.flash(0)
    for _ in range(flashes):
        rate, beam, latches = (
            draw.choice([0, 1e-4, 3e-4, 2e-3]),
            draw.randrange(3),
            rig.hardware.latches,
        )
        rig.cable.faults = Faults(*(5 * rate * draw.random() for _ in range(4)), reset=rate)
        # The latches are the last 108 of the 3,663 bytes that the host sends.
        count = draw.choice([draw.randrange(3663), draw.randrange(3555, 3663)])
        rig.cable.cut = draw.choice(
            [None, (count, LinkError("unplugged")), (count, KeyboardInterrupt())]
        )
        try:
            rig.flash(beam)
            assert rig.client.holds is Holds.NEW
            assert holds(rig.hardware, cn0566, beam)
        except (LinkError, MismatchError, KeyboardInterrupt):
            assert rig.client.holds is not Holds.NEW
        if rig.client.holds is Holds.OLD:
            assert rig.hardware.latches == latches
        claims[rig.client.holds] += 1
    print({claim.value: count for claim, count in claims.items()})
    assert min(claims[claim] for claim in Holds) > flashes / 30, claims


@pytest.mark.parametrize("flashes", short_and_long(20, 400))
def test_no_wrong_word_is_latched_even_on_a_network_that_delivers_damaged_bytes(cn0566, flashes):
    """TCP never does. Only damage to the latch command itself could then go unseen."""
    rig, done = Rig(cn0566, Faults(drop=5e-5, flip=5e-5, repeat=5e-5), protocol="iio"), 0
    rig.cable.kind = FaultyLink
    latches = [("main", select, b"\x00\x28\x01") for select in (0, 1)]
    for beam in rig.successes(flashes):
        held = holds(rig.hardware, cn0566, beam)
        assert held or rig.latched[-2:] != latches
        done += held
    print(f"{done} of {flashes} flashes succeeded")
    assert done > 0.7 * flashes
