"""From a path to labelled sweeps, whatever it holds."""

import re
from dataclasses import replace
from pathlib import Path

from ttdcompiler.base.arrays import Progress
from ttdcompiler.base.errors import InputError, Problems, suggest
from ttdcompiler.calibration.labels import REFERENCE, Label
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.blocks import Block, read_blocks
from ttdcompiler.calibration.sources.columns import Picks
from ttdcompiler.calibration.sources.datasets import read_citi, read_mdif
from ttdcompiler.calibration.sources.headings import VALUES
from ttdcompiler.calibration.sources.lacking import EXAMPLE
from ttdcompiler.calibration.sources.mapping import mapped, member_named, read_mapping
from ttdcompiler.calibration.sources.members import Member, member_at, members_of
from ttdcompiler.calibration.sources.names import has_state_label, label_by_names
from ttdcompiler.calibration.sources.networks import (
    Network,
    Ports,
    add_feed_paths,
    default_path,
    ports_named,
    sweep_through,
)
from ttdcompiler.calibration.sources.sweeps import Source, Sweep, in_order
from ttdcompiler.calibration.sources.tables import add_table
from ttdcompiler.calibration.sources.touchstone import read_touchstone


class _Reader:
    """Reads member after member into one source."""

    def __init__(self, options: Options, source: Source) -> None:
        self.options, self.source = options, source
        self.picks = Picks(options.column)
        self.ports: Ports | None = ports_named(options.parameter) if options.parameter else None
        self.headings: list[str] = []

    def read(self, member: Member, alone: bool = False) -> list[Sweep]:
        before = len(self.source.sweeps)
        networks = _networks_in(member)
        if networks is None:
            self._read_tables(member)
        elif alone and len(networks) == 1 and self._is_feed(networks[0]):
            add_feed_paths(networks[0], self.options.feed_port, self.source)
        else:
            # An attenuator's deepest states may be weaker than its leaks, so ask the strongest.
            strongest = max(networks, key=lambda network: network.levels_db.max())
            ports = self.ports or default_path(strongest.levels_db, strongest.origin)
            if ports == (1, 1) and not self.ports:
                self.source.reflection = "S11"
            self.source.sweeps += [sweep_through(network, ports) for network in networks]
        sweeps = self.source.sweeps[before:]
        del self.source.sweeps[before:]
        if networks is not None and self.options.sign == "lag":
            sweeps = [replace(sweep, phase_deg=-sweep.phase_deg) for sweep in sweeps]
        return [in_order(sweep) for sweep in sweeps]

    def _is_feed(self, network: Network) -> bool:
        if self.options.feed_port:
            return True
        return network.ports > 2 and not self.ports and not self.options.names_states

    def _read_tables(self, member: Member) -> None:
        blocks = read_blocks(member, self.picks.meaning, self.options.sheet)
        if not blocks:
            raise InputError(
                f"{member.origin}: found no row of headings; begin the table with `{EXAMPLE}`, or "
                'name its columns, as in --column "HEADING=state"'
            )
        # A sheet of notes may happen to hold a word such as `Frequency`.
        for block in [block for block in blocks if self._has_values(block)] or blocks:
            self.headings += block.headings
            add_table(block, self.picks, self.options, self.source)

    def _has_values(self, block: Block) -> bool:
        return any(self.picks.meaning(heading).role in VALUES for heading in block.headings)

    def check_picks(self) -> None:
        for pick in self.options.column:
            if pick not in self.picks.used:
                mend = suggest(pick, filter(None, self.headings))
                raise InputError(f"--column: there is no column {pick!r}; {mend}")


def _networks_in(member: Member) -> list[Network] | None:
    """None for a table."""
    if member.format == "touchstone":
        return [read_touchstone(member)]
    if member.format == "mdif":
        return read_mdif(member)
    if member.format == "citi":
        return read_citi(member)
    if member.format in (None, "text") and re.search(r"^CITIFILE", member.text()[:4000], re.M):
        return read_citi(member)
    return None


