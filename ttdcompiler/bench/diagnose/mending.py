"""From findings to the profile of the board as it is."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.bench.diagnose.chain import Tier
from ttdcompiler.bench.diagnose.document import Entry, Profile, put
from ttdcompiler.bench.diagnose.faults import MIRRORED, Fault, among, cycles_of, permutation
from ttdcompiler.bench.diagnose.procedure import Outcome
from ttdcompiler.bench.diagnose.rewiring import Rewiring, part_keys, with_own_gain
from ttdcompiler.bench.rig import BenchError
from ttdcompiler.image.layout import lay_out
from ttdcompiler.image.units import units_of
from ttdcompiler.spec.hardware.board import UNUSED, Board
from ttdcompiler.spec.hardware.wiring import PlacedChip, controllers, wire_up
from ttdcompiler.spec.values.model import Table


def mended(profile: Profile, outcome: Outcome) -> str:
    """Changes the profile, and gives its text under a comment that says what was found."""
    findings = outcome.diagnosis.findings
    if not findings:
        return profile.text()
    mender = _Mender(profile, outcome)
    if mender.sends_codes and mender.changes_wiring:
        raise BenchError(
            "".join(f"found: {each.summary} ({each.evidence})\n" for each in findings)
            + "This board's link sends codes and not bits, so no profile can mend its wiring. "
            "Correct that in its firmware, and run this again.\nNo profile was written."
        )
    mender.mend()
    if guesses := [f"whether {each.summary}" for each in findings if not each.settled]:
        before = profile.root.get("unconfirmed", [])
        if isinstance(before, list) and before:
            before.extend(guesses)
        else:
            put(profile.root, "unconfirmed", [before, *guesses] if before else guesses)
    lines = ["# `ttdc diagnose` mended this profile. It found that:"]
    for each in findings:
        text = each.summary if each.settled else f"{each.summary} (not settled)"
        lines += textwrap.wrap(text, 100, initial_indent="# - ", subsequent_indent="#   ")
    return "\n".join([*lines, "", profile.text()])


def needs_firmware(old: Board, new: Board) -> bool:
    """Whether firmware that was exported for the old board would refuse the new one's images."""
    before, after = (
        [
            unit.fingerprint
            for unit in units_of(board, lay_out(board))
            if unit.link.protocol == "ttdc"
        ]
        for board in (old, new)
    )
    return before != after


