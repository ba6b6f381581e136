"""flashrom's serprog protocol, as a Raspberry Pi Pico with pico-serprog speaks it."""

import struct
from enum import IntEnum

from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.image.units import Unit
from ttdcompiler.link.bridge import USE_OUR_FIRMWARE, BridgeClient, BridgeFault
from ttdcompiler.link.script import Script, exchange, pause

_ACK, _NAK = b"\x06", b"\x15"
_SPI_BUS = b"\x08"
_SYNC_TRIES = 12
_SYNC_ZEROS = 8


class _Command(IntEnum):
    VERSION = 0x01
    COMMAND_MAP = 0x02
    LONGEST_WRITE = 0x08
    SYNC = 0x10
    SET_BUS = 0x12
    SPI = 0x13
    SET_CLOCK = 0x14
    SET_DRIVERS = 0x15
    SET_SELECT = 0x16


class SerprogClient(BridgeClient):
    bridge = "a serprog bridge"
    confirms = "that the bridge acknowledged every frame"
    most_selects = 256  # by the protocol; the greeting finds out how many this bridge has
    longest_frame = 4096  # pico-serprog's buffer, which it does not check

    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        if self.bus.mode:
            raise InputError(
                f"the board needs SPI mode {self.bus.mode}, and {self.bridge} has mode 0; "
                + USE_OUR_FIRMWARE
            )
        self._pin = 0  # the select that the bridge uses

    def greet(self) -> Script[None]:
        yield from self._synchronize()
        if (yield from self._command(_Command.VERSION, reply=2)) != b"\x01\x00":
            raise MismatchError("the bridge does not speak serprog version 1; update its firmware")
        flags = yield from self._command(_Command.COMMAND_MAP, reply=32)
        known = {command for command in _Command if flags[command // 8] >> command % 8 & 1}
        if _Command.SPI not in known:
            raise MismatchError("this serprog device has no SPI; use one that has")
        if _Command.LONGEST_WRITE in known:
            reply = yield from self._command(_Command.LONGEST_WRITE, reply=3)
            if longest := int.from_bytes(reply, "little"):  # 0 stands for no limit
                self.longest_frame = min(self.longest_frame, longest)
            self.check_frame_length()
        yield from self._find_selects(_Command.SET_SELECT in known)
        if _Command.SET_BUS in known:
            yield from self._command(_Command.SET_BUS, _SPI_BUS)
        if _Command.SET_CLOCK in known:
            yield from self._command(_Command.SET_CLOCK, struct.pack("<I", int(self.bus.clock)), 4)
        if _Command.SET_DRIVERS in known:
            yield from self._command(_Command.SET_DRIVERS, b"\x01")

    def transfer(self, pin: int, sent: bytes, read: int = 0) -> Script[bytes]:
        if pin != self._pin:
            yield from self._command(_Command.SET_SELECT, bytes([pin]))
            self._pin = pin
        lengths = len(sent).to_bytes(3, "little") + read.to_bytes(3, "little")
        return (yield from self._command(_Command.SPI, lengths + sent, read))

    def confirm(self) -> Script[None]:
        """Each transfer had its ACK. A sync shows that both ends still count bytes alike."""
        if (yield from self._exactly(bytes([_Command.SYNC]), 2)) != _NAK + _ACK:
            raise BridgeFault("the bridge lost step with the host; check the cable")

    def _find_selects(self, can_choose: bool) -> Script[None]:
        """Try each select before any chip is written. The bridge keeps the last one chosen."""
        if len(self.pins) == 1:
            if can_choose:  # one that lists the command and then ignores it still serves
                yield from self._exactly(bytes([_Command.SET_SELECT, 0]), 1)
            return
        if not can_choose:
            raise InputError(
                f"the board needs {len(self.pins)} selects, and this bridge has one, as it lacks "
                f"serprog's command 0x16; give it firmware that has it, or {USE_OUR_FIRMWARE}"
            )
        for pin in self.pins.values():
            answer = yield from self._exactly(bytes([_Command.SET_SELECT, pin]), 1)
            if answer == _NAK:
                raise InputError(f"this bridge has no select {pin}; {USE_OUR_FIRMWARE}")
            if answer != _ACK:
                raise BridgeFault("the bridge did not acknowledge SET_SELECT; check the cable")
            self._pin = pin

    def _synchronize(self) -> Script[None]:
        """Zeros complete a command that was cut off. Their answers may come late."""
        sync, timeout = bytes([_Command.SYNC]), self.deadline(2 * _SYNC_ZEROS)
        for _ in range(_SYNC_TRIES):
            yield from pause(0.05, bytes(_SYNC_ZEROS))
            if (yield from exchange(sync, timeout, lambda got: got.endswith(_NAK + _ACK) or None)):
                return
        raise LinkError("no serprog bridge answers; check the port, or plug the bridge in again")

    def _command(self, command: _Command, argument: bytes = b"", reply: int = 0) -> Script[bytes]:
        answer = yield from self._exactly(bytes([command]) + argument, 1 + reply)
        if not answer or not answer.startswith(_ACK) or len(answer) != 1 + reply:
            raise BridgeFault(f"the bridge did not acknowledge {command.name}; check the cable")
        return answer[1:]
