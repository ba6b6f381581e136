"""flashrom's serprog protocol, as a Raspberry Pi Pico with pico-serprog speaks it."""

from enum import IntEnum

from ttdcompiler.base.errors import LinkError, MismatchError
from ttdcompiler.link.bridge import BridgeClient, BridgeFault
from ttdcompiler.link.script import Script, pause

_ACK, _NAK = b"\x06", b"\x15"
_SPI_BUS = b"\x08"
_SYNC_TRIES = 12


class _Command(IntEnum):
    VERSION = 0x01
    COMMAND_MAP = 0x02
    LONGEST_WRITE = 0x08
    SYNC = 0x10
    SET_BUS = 0x12
    SPI = 0x13
    SET_CLOCK = 0x14
    SET_DRIVERS = 0x15


class SerprogClient(BridgeClient):
    bridge = "a serprog bridge"
    confirms = "that the bridge acknowledged every frame"
    longest_frame = 4096  # pico-serprog's buffer, which it does not check

    def greet(self) -> Script[None]:
        yield from self._synchronize()
        if (yield from self._command(_Command.VERSION, reply=2)) != b"\x01\x00":
            raise MismatchError("the bridge does not speak serprog version 1; update its firmware")
        known = int.from_bytes((yield from self._command(_Command.COMMAND_MAP, reply=32)), "little")
        if not known >> _Command.SPI & 1:
            raise MismatchError("this serprog device has no SPI; use one that has")
        if known >> _Command.LONGEST_WRITE & 1:
            longest = yield from self._command(_Command.LONGEST_WRITE, reply=3)
            self.longest_frame = min(
                self.longest_frame, int.from_bytes(longest, "little") or 1 << 24
            )
            self.check_frame_length()
        clock = int(self.line.bus.clock).to_bytes(4, "little")
        for command, argument, reply in (
            (_Command.SET_BUS, _SPI_BUS, 0),
            (_Command.SET_CLOCK, clock, 4),
            (_Command.SET_DRIVERS, b"\x01", 0),
        ):
            if known >> command & 1:
                yield from self._command(command, argument, reply)

    def transfer(self, sent: bytes, read: int = 0) -> Script[bytes]:
        lengths = len(sent).to_bytes(3, "little") + read.to_bytes(3, "little")
        return (yield from self._command(_Command.SPI, lengths + sent, read))

    def confirm(self) -> Script[None]:
        """Each transfer had its ACK. A sync shows that both ends still count bytes alike."""
        if (yield from self._exactly(bytes([_Command.SYNC]), 2)) != _NAK + _ACK:
            raise BridgeFault("the bridge lost step with the host; check the cable")

    def _synchronize(self) -> Script[None]:
        for _ in range(_SYNC_TRIES):
            yield from pause(0.05, bytes(8))
            if (yield from self._exactly(bytes([_Command.SYNC]), 2)) == _NAK + _ACK:
                return
        raise LinkError("no serprog bridge answers; check the port, or plug the bridge in again")

    def _command(self, command: _Command, argument: bytes = b"", reply: int = 0) -> Script[bytes]:
        answer = yield from self._exactly(bytes([command]) + argument, 1 + reply)
        if not answer or not answer.startswith(_ACK) or len(answer) != 1 + reply:
            raise BridgeFault(f"the bridge did not acknowledge {command.name}; check the cable")
        return answer[1:]
