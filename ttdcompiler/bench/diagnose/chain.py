"""One RF chain as its profile draws it, and what it would do with given faults."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.bench.diagnose.faults import Fault, Hypothesis, among, permutation
from ttdcompiler.lower.networks import networks_of
from ttdcompiler.solve.tree import grouped, spread
from ttdcompiler.spec.hardware.board import Layer, Panel
from ttdcompiler.spec.hardware.defects import defects_of
from ttdcompiler.spec.hardware.geometry import chain_elements
from ttdcompiler.spec.hardware.wiring import wire_up
from ttdcompiler.spec.job import Job

Codes = Sequence[Ints]
"""[beam, device] for each layer, from the RF chain to the elements."""

_FAINTEST = 1e-9  # a response that others are divided by is taken to be at least this


@dataclass(frozen=True, eq=False, kw_only=True)
class Tier:
    """A layer's devices in this chain, or a lone surface's."""

    group: Layer | Panel
    depth: int
    numbers: Ints  # [device] as the profile's faults count it
    table_of: Ints  # [device]
    responses: Complexes  # [tone, table, state]
    allowed: Bools  # [table, state] codes that the profile lets a beam use
    is_measured: bool
    chips: dict[tuple[int, ...], str]  # the name of the chip that holds these devices
    listed: tuple[Fault, ...]  # the stuck bits that the profile already has
    listed_dead: Bools  # [device]
    shares_chips: bool  # it is the gain inside the chips of the layer before

    @property
    def devices(self) -> int:
        return len(self.table_of)

    @property
    def bits(self) -> int:
        return self.group.cell_count

    def states(self, codes: Ints, faults: Hypothesis) -> Ints:
        """[beam, device] what the devices take when they are sent these codes."""
        wired_at = self.depth - 1 if self.shares_chips else self.depth
        states = codes[:, permutation(among(faults, "crossed", depth=wired_at), self.devices)]
        if Fault("bit-order", self.depth) in faults:
            states = self._mirrored[states]
        for fault in among(faults, "inverted", depth=self.depth):
            states ^= 1 << fault.bit
        for fault in (*self.listed, *among(faults, "stuck", depth=self.depth)):
            states[:, fault.devices] &= ~(1 << fault.bit)
            states[:, fault.devices] |= fault.level << fault.bit
        for fault in among(faults, "unlatched", depth=self.depth):
            states[:, fault.devices] = 0
        return states

    def respond(self, states: Ints, faults: Hypothesis, tone: int) -> Complexes:
        responses: Complexes = self.responses[tone][self.table_of, states]
        return responses.conj() if Fault("sense", self.depth) in faults else responses

    @cached_property
    def _mirrored(self) -> Ints:
        """[code] with its cells' bits in the opposite order. Free bits stay where they are."""
        codes, bits = np.arange(self.allowed.shape[1]), np.arange(self.bits)
        return np.asarray(
            codes >> self.bits << self.bits | (codes[:, None] >> bits & 1) @ (1 << bits[::-1])
        )


