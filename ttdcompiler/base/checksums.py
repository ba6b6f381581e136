"""The checksums that small serial protocols use."""

from functools import cache, reduce
from operator import xor
from typing import NamedTuple


class Crc(NamedTuple):
    """A CRC by the parameters that catalogues list."""

    width: int
    poly: int  # without its top bit
    init: int = 0
    reflect: bool = False  # both the input bytes and the result
    xorout: int = 0

    def of(self, data: bytes) -> int:
        table, mask, register = _table(self.width, self.poly), (1 << self.width) - 1, self.init
        for byte in data:
            entering = _reflected(byte, 8) if self.reflect else byte
            leaving = register >> (self.width - 8)
            register = (register << 8 & mask) ^ table[leaving ^ entering]
        return (_reflected(register, self.width) if self.reflect else register) ^ self.xorout


CRCS = {
    "crc-8/smbus": Crc(8, 0x07),
    "crc-8/maxim": Crc(8, 0x31, reflect=True),
    "crc-16/arc": Crc(16, 0x8005, reflect=True),
    "crc-16/modbus": Crc(16, 0x8005, 0xFFFF, reflect=True),
    "crc-16/xmodem": Crc(16, 0x1021),
    "crc-16/ccitt-false": Crc(16, 0x1021, 0xFFFF),
    "crc-16/kermit": Crc(16, 0x1021, reflect=True),
    "crc-16/x-25": Crc(16, 0x1021, 0xFFFF, reflect=True, xorout=0xFFFF),
    "crc-32": Crc(32, 0x04C11DB7, 0xFFFFFFFF, reflect=True, xorout=0xFFFFFFFF),
}


def sum8(data: bytes) -> int:
    return sum(data) % 256


def xor8(data: bytes) -> int:
    return reduce(xor, data, 0)


@cache
def _table(width: int, poly: int) -> list[int]:
    """What each value of the register's top byte leaves behind once it is shifted out."""
    table = []
    for byte in range(256):
        register = byte << (width - 8)
        for _ in range(8):
            register <<= 1
            if register >> width:
                register ^= 1 << width | poly
        table.append(register)
    return table


def _reflected(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)
