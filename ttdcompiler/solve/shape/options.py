"""The few settings that each antenna may take in one round of the mask's search.

An antenna's own devices give it a handful of weights near the one that is wanted: the `turner`
sets its phase, and the `leveller` its amplitude. One further stage may move a step either way. Its
devices may serve several antennas, so its state is a *context*, on which those antennas must agree.
"""

from dataclasses import dataclass, replace

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage

_CONTEXTS = 3
_LEVELS = 3
_TURNS = 3
_TURNS_ALONE = 5  # where there are no levels to multiply them
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Options:
    antennas: Ints  # those that may move, in the order of their decisions
    run: int  # so many in a row share a context
    aligned: Complexes  # [frequency, antenna, context, option]
    repeated: Bools  # [antenna, context, option] is the same as an earlier one
    codes: dict[int, Ints]  # by depth, [antenna, context, option]

    def chosen(self, network: Network, codes: Codes, picks: Ints) -> Codes:
        """The codes, with each antenna's pick among its contexts x options."""
        codes = [own.copy() for own in codes]
        for depth, offered in self.codes.items():
            devices = self.antennas * network.stages[depth].devices // network.antennas
            codes[depth][devices] = offered.reshape(len(picks), -1)[np.arange(len(picks)), picks]
        return codes


class Menu:
    """`codes` are [device] for each stage. No gain stage may be stronger than in `ceiling`."""

    def __init__(
        self, network: Network, frequencies: Floats, aligning: Complexes, ceiling: Codes
    ) -> None:
        self.network, self.frequencies, self.ceiling = network, frequencies, ceiling
        self.middle = int(np.abs(frequencies - network.carrier).argmin())
        self._fixed = aligning * network.fixed_response(frequencies)
        movable = {
            depth: stage
            for depth, stage in enumerate(network.stages)
            if stage.devices > 1 and stage.ladder.count.max() > 1
        }
        own = {s.kind: depth for depth, s in movable.items() if s.devices == network.antennas}
        self.turner, self.leveller = own.get("phase", own.get("delay")), own.get("gain")
        self.contexts = [
            depth
            for depth, stage in movable.items()
            if depth != self.turner and not (stage.kind == "gain" and self.leveller is not None)
        ]

    @property
    def can_move(self) -> bool:
        return bool(self.contexts) or (self.turner, self.leveller) != (None, None)

    @property
    def phase_states(self) -> float:
        """How many of the turner's steps go round the circle."""
        if self.turner is None:
            return np.inf
        stage = self.network.stages[self.turner]
        if stage.is_delay:
            return 1 / max(stage.ladder.step * stage.carrier, _TINY)
        return int(stage.ladder.count.max())

    def aligned(self, codes: Codes) -> Complexes:
        """[frequency, antenna]"""
        return self._through(codes, np.arange(self.network.antennas), skipping=())

    def can_level(self, codes: Codes) -> Bools:
        """[antenna] whether its amplitude can go both up and down."""
        if self.leveller is None:
            return np.zeros(self.network.antennas, bool)
        stage = self.network.stages[self.leveller]
        now, most = (
            stage.pick(stage.ladder.rank_of, c[self.leveller]) for c in (codes, self.ceiling)
        )
        return np.asarray((now > 0) & (now < most))

    def raised(self, codes: Codes) -> Codes | None:
        """All attenuators stronger by as many steps as each has to spare; None if one has none."""
        if (depth := self.leveller) is None:
            return None
        stage = self.network.stages[depth]
        now, most = (stage.pick(stage.ladder.rank_of, c[depth]) for c in (codes, self.ceiling))
        is_on = most > 0
        if not is_on.any() or (spare := (most - now)[is_on].min()) <= 0:
            return None
        stronger = stage.ladder.codes[stage.table_of, now + spare * is_on]
        return [*codes[:depth], stronger, *codes[depth + 1 :]]

    def near(self, codes: Codes, wanted: Complexes, antennas: Ints, context: int | None) -> Options:
        """Options for `antennas`, around their `wanted[antenna]` weights at the carrier."""
        network, middle, run = self.network, self.middle, 1
        moving = [depth for depth in (context, self.leveller, self.turner) if depth is not None]
        # Until the end, arrays are [frequency, context, level, turn, antenna].
        aligned = self._through(codes, antennas, skipping=moving)[:, None, None, None]
        offered = {}
        for depth in moving:
            stage = network.stages[depth]
            devices = antennas * stage.devices // network.antennas
            table, now = stage.table_of[devices], codes[depth][devices]
            missing = wanted * aligned[middle].conj() / (np.abs(aligned[middle]) ** 2 + _TINY)
            if depth == context:
                run = network.antennas // stage.devices
                window = _window(stage, now, table, _CONTEXTS).T[:, None, None]
            elif depth == self.leveller:
                level = np.abs(missing) / self._turner_loss(codes, antennas)
                nearest = stage.ladder.nearest(level, table)[:, 0, 0]
                window = _window(stage, nearest, table, _LEVELS).swapaxes(1, 2)[:, :, None]
            else:
                window = self._turns(stage, now, table, missing[:, :, 0])
            if stage.kind == "gain":
                most, rank = self.ceiling[depth][devices], stage.ladder.rank_of
                window = np.where(rank[table, window] > rank[table, most], most, window)
            offered[depth] = window
            aligned = aligned * _responses(stage, table, window, self.frequencies)

        def by_antenna(values: Ints) -> Ints:
            whole = np.broadcast_to(values, aligned.shape[1:])
            return whole.reshape(len(whole), -1, len(antennas)).transpose(2, 0, 1)

        weights = aligned.reshape(*aligned.shape[:2], -1, len(antennas)).transpose(0, 3, 1, 2)
        same = weights[0][..., None] == weights[0][..., None, :]
        repeated = np.tril(same, -1).any(axis=-1)
        if context is not None:
            states = offered[context][:, 0, 0].T
            repeated |= np.tril(states[..., None] == states[:, None], -1).any(axis=-1)[..., None]
        codes_of = {depth: by_antenna(window) for depth, window in offered.items()}
        return Options(antennas, run, weights, repeated, codes_of)

    def _turns(self, stage: Stage, now: Ints, table: Ints, missing: Complexes) -> Ints:
        """[context, level, turn, antenna] codes around the one whose response is `missing`."""
        size = _TURNS_ALONE if self.leveller is None else _TURNS
        present = _responses(stage, table, now, self.frequencies[[self.middle]])[0]
        lag = np.angle(present * missing.conj()) / (2 * np.pi)
        if stage.is_delay:
            place = stage.delay[table, now] + lag / stage.carrier
        else:
            place = stage.lag[table, now] + lag
        return _window(stage, stage.ladder.nearest(place, table), table, size).swapaxes(2, 3)

    def _turner_loss(self, codes: Codes, antennas: Ints) -> Floats | float:
        if self.turner is None:
            return 1.0
        stage = self.network.stages[self.turner]
        return np.asarray(
            np.abs(stage.pick(stage.at_carrier, codes[self.turner]))[antennas] + _TINY
        )

    def _through(self, codes: Codes, antennas: Ints, skipping: list[int] | tuple[()]) -> Complexes:
        aligned = self._fixed[:, antennas]
        for depth, stage in enumerate(self.network.stages):
            if depth not in skipping:
                devices = antennas * stage.devices // self.network.antennas
                table, chosen = stage.table_of[devices], codes[depth][devices]
                aligned *= _responses(stage, table, chosen, self.frequencies)
        return aligned


def _window(stage: Stage, codes: Ints, table: Ints, size: int) -> Ints:
    return stage.ladder.around(codes, table, min(size, int(stage.ladder.count.max())), 1)


def _responses(stage: Stage, table: Ints, codes: Ints, frequencies: Floats) -> Complexes:
    """[frequency, ..., device] of some of the stage's devices, whose tables are `table`."""
    rows = codes + table * stage.states
    distinct, which = np.unique(rows, return_inverse=True)
    alone = replace(stage, table_of=np.zeros(1, np.intp))
    return np.asarray(alone.responses_at(distinct, frequencies)[:, which.reshape(rows.shape)])
