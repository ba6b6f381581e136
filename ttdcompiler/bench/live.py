"""A rig with a real link: flash a beam, let it settle, and read."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.bench.meters.answers import NotANumber
from ttdcompiler.bench.meters.readers import run_command
from ttdcompiler.bench.rig import BenchError, Reading
from ttdcompiler.image.setting import Setting
from ttdcompiler.link.connection import Connection
from ttdcompiler.spec.designs.probe import Probe

_TRIES = 3  # for a reading that is not a number


class Mover:
    """Gets the probe to where it is needed: by a command, by a function, or by asking."""

    def __init__(self, how: str | Callable[[str], object] | None, stands_at: Probe | None) -> None:
        self._how, self._stands_at = how, stands_at

    def move_to(self, probe: Probe) -> None:
        if probe == self._stands_at:
            return
        if isinstance(self._how, str):
            run_command(self._how, "--move", {"TTDC_PROBE": probe.as_flag()}, None)
        elif self._how:
            self._how(probe.as_flag())
        else:
            print(f"Move the probe to {probe}, and press Enter.", file=sys.stderr, flush=True)
            if not _answered():
                raise InputError(
                    f"--probe: nobody said that the probe is at {probe}; run this at a terminal, "
                    "or give --move COMMAND, or one --resource or --reader for each probe"
                )
        self._stands_at = probe


def _answered() -> bool:
    try:
        return bool(sys.stdin and sys.stdin.readline())
    except (OSError, ValueError):
        return False


class LiveRig:
    """`meters` has one for each probe. Without a `mover`, every probe is in place."""

    is_live = True

    def __init__(
        self,
        connection: Connection,
        probes: Sequence[Probe],
        meters: Sequence[Callable[[], Reading]],
        frequencies: Floats,
        *,
        is_complex: bool,
        mover: Mover | None,
        settle_s: float,
        startup: bool,
        verify: bool,
    ) -> None:
        self.frequencies, self.is_complex, self.retaken = frequencies, is_complex, 0
        self._connection, self._probes, self._meters = connection, probes, meters
        self._mover, self._settle_s, self._startup, self._verify = mover, settle_s, startup, verify

    def take(self, beams: Sequence[Setting], probe: int) -> Iterator[Reading]:
        if self._mover:
            self._mover.move_to(self._probes[probe])
        held = None
        for beam in beams:
            if beam is not held:
                self.hold(held := beam)
                time.sleep(self._settle_s)
            yield self._read(self._meters[probe])

    def hold(self, beam: Setting) -> None:
        try:
            self._connection.set_wire(
                beam.wire, beam.codes, startup=self._startup, verify=self._verify
            )
        except (LinkError, MismatchError) as error:
            cause = str(error).split("\n")[0]  # the session says what the board is left in
            raise type(error)(f"a flash failed: {cause}") from None
        except KeyboardInterrupt:
            raise KeyboardInterrupt from None  # likewise
        self._startup = False

    def _read(self, meter: Callable[[], Reading]) -> Reading:
        for _ in range(_TRIES):
            try:
                return meter()
            except NotANumber:
                self.retaken += 1
        raise BenchError(
            f"no signal: the reading was not a number, {_TRIES} times in a row\n"
            "Check that the source is on, and that the sensor is connected and in its range."
        )
