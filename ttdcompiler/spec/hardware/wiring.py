"""Which chip sits where: the board's wiring with every default filled in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ttdcompiler.base.errors import Problems, suggest
from ttdcompiler.spec.hardware.board import Board, Layer, Panel
from ttdcompiler.spec.hardware.bus import Bus
from ttdcompiler.spec.hardware.link import Link
from ttdcompiler.spec.hardware.registers import FrameFormat

MAIN = "main"  # the board's own controller, and its bus when none is declared


@dataclass(frozen=True, slots=True)
class PlacedChip:
    name: str
    group: Layer | Panel
    address: int
    feeds: tuple[int | None, ...]  # each channel's device, numbered through all RF chains
    iio_label: str | None = None

    @property
    def groups(self) -> tuple[Layer | Panel, ...]:
        """All that the chip sets: its group, and then its own gain if that is in use."""
        gain = self.group.gain_layer if isinstance(self.group, Layer) else None
        return (self.group, gain) if gain else (self.group,)


@dataclass
class Line:
    """One select of one bus. A daisy chain lists its chips as they are sent: farthest first."""

    controller: str
    bus: Bus
    select: int
    frame: FrameFormat | None
    chips: list[PlacedChip] = field(default_factory=list)

    def __str__(self) -> str:
        return f"select {self.select} of bus {self.bus.name!r}"


def controllers(board: Board) -> dict[str, Link]:
    """Each unit with a port of its own, by name."""
    own = {panel.name: panel.link for panel in board.panels if panel.link}
    if board.layers or len(own) < len(board.panels):
        return {MAIN: board.link, **own}
    return own


def wire_up(board: Board) -> list[Line]:
    """The board's lines. Raises InputError with every clash, naming both parties."""
    wirer = _Wirer(board)
    wirer.place_listed_chips()
    wirer.place_other_groups()
    wirer.problems += wirer.latch_problems()
    wirer.problems.raise_any()
    return list(wirer.lines.values())


