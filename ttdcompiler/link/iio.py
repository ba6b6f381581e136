"""Linux IIO: a board on the network, where a kernel driver owns the SPI bus.

Each chip is a device that is found by its label, since ids change from boot to boot. Its registers
are reached through the debug attribute `direct_reg_access`. The driver adds the chip's address and
switches its data output, so only registers and values are sent.

The host writes every word, reads every word back, and only then writes the latches. After any
failure it cannot know how much of a command arrived, or whether the board has restarted. So it
connects anew, finds the chips again, and repeats the whole beam.
"""

from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import NamedTuple

from ttdcompiler.base.errors import InputError, LinkError, MismatchError
from ttdcompiler.image.layout import Frame
from ttdcompiler.image.units import Unit
from ttdcompiler.link import iiod
from ttdcompiler.link.chips import Register, registers_of
from ttdcompiler.link.script import (
    CHIPS_REGISTERS,
    NOT_THE_LATCH,
    Beam,
    Client,
    Holds,
    Readout,
    Script,
    Step,
    T,
    pause,
)

_TRIES = 3
_VALUE_BYTES = 4  # the kernel's registers have 32 bits


class _Write(NamedTuple):
    register: Register
    value: int
    wait_s: float = 0.0


class IioClient(Client):
    def __init__(self, unit: Unit, baud: int | None = None) -> None:
        super().__init__(unit, baud)
        self._labels = labels_of(unit)
        self._words = list(registers_of(unit, unit.frames[: unit.data_frames]))
        self._latches = _writes(unit, unit.frames[unit.data_frames :])
        self._startup = _in_lockstep(_writes(unit, unit.startup))
        self._source = f"{CHIPS_REGISTERS}, {NOT_THE_LATCH}" if self._latches else CHIPS_REGISTERS
        self._waits_for_latch = all(chip.group.latch for line in unit.lines for chip in line.chips)
        self._ids: dict[str, str] = {}  # by label; empty until the chips have been found
        self._in_step = True  # False: half a command or a late answer may be on its way

    def greet(self) -> Script[None]:
        """Every attempt begins by finding the chips, and that is all there is to do."""
        yield from self._persisting(lambda: pause(0))

    def set_beam(self, beam: Beam, *, startup: bool, verify: bool) -> Script[str]:
        self.holds = Holds.OLD
        yield from self._persisting(lambda: self._set(self._values(beam), startup, verify))
        self.holds = Holds.NEW
        return self._source if verify else "that the driver took every write, not the chips"

    def read_back(self) -> Script[Readout]:
        values = yield from self._persisting(self._read_words)
        return Readout(_packed(values), self._source)

    def expected(self, beam: Beam) -> bytes:
        return _packed(self._values(beam))

    def difference(self, readout: Readout, beam: Beam) -> str:
        wanted = self.expected(beam)
        spans = [slice(k, k + _VALUE_BYTES) for k in range(0, len(wanted), _VALUE_BYTES)]
        wrong = sum(readout.data[span] != wanted[span] for span in spans)
        return f"{wrong} of {len(spans)} registers differ"

    def _values(self, beam: Beam) -> list[int]:
        frames = self.unit.split(beam.data)
        return [word.value_in(frames[word.frame]) for word in self._words]

    def _persisting(self, attempt: Callable[[], Script[T]]) -> Script[T]:
        tries = 0
        while True:
            tries += 1
            try:
                if not self._in_step:
                    yield Step(b"", 0, reconnect=True)
                    self._ids = {}
                self._in_step = False
                self._ids = self._ids or (yield from self._find_chips())
                result = yield from attempt()
            except (LinkError, MismatchError):
                if tries == _TRIES:
                    raise
            else:
                self._in_step = True
                return result

    def _set(self, values: list[int], startup: bool, verify: bool) -> Script[None]:
        if startup or not self._waits_for_latch:
            self.holds = Holds.UNKNOWN
        yield from self._write(self._startup if startup else ())
        yield from self._write(map(_Write, self._words, values))
        held = (yield from self._read_words()) if verify else values
        for word, sent, read in zip(self._words, values, held, strict=True):
            if read != sent:
                raise MismatchError(
                    f"register {word.address:#x} of {word.chip.iio_label} reads {read:#x}, not "
                    f"{sent:#x}, so nothing was latched; check the board's power, and that no "
                    "other program is setting the chips"
                )
        self.holds = Holds.UNKNOWN
        yield from self._write(self._latches)

    def _write(self, writes: Iterable[_Write]) -> Script[None]:
        for register, value, wait_s in writes:
            label = register.chip.iio_label or ""
            yield from iiod.write_register(self._ids[label], register.address, value, label)
            yield from pause(wait_s)

    def _read_words(self) -> Script[list[int]]:
        values = []
        for word in self._words:
            label = word.chip.iio_label or ""
            values.append((yield from iiod.read_register(self._ids[label], word.address, label)))
        return values

    def _find_chips(self) -> Script[dict[str, str]]:
        """Labels match in any case, as they do in pyadi-iio."""
        devices, ids = (yield from iiod.labelled_devices()), {}
        for label in self._labels:
            found = [id_ for id_, known in devices.items() if known.lower() == label.lower()]
            if len(found) != 1:
                labels = ", ".join(sorted(devices.values()))[:400] or "none"
                raise MismatchError(
                    f"this is another board: it has {len(found) or 'no'} IIO devices labelled "
                    f"{label!r} (its labels: {labels}); check the address, or `iio_label`"
                )
            ids[label] = found[0]
        return ids


def labels_of(unit: Unit) -> list[str]:
    """Of each chip in turn. Refuses a board that IIO cannot serve."""
    chips = [chip for line in unit.lines for chip in line.chips]
    if chained := [line for line in unit.lines if not line.frame]:
        raise InputError(
            f"IIO writes registers, and {chained[0].chips[0].name!r} is a shift register "
            "with none; use a serial protocol for this board"
        )
    if unlabelled := [chip.name for chip in chips if not chip.iio_label]:
        raise InputError(
            f"chip {unlabelled[0]!r} has no `iio_label`, by which IIO would find it; give "
            "each [[chip]] of the profile the label that `iio_info` shows, and compile again"
        )
    return [chip.iio_label or "" for chip in chips]


def _writes(unit: Unit, frames: list[Frame]) -> list[_Write]:
    return [
        _Write(register, register.value_in(frame.data), frame.wait_s)
        for register, frame in zip(registers_of(unit, frames), frames, strict=True)
    ]


def _in_lockstep(writes: list[_Write]) -> list[_Write]:
    """Each chip's first write, then each one's second, and so on.

    One chip's reset may reach its neighbours, and only the driver knows which chip that is.
    """
    of_chip: dict[str | None, list[_Write]] = {}
    for write in writes:
        of_chip.setdefault(write.register.chip.iio_label, []).append(write)
    return [write for step in zip_longest(*of_chip.values()) for write in step if write]


def _packed(values: list[int]) -> bytes:
    return b"".join(value.to_bytes(_VALUE_BYTES) for value in values)