class _Mender:
    def __init__(self, profile: Profile, outcome: Outcome) -> None:
        self.profile, self.faults, self.places = profile, outcome.faults, outcome.places
        self.chain, self.board = outcome.chain, outcome.chain.board
        messages = (link.message or "" for link in controllers(self.board).values())
        # Such a link leaves the bits to the board's own firmware, and ignores the wiring keys.
        self.sends_codes = any(re.search(r"\b(codes|layers)\b", text) for text in messages)
        self.entries = dict(zip(self.board.wired_groups, self._entries(), strict=True))

    @property
    def changes_wiring(self) -> bool:
        renumbered = any(map(cycles_of, self._renumbering() or ()))
        return renumbered or bool(among(self.faults, "bit-order", "inverted", "crossed"))

    def mend(self) -> None:
        renumbering = self._renumbering()
        if renumbering is None:
            self._list_positions()
        elif Fault("reversed", run=MIRRORED) in self.faults:
            self._reverse()
        for tier in self.chain.tiers:
            new = np.arange(tier.devices) if renumbering is None else renumbering[tier.depth]
            if not tier.shares_chips:
                self._rewire(tier)
                self._refeed(tier, new)
            self.profile.append("fault", list(self._fault_tables(tier, new)))

    def _entries(self) -> Iterator[Entry]:
        """For each wired group. A panel that is copied from a board gets its own `delay` table."""
        for entry, panel in zip(self.profile.root.get("panel", ()), self.board.panels, strict=True):
            if panel.delay_table and "delay" not in entry:
                put(entry, "delay", panel.delay_table.as_table())
        return self.profile.groups()

    def _rewire(self, tier: Tier) -> None:
        group, entry = tier.group, self.entries[tier.group.name]
        if Fault("sense", tier.depth) in self.faults:
            put(entry, "sense", "lead" if group.sense == "lag" else "lag")
        keys: Table = {}
        if rewiring := Rewiring.of(self.faults, tier.depth, tier.bits):
            keys = part_keys(group, rewiring)
        for own in (each for each in self.chain.tiers[tier.depth + 1 :][:1] if each.shares_chips):
            if rewiring := Rewiring.of(self.faults, own.depth, own.bits):
                keys = with_own_gain(keys, group, rewiring)
        if "field" in keys and "field" not in entry and group.gain:
            # Restated fields inherit no gain.
            keys["gain"] = group.gain.as_table() | keys.get("gain", {})
        for key, value in keys.items():
            put(entry, key, value)

    def _renumbering(self) -> list[Ints] | None:
        """[layer][device] new numbers that put each element at its place, if there are such.

        That is the plainest mend, but it cannot move an antenna to another parent, and would part
        a device from the calibration and the faults that are listed under its old number.
        """
        board, chain = self.board, self.chain
        order = permutation(among(self.faults, "swapped", "reversed"), chain.elements)
        by_number = (m.kind == "path" or m.index is not None for m in board.measured)
        numbered = any([board.faults, board.rf_chains > 1, board.array.positions, *by_number])
        if board.layers and (numbered or self.sends_codes) and cycles_of(order):
            return None
        return chain.moves_for(order)

    def _reverse(self) -> None:
        if self.board.layers:
            put(self.profile.table("array"), "reversed", not self.board.array.reversed)
        else:
            (panel,) = self.board.panels
            put(self.entries[panel.name], "reversed", not panel.reversed)

    def _list_positions(self) -> None:
        places, array = self.places, self.profile.table("array")
        order = np.arange(len(places.positions))
        if Fault("reversed", run=MIRRORED) in self.faults:
            order = places.mirror.copy()
        order[places.own] = places.of(self.faults)
        rows = [[f"{1e3 * part:z.9g} mm" for part in row] for row in places.positions[order]]
        if self.board.array.positions:
            written = array["positions"].unwrap()
            rows = [written[place] for place in order]
        for key in [key for key in array if key != "positions"]:
            del array[key]
        put(array, "positions", rows)

    def _refeed(self, tier: Tier, new: Ints) -> None:
        """Say which device each channel of the layer's chips really is."""
        follows = permutation(among(self.faults, "crossed", depth=tier.depth), tier.devices)
        first = self.chain.number * tier.devices
        pairs = zip(first + tier.numbers[follows], first + tier.numbers[new], strict=True)
        changes = {int(old): int(now) for old, now in pairs if old != now}
        if not changes:
            return
        self._list_chips_up_to(tier.group.name)
        for chip in self.profile.root["chip"]:
            if chip["layer"] == tier.group.name:
                put(chip, "feeds", [changes.get(feed, feed) for feed in chip["feeds"].unwrap()])

    def _list_chips_up_to(self, name: str) -> None:
        """Listed chips are sent before the others, so those of earlier layers are listed too."""
        listed = {chip["layer"] for chip in self.profile.root.get("chip", ())}
        if name in listed:
            return
        groups = list(self.board.wired_groups)
        placed = [(line.select, chip) for line in wire_up(self.board) for chip in line.chips]
        for group in (group for group in groups[: groups.index(name) + 1] if group not in listed):
            own = [(select, chip) for select, chip in placed if chip.group.name == group]
            own.sort(key=lambda pair: pair[1].feeds[0] or 0)
            self.profile.append("chip", [_chip_table(*pair) for pair in own])

    def _fault_tables(self, tier: Tier, new: Ints) -> Iterator[Table]:
        board, chain = self.board, self.chain
        known = {(fault.devices[0], fault.bit) for fault in tier.listed}
        found = among(self.faults, "dead", "stuck", "unlatched", depth=tier.depth)
        for fault, device in ((each, device) for each in found for device in each.devices):
            index = int(tier.numbers[new[device]])
            place: Table = {"layer": tier.group.name, "index": index}
            if board.rf_chains > 1:
                place["chain"] = chain.number
            if fault.kind == "stuck":
                yield place | {"bit": fault.bit, "stuck": fault.level}
            elif fault.kind == "unlatched":
                free = (bit for bit in range(tier.bits) if (device, bit) not in known)
                yield from (place | {"bit": bit, "stuck": 0} for bit in free)
            elif board.layers and board.rf_chains == 1 and tier.devices == chain.elements:
                yield {"antenna": index}
            else:
                yield place | {"dead": True}


def _chip_table(select: int, chip: PlacedChip) -> Table:
    feeds = [UNUSED if feed is None else feed for feed in chip.feeds]
    table: Table = {"layer": chip.group.name, "feeds": feeds}
    if chip.group.frame:
        table |= {"select": select, "address": chip.address}
    return table