class _Wirer:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.buses = {bus.name: bus for bus in board.buses} or {MAIN: Bus(name=MAIN)}
        self.lines: dict[tuple[str, int], Line] = {}
        self.addresses: dict[tuple[str, int, int], str] = {}
        self.problems = Problems()

    def place_listed_chips(self) -> None:
        groups = self.board.wired_groups
        fed: dict[str, dict[int, str]] = {}
        counts = dict.fromkeys(groups, 0)
        for number, chip in enumerate(self.board.chips):
            key = f"chip[{number}]"
            if not (group := groups.get(chip.layer)):
                mend = suggest(chip.layer, groups)
                self.problems.append(f"{key}.layer: there is no layer {chip.layer!r}; {mend}")
                continue
            name = chip.name or f"{group.name} {counts[group.name]}"
            counts[group.name] += 1
            feeds = tuple(feed if isinstance(feed, int) else None for feed in chip.feeds)
            self.problems += self._feed_problems(
                key, name, group, feeds, fed.setdefault(group.name, {})
            )
            select = group.select if chip.select is None else chip.select
            bus = chip.bus or group.bus
            self._place(key, name, group, bus, select, chip.address, feeds, chip.iio_label)
        for name, feeders in fed.items():
            group = groups[name]
            total = math.prod(self.board.shape_of(group))
            if unfed := [device for device in range(total) if device not in feeders]:
                more = f" (nor {len(unfed) - 1} more)" if unfed[1:] else ""
                self.problems.append(
                    f"chip: no chip of layer {name!r} feeds {self._noun(group)} {unfed[0]}{more}; "
                    "add it to a chip's `feeds`, which count from 0"
                )

    def _noun(self, group: Layer | Panel) -> str:
        layers = self.board.listed_layers
        return "antenna" if layers and group is layers[-1] else "device"

    def _feed_problems(
        self,
        key: str,
        name: str,
        group: Layer | Panel,
        feeds: tuple[int | None, ...],
        feeders: dict[int, str],
    ) -> Iterator[str]:
        total, noun = math.prod(self.board.shape_of(group)), self._noun(group)
        if len(feeds) > group.channels:
            yield f"{key}.feeds: lists {len(feeds)}, but the chip has {group.channels} channels"
        for channel, device in enumerate(feeds):
            who = f"channel {channel} of {key} ({name!r})"
            if device is None:
                continue
            if device >= total:
                yield f"{key}.feeds: there is no {noun} {device}; they count 0 to {total - 1}"
            elif (other := feeders.setdefault(device, who)) != who:
                yield f"{key}.feeds: {noun} {device} is fed by both {other} and {who}; change one"

    def place_other_groups(self) -> None:
        listed = {chip.layer for chip in self.board.chips}
        for group in self.board.wired_groups.values():
            if group.name in listed:
                continue
            key = f"{'panel' if isinstance(group, Panel) else 'layer'} {group.name!r}"
            total = math.prod(self.board.shape_of(group))
            select, address, known = group.select, group.address, len(self.problems)
            for number, first in enumerate(range(0, total, group.channels)):
                feeds = tuple(range(first, min(total, first + group.channels)))
                name = f"{group.name} {number}"
                address = self._place(key, name, group, group.bus, select, address, feeds)
                if len(self.problems) > known:
                    break
                if group.frame and address is not None:
                    # A select that has run out of addresses spills over to the next one.
                    spill, address = divmod(address + 1, _address_count(group.frame))
                    select += spill

    def _place(
        self,
        key: str,
        name: str,
        group: Layer | Panel,
        bus: str | None,
        select: int,
        address: int | None,
        feeds: tuple[int | None, ...],
        iio_label: str | None = None,
    ) -> int | None:
        """Put a chip on its line, and return the address that it got."""
        line = self._line(key, group, bus, select)
        if line is None:
            return None
        if line.chips and group is not line.chips[0].group and line.frame != group.frame:
            self.problems.append(
                f"{key}: {name!r} and {line.chips[0].name!r} take different frames but share "
                f"{line}; give one of them another `select`"
            )
        elif group.frame:
            address = self._claim(key, name, line, address, _address_count(group.frame))
        elif address is not None:
            self.problems.append(f"{key}: a chip in a daisy chain has no `address`; remove it")
        feeds = (*feeds, *[None] * group.channels)[: group.channels]
        line.chips.append(PlacedChip(name, group, address or 0, feeds, iio_label))
        return address

    def _claim(self, key: str, name: str, line: Line, address: int | None, count: int) -> int:
        place = (line.bus.name, line.select)
        if address is None:
            address = next(a for a in range(count + 1) if (*place, a) not in self.addresses)
        who = f"{key} ({name!r})"
        if address >= count:
            self.problems.append(
                f"{key}: address {address} is past the chip's last, {count - 1}; "
                "use a lower `address` or another `select`"
            )
        elif (other := self.addresses.setdefault((*place, address), who)) != who:
            self.problems.append(
                f"{key}: address {address} on {line} is used by both {other} and {who}; change one"
            )
        return address

    def _line(self, key: str, group: Layer | Panel, bus: str | None, select: int) -> Line | None:
        own = group.controller if isinstance(group, Panel) else None
        if own and (bus or own in (MAIN, *self.buses)):
            self.problems.append(
                f"{key}: a panel with its own `link` has its own bus, named after it; give it "
                f"no `bus`, and a name other than {MAIN!r} or that of a bus"
            )
            return None
        name = own or bus or next(iter(self.buses))
        if not own and name not in self.buses:
            self.problems.append(f"{key}: there is no bus {name!r}; {suggest(name, self.buses)}")
            return None
        if (name, select) not in self.lines:
            owner, wires = (name, Bus(name=name)) if own else (MAIN, self.buses[name])
            self.lines[name, select] = Line(owner, wires, select, group.frame)
        return self.lines[name, select]

    def latch_problems(self) -> Iterator[str]:
        for line in self.lines.values():
            if line.select == line.bus.latch_select:
                yield (
                    f"bus: {line} is both the `latch_select` and the select of "
                    f"{line.chips[0].name!r}; change one"
                )


def _address_count(frame: FrameFormat) -> int:
    return 1 << len(frame.positions("chip"))
