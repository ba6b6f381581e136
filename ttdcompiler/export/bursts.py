"""Which frames must be sent side by side, because their buses share wires.

An image holds its frames one after another, as if each bus had wires of its own. Where two data
lines share a clock and a latch, that order fails: the clocks of the second frame run through the
first chain too, and the second latch makes it keep what they left there.

So such frames form one *burst*. Their selects fall together, each clock moves one bit on every
data line, and the selects rise together. A shorter frame gets zeros in front, which fall off the
far end of its chain. Every chip then ends up with just what its own frame would have given it,
and so the image's bytes, the verdict and the serial protocol need know nothing of this.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ttdcompiler.image.layout import Frame, Layout, sequence_frames
from ttdcompiler.spec.hardware.wiring import Line

Burst = list[int]
"""The numbers of frames that are sent side by side. Most bursts have one."""

_Place = tuple[str, int]  # a bus and one of its selects


def bursts_of(lines: Sequence[Line], frames: Sequence[Frame]) -> list[Burst]:
    """The frames of a beam, or of the start-up, as bursts in the order of their sending."""
    leader_of = _latch_leaders(lines)
    for team in _teams(lines):
        leader_of |= {_place(line): _place(team[0]) for line in team}
    bursts: dict[tuple[_Place, int], Burst] = {}
    sent = Counter[_Place]()
    for number, frame in enumerate(frames):
        place = frame.bus, frame.select
        bursts.setdefault((leader_of.get(place, place), sent[place]), []).append(number)
        sent[place] += 1
    return list(bursts.values())


def burst_notes(layout: Layout) -> list[str]:
    """What someone must know who sends the frames with code of their own."""
    notes = [
        f"{_listed(team)} share wires, so their frames must be sent side by side: lower the "
        "selects together, move one bit on every data line at each clock, and give a shorter "
        "frame zeros in front"
        for team in _teams(layout.lines)
        if len(team) > 1
    ]
    return [*notes, *burst_problems(layout)]


def burst_problems(layout: Layout) -> Iterator[str]:
    """Addressed chips act on each frame, so none may be clocked without a frame of its own."""
    words = Counter(_place(word.line) for word in layout.words)
    for team in _teams(layout.lines):
        if len(team) == 1 or not any(line.frame for line in team):
            continue
        rhythms = {
            (
                line.frame and line.frame.bits,
                line.bus.mode,
                words[_place(line)],
                len(sequence_frames([line], "latch")),
                len(sequence_frames([line], "startup")),
            )
            for line in team
        }
        if len(rhythms) > 1:
            yield (
                f"bus: {_listed(team)} share pin {_select_pin(team[0])}, but addressed chips can "
                "share a select only if each data line takes as many frames, of the same length; "
                "give each its own pin in `select_pins`"
            )


def _teams(lines: Sequence[Line]) -> list[list[Line]]:
    """The lines that are clocked together. A line on its own is a team of one."""
    on_one_select: dict[int | _Place, list[Line]] = {}
    for line in lines:
        pin = _select_pin(line)
        key = _place(line) if pin is None or line.bus.data_pin is None else pin
        on_one_select.setdefault(key, []).append(line)
    teams: list[list[Line]] = []
    waiting: list[list[Line]] = []
    for sharers in on_one_select.values():
        if not _on_separate_data_lines(sharers):  # a clash of pins, which the firmware reports
            teams += [[line] for line in sharers]
        elif not all(map(_waits_for_a_latch, sharers)):
            teams.append(sharers)
        elif team := next((team for team in waiting if _can_join(team, sharers)), None):
            team += sharers
        else:
            waiting.append(sharers)
    return teams + waiting


def _waits_for_a_latch(line: Line) -> bool:
    """Such a chain keeps its bits only if its select gates the clock, or it is in a burst."""
    return not line.frame and line.bus.latch_select is not None and line.bus.clock_pin is not None


def _can_join(team: list[Line], others: list[Line]) -> bool:
    shared_clocks = {line.bus.clock_pin for line in team} & {line.bus.clock_pin for line in others}
    return bool(shared_clocks) and _on_separate_data_lines(team + others)


def _on_separate_data_lines(lines: list[Line]) -> bool:
    return len({line.bus.data_pin for line in lines}) == len(lines)


def _latch_leaders(lines: Sequence[Line]) -> dict[_Place, _Place]:
    """A latch pin that several buses share is pulsed once."""
    first_on_pin: dict[int, _Place] = {}
    leaders = {}
    for line in lines:
        bus = line.bus
        if bus.latch_select is not None and (pin := bus.pin_of(bus.latch_select)) is not None:
            place = bus.name, bus.latch_select
            leaders[place] = first_on_pin.setdefault(pin, place)
    return leaders


def _select_pin(line: Line) -> int | None:
    return line.bus.pin_of(line.select)


def _place(line: Line) -> _Place:
    return line.bus.name, line.select


def _listed(team: list[Line]) -> str:
    return ", ".join(map(str, team[:-1])) + f" and {team[-1]}"