class Chain:
    """`tones` are the frequencies that are fitted, with the middle one first.

    While one layer is probed the others hold their `rest` codes. Responses are given against the
    rest, so that an element's feed means the same under every hypothesis: what it adds to the
    field when all layers rest.
    """

    def __init__(self, job: Job, number: int, tones: Floats) -> None:
        self.job, self.board, self.number, self.tones = job, job.board, number, tones
        self.tiers = _tiers(job, number, tones)
        self.elements = self.tiers[-1].devices
        self.rest = [_strongest(tier) for tier in self.tiers]
        self.cables = networks_of(job.board, job.band)[number].fixed_response(tones)
        steering = [tier for tier in self.tiers if tier.group.kind != "gain"] or self.tiers
        # The layer that tells the elements apart, and so is varied in every probe beam.
        self.leaf = max(steering, key=lambda t: (t.devices, t.group.kind == "phase", t.bits))

    @property
    def steering(self) -> list[Tier]:
        return [tier for tier in self.tiers if tier.group.kind != "gain"]

    @cached_property
    def listed_dead(self) -> Bools:
        """[element]"""
        dead = [spread(tier.listed_dead, self.elements) for tier in self.tiers]
        return np.asarray(np.any(dead, axis=0))

    def behind(self, fault: Fault) -> Bools:
        """[element] whether it is fed through one of the fault's devices."""
        chosen = np.zeros(self.tiers[fault.depth].devices, bool)
        chosen[list(fault.devices)] = True
        return spread(chosen, self.elements)

    def moves_for(self, order: Ints) -> list[Ints] | None:
        """[layer][device] where each goes if the elements go to `order`; None if that tears one
        from its parent."""
        moved = [grouped(order * t.devices // self.elements, t.devices) for t in self.tiers]
        if any((each != each[:, :1]).any() for each in moved):
            return None
        return [each[:, 0] for each in moved]

    def resting_states(self, tier: Tier, faults: Hypothesis) -> Ints:
        """[1, device]"""
        return tier.states(self.rest[tier.depth][None], faults)

    def relative(self, tier: Tier, codes: Ints, faults: Hypothesis, tone: int) -> Complexes:
        """[beam, device] the responses against those at rest."""
        resting = tier.respond(self.resting_states(tier, faults), faults, tone)
        return tier.respond(tier.states(codes, faults), faults, tone) / not_zero(resting)

    def terms(
        self, codes: Codes, faults: Hypothesis, tone: int, without: Tier | None = None
    ) -> Complexes:
        """[beam, element] what each feed is multiplied by."""
        terms = np.ones((len(codes[0]), self.elements), complex)
        for tier in self.tiers:
            if tier is not without:
                terms *= spread(self.relative(tier, codes[tier.depth], faults, tone), self.elements)
        return terms

    def at_rest(self, faults: Hypothesis, tone: int) -> Complexes:
        """[element] all that the profile and its calibration know of each feed."""
        known = self.cables[tone]
        for tier in self.tiers:
            resting = tier.respond(self.resting_states(tier, faults), faults, tone)
            known = known * spread(resting[0], self.elements)
        return not_zero(known)


def not_zero(values: Complexes) -> Complexes:
    return np.where(np.abs(values) < _FAINTEST, _FAINTEST, values)


def _strongest(tier: Tier) -> Ints:
    """[device] full gain, or else the first code that is allowed."""
    merit = np.abs(tier.responses[0]) if tier.group.kind == "gain" else 1.0
    return np.asarray(np.where(tier.allowed, merit, -1.0).argmax(axis=1)[tier.table_of])


def _tiers(job: Job, chain: int, tones: Floats) -> list[Tier]:
    board = job.board
    whole = board.model_copy(update={"faults": ()})  # a listed fault may yet prove to be none
    listed, measured = (networks_of(each, job.band)[chain].stages for each in (board, whole))
    drawn = networks_of(whole, job.band, as_drawn=True)[chain].stages
    chips = [chip for line in wire_up(board) for chip in line.chips]
    tiers = []
    for depth, group in enumerate(board.beam_groups):
        count, defects = listed[depth].devices, defects_of(board, group)
        numbers = chain_elements(board)[0] if group is _surface(job) else np.arange(count)
        device_of = {chain * count + int(number): at for at, number in enumerate(numbers)}
        # Listed faults split tables, so each of theirs takes the sound one of its first device.
        _, first, table_of = np.unique(
            listed[depth].table_of, return_index=True, return_inverse=True
        )
        real, nominal = (
            replace(stage, frequencies=tones).response[stage.table_of[first]].transpose(2, 0, 1)
            for stage in (measured[depth], drawn[depth])
        )
        held = (
            (sorted(device_of[fed] for fed in chip.feeds if fed in device_of), chip.name)
            for chip in chips
            if group.name in (each.name for each in chip.groups)
        )
        stuck = (
            Fault("stuck", depth, (device_of[device],), bit, level)
            for device, levels in defects.stuck.items()
            for bit, level in levels.items()
            if device in device_of
        )
        tiers.append(
            Tier(
                group=group,
                depth=depth,
                numbers=numbers,
                table_of=table_of,
                responses=np.where(real == 0, nominal, real),  # a state that was never measured
                allowed=listed[depth].usable[listed[depth].table_of[first]],
                is_measured=bool(defects.shared or defects.measured),
                chips={tuple(devices): name for devices, name in held if devices},
                listed=tuple(stuck),
                listed_dead=np.isin(list(device_of), list(defects.dead)),
                shares_chips=group.name not in board.wired_groups,
            )
        )
    return tiers


def _surface(job: Job) -> Panel | None:
    return None if job.board.layers else job.board.panels[0]
