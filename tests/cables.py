"""Host and board joined in memory, on simulated time."""

from collections import deque

import numpy as np
import pytest
from boards_on_ports import recording
from ttdsim.serial.faults import FaultyConnection, FaultyLink
from ttdsim.serial.iiod import Iiod

from ttdcompiler import LinkError, MismatchError
from ttdcompiler.emulator.controllers import Emulator
from ttdcompiler.link.channel import Channel
from ttdcompiler.link.connection import beam_of
from ttdcompiler.link.plan import plan_clients
from ttdcompiler.link.script import Heard

BYTE_S = 10 / 115200
LATENCY_S = 1e-3  # each way


class Cable(Channel):
    """Replies stay in order, and outlive the host program that asked for them."""

    def __init__(self, link):
        self.link, self.now, self.replies = link, 0.0, deque()
        self.sent = self.round_trips = 0
        self.cut = None  # (bytes still to pass, what is raised then)

    def run(self, script):
        self.started = self.now
        return super().run(script)

    def close(self):
        pass

    def _perform(self, step):
        assert self.now - self.started < 120, "the host hangs"
        start, data = self.now, step.send
        if self.cut and len(data) >= self.cut[0]:
            (count, error), self.cut = self.cut, None
            self.deliver(data[:count])
            raise error
        if data:
            self.cut = self.cut and (self.cut[0] - len(data), self.cut[1])
            self.deliver(data)
        if self.replies and self.replies[0][0] <= start + step.listen_s:
            arrival, reply = self.replies.popleft()
            self.now = max(self.now, arrival)
            return Heard(reply, self.now - start)
        self.now = start + step.listen_s
        return Heard(b"", step.listen_s)

    def deliver(self, data):
        self.sent, self.round_trips = self.sent + len(data), self.round_trips + 1
        reply, delay = self.link.feed(data)
        if reply:
            self.replies.append(
                (self.now + 2 * LATENCY_S + len(data + reply) * BYTE_S + delay, reply)
            )


class Network(Cable):
    """A new connection gets a session of its own, and none of the old one's replies."""

    def __init__(self, daemon, faults):
        self.daemon, self.faults, self.connections, self.kind = daemon, faults, 0, FaultyConnection
        super().__init__(None)
        self.reconnect()

    def reconnect(self):
        self.connections += 1
        self.link = self.kind(self.daemon.session(), self.faults, seed=self.connections)
        self.replies.clear()

    def _perform(self, step):
        if step.reconnect:
            self.reconnect()
        try:
            return super()._perform(step)
        except ConnectionResetError:
            raise LinkError("reset") from None


class Rig:
    def __init__(self, image, faults, *, protocol=None, stored=False):
        self.image, self.protocol = image, protocol
        emulator = Emulator(image.job.board, image=image if stored else None, protocol=protocol)
        self.device, self.latched = next(iter(emulator.devices.values())), recording(emulator)
        self.hardware = emulator.hardware
        if isinstance(self.device, Iiod):
            self.cable = Network(self.device, faults)
        else:
            self.cable = Cable(FaultyLink(self.device, faults, seed=1))

    def connect(self):
        if isinstance(self.cable, Network):
            self.cable.reconnect()
        (self.client,) = plan_clients(self.image, protocol=self.protocol).values()
        self.cable.run(self.client.greet())

    def beam(self, index):
        return beam_of(self.image, self.client.unit, index)

    def set_beam(self, beam):
        return self.cable.run(self.client.set_beam(self.beam(beam), startup=False, verify=True))

    def flash(self, beam):
        self.connect()
        return self.set_beam(beam)

    def successes(self, flashes):
        """Flashes the image's beams in turn, and yields each for which the host claims success."""
        for attempt in range(flashes):
            beam = attempt % self.image.beams
            try:
                self.flash(beam)
            except (LinkError, MismatchError):
                continue
            yield beam

    def true_successes(self, flashes):
        """Their share of the flashes. A false one fails the test."""
        held = [holds(self.hardware, self.image, beam) for beam in self.successes(flashes)]
        assert all(held)
        print(f"{len(held)} of {flashes} flashes succeeded")
        return len(held) / flashes


def short_and_long(short, long):
    """A count for `make test`, and a larger one for `make campaigns`."""
    return [short, pytest.param(long, marks=pytest.mark.campaign)]


def holds(hardware, image, beam):
    """Whether the simulated switches are where the beam's codes say."""
    for name, codes in image.codes.items():
        switches = hardware.switches(name)
        held = switches.closed[0] @ 2 ** np.arange(switches.closed.shape[2])
        if switches.unset.any() or switches.garbled.any() or (held != codes[beam].ravel()).any():
            return False
    return True