def read_source(
    path: Path, options: Options, mapping: Path | None, reference: str | None, progress: Progress
) -> tuple[Source, list[Sweep]]:
    """The states or paths, and the reference's sweeps: one, or one for each device."""
    source = Source()
    reader, problems = _Reader(options, source), Problems()
    members = members_of(path, [mapping] if mapping else [])
    thru = _reference_file(reference, members)
    keys = read_mapping(mapping, members, source) if mapping else None
    if keys is not None:
        members = list(keys)
    else:
        if thru in members and not _is_a_state(thru, members):
            members.remove(thru)
        members = _without_thrus(members, source.notes)
    sweeps = []
    for done, member in enumerate(members):
        progress("reading", done, len(members))
        with problems.gather():
            own = reader.read(member, alone=len(members) == 1)
            sweeps += [mapped(sweep, keys[member]) for sweep in own] if keys else own
        if problems and re.search("pass --|--column", problems[-1]):
            break  # a flag settles the same question for every file
    references: list[Sweep] = []
    if thru:
        with problems.gather("--reference: "):
            references = _Reader(options, Source()).read(thru)
    problems.raise_any()
    reader.check_picks()
    if len(sweeps) == 1 and not sweeps[0].label and not path.is_dir() and path.suffix != ".zip":
        raise InputError(f"{path}: is one state; name the folder that holds all of them")
    files = [] if keys else [member.stem for member in members]
    source.sweeps, named_thrus = _parted(sweeps, files)
    if not source.sweeps:
        raise InputError(f"{path}: holds nothing but a reference; add the states")
    label_by_names(source, str(path), options.labels)
    if reference and not thru:
        references = _named(reference, named_thrus, source.sweeps)
    elif not reference:
        source.notes += [_left_out(sweep.name) for sweep in named_thrus]
    return source, references


def _reference_file(reference: str | None, members: list[Member]) -> Member | None:
    if not reference:
        return None
    path = Path(reference)
    inside = member_named(reference, members) if len(members) > 1 else None
    if path.is_file() and not (inside and Path(inside.origin).resolve() == path.resolve()):
        return member_at(path)
    if inside or len(members) < 2 or not _is_thru(reference):
        return inside
    alike = [member for member in members if reference.lower() in member.stem.lower()]
    return alike[0] if len(alike) == 1 else None


def _is_a_state(member: Member, members: list[Member]) -> bool:
    """Whether its name is like the others' but for the digits, as when state 0 is the reference."""
    others = (other for other in members if other != member and not _is_thru(other.stem))
    return has_state_label(member.stem) or _shape(member) in map(_shape, others)


def _shape(member: Member) -> str:
    numbered = re.sub(r"\d+([.,p]\d+)?", "0", REFERENCE.sub("", member.stem))
    return re.sub(r"[\W_]", "", numbered)


def _is_thru(name: str) -> bool:
    return bool(REFERENCE.search(name)) and not has_state_label(name)


def _without_thrus(members: list[Member], notes: list[str]) -> list[Member]:
    thrus = [member for member in members if _is_thru(member.stem)]
    if len(thrus) == len(members):  # the word is part of the product's name
        return members
    thrus = [member for member in thrus if not _is_a_state(member, members)]
    notes += [_left_out(member.name) for member in thrus]
    return [member for member in members if member not in thrus]


def _parted(sweeps: list[Sweep], files: list[str]) -> tuple[list[Sweep], list[Sweep]]:
    """The states, and the rows or sheets that are called a thru or a reference."""
    whole = set(files)  # a whole file was judged by its name already
    is_thru = [not s.label and s.name not in whole and _is_thru(s.name) for s in sweeps]
    if all(is_thru) and len(sweeps) > 1:  # the word is part of the product's name
        return sweeps, []
    pairs = list(zip(sweeps, is_thru, strict=True))
    return [s for s, thru in pairs if not thru], [s for s, thru in pairs if thru]


def _left_out(name: str) -> str:
    return (
        f"{name!r} is no state and was left out; --reference divides it out of the others. If it "
        "is the first state or antenna, give it that number"
    )


def _named(reference: str, thrus: list[Sweep], states: list[Sweep]) -> list[Sweep]:
    wanted = reference.lower()
    found = [sweep for sweep in states if sweep.label and _is_label(sweep.label, wanted)]
    found = found or [sweep for sweep in thrus if wanted in sweep.name.lower()]
    if not found:
        raise InputError(f"--reference: there is no file, row or label {reference!r}; check it")
    return found


def _is_label(label: Label, text: str) -> bool:
    """`0` is the label `000`, `0.0` or `0deg`."""
    return label.digits == text or (text == "0" and not label.digits.strip("0."))
