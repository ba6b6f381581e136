"""Quick guesses at which faults of one layer would explain the present misses.

There are thousands of possible faults, and a fit for each would take minutes. Here the feeds stay
as they are, which makes each guess one sum over the readings. Only the best go on to be fitted.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Bools, Complexes, Floats, Ints, power_of
from ttdcompiler.bench.diagnose.chain import Tier, not_zero
from ttdcompiler.bench.diagnose.faults import Fault, Hypothesis, among, inversions
from ttdcompiler.bench.diagnose.fit import delay_cells, direction, misses, stretched
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed
from ttdcompiler.solve.tree import gather

_PROMISING = 5.0  # nats that a guess must seem to gain
_LAYER_GUESSES = 2  # that are fitted in one round
_DEVICE_GUESSES = 4
_PAIR_GUESSES = 500
# A cell that is merely off must not be called stuck. One that changes the field by this much (17
# degrees, 2.6 dB) is never that far off; a smaller one must stand out from the other cells' errors.
PLAIN_CELL = 0.3
_STANDS_OUT = 6.0
_SHRUNKEN = 0.25  # of a cell's length


def rewirings(tier: Tier) -> list[Hypothesis]:
    """The usual ways to miswire a whole layer: either bit order, with no, one or all pins inverted,
    or all but one."""
    if tier.bits == 1:
        return [inversions(tier.depth, [0])] if tier.group.kind != "phase" else []
    orders = (Hypothesis(), Hypothesis([Fault("bit-order", tier.depth)]))
    singles = [Hypothesis(), *(inversions(tier.depth, [bit]) for bit in range(tier.bits))]
    masks = singles + [single ^ inversions(tier.depth, range(tier.bits)) for single in singles]
    return [each for each in dict.fromkeys(o | m for m in masks for o in orders) if each]


def reversals(count: int) -> list[tuple[int, ...]]:
    """Runs to reverse. Two of them reverse the order of chips, and keep that of their channels."""
    runs = [run for run in range(2, count + 1) if count % run == 0]
    nested = ((low, high) for low, high in itertools.combinations(runs, 2) if high % low == 0)
    return [*((run,) for run in runs), *nested]


class _View:
    """The readings at one tone that probe a layer, and each of its devices' part in them."""

    def __init__(
        self, scales: Scales, best: Weighed, tier: Tier, tone: int, own_cells: bool
    ) -> None:
        chain, survey, fit = scales.chain, scales.surveys[0], best.fits[0][tone]
        rows = (survey.block == tier.depth) | (tier is chain.leaf)
        self._chain, self._tier, self._tone, self._faults = chain, tier, tone, best.faults
        self.is_complex, self.codes = survey.is_complex, survey.codes[tier.depth][rows]
        cells = delay_cells(chain, survey, best.faults, tone)
        cells = [each for each in cells if own_cells or each.depth != tier.depth]
        others = chain.terms(survey.codes, best.faults, tone, without=tier)
        behind = gather(stretched(others, cells, fit.stretch) * fit.feeds, tier.devices)
        now = chain.relative(tier, survey.codes[tier.depth], best.faults, tone)
        field = (behind * now).sum(axis=1) + fit.direct
        self.field, self.values = field[rows], survey.values[tone][rows]
        # Fitted feeds or cells have already taken up the mean change of phase that a fault makes.
        self._keeps_mean = own_cells or tier is chain.leaf
        self._shows_crossing = survey.block[rows] != chain.leaf.depth
        self.behind, self.now = behind[rows], now[rows]
        self.roots = np.sqrt(fit.weights[rows])
        self.turn = (direction(survey, field)[rows] * self.roots)[:, None]
        self.miss = (misses(survey, tone, field)[rows] * self.roots)[:, None]

    def under(self, faults: Hypothesis) -> Complexes:
        """[beam, device] the layer's responses."""
        responses = self._chain.relative(self._tier, self.codes, faults, self._tone)
        if self._keeps_mean:
            responses *= np.exp(1j * np.angle((self.now * responses.conj()).sum(axis=0)))
        return responses

    def seen(self, change: Complexes) -> Complexes:
        """[beam, device] a change of the field as the readings show it, against their noise."""
        seen: Complexes = change * self.turn
        return seen if self.is_complex else seen.real

    def gain_of_all(self, responses: Complexes) -> float:
        """Nats, if all devices responded so."""
        change = (self.behind * (responses - self.now)).sum(axis=1, keepdims=True)
        return float(self._gain(change)[0])

    def gain_of_each(self, responses: Complexes) -> Floats:
        """[device] nats, if it alone responded so."""
        if self._tier is self._chain.leaf:
            return self._gain_with_new_feed(responses)
        return self._gain(self.behind * (responses - self.now))

    def _gain(self, changes: Complexes, rows: Bools | slice = slice(None)) -> Floats:
        """Of each column of changes to the field. The noise is taken to be whatever is left."""
        fields = (self.field[:, None] + np.column_stack([np.zeros(len(changes)), changes]))[rows]
        off = self.values[rows, None] - (fields if self.is_complex else np.abs(fields))
        squares = power_of(off)
        ceiling = 4 * np.quantile(squares, 0.8, axis=0)  # for wild readings
        left = np.minimum(squares, ceiling).mean(axis=0) + 1e-12
        return np.asarray(len(fields) * (1 + self.is_complex) / 2 * np.log(left[0] / left[1:]))

    def _gain_with_new_feed(self, responses: Complexes) -> Floats:
        """A fault of the leaf has bent its own feed, which is therefore fitted again."""
        target = self.miss + self.seen(self.behind * self.now)
        column = self.behind * responses * self.turn
        size, overlap = power_of(column).sum(axis=0), (column * target.conj()).sum(axis=0)
        if self.is_complex:
            explained = power_of(overlap) / (size + 1e-300)
        else:
            skew = (column**2).sum(axis=0)
            explained = 2 * (size * power_of(overlap) - (skew.conj() * overlap**2).real)
            explained /= np.maximum(size**2 - power_of(skew), 1e-3 * size**2 + 1e-300)
        return np.asarray((explained - (power_of(target) - power_of(self.miss)).sum(axis=0)) / 2)

    def gain_of_exchanges(self, ones: Ints, others: Ints) -> Floats:
        """[pair] nats, if these devices followed each other's codes."""
        moving, steady = self._exchanged()
        changes = (moving[:, ones] - moving[:, others]) * (steady[:, others] - steady[:, ones])
        return self._gain(changes, self._shows_crossing)

    def rough_gain_of_exchanges(self) -> Floats:
        """[device, other] the same to first order, for all pairs at once."""
        moving, steady = self._exchanged()
        target = self.miss + self.seen(self.behind * self.now)
        overlap = ((moving * self.turn * target.conj()).T @ steady).real
        gains = overlap - overlap.diagonal()[:, None]
        return np.asarray(gains + gains.T)

    def _exchanged(self) -> tuple[Complexes, Complexes]:
        """Each device's part of the field as two factors, of which a crossing swaps the second."""
        if self._tier is not self._chain.leaf:
            return self.behind, self.now
        # The leaf's feeds were fitted to the codes that they follow, so it is their parents that
        # seem to change. The first beam has all those at rest.
        feeds = not_zero(self.behind[0])
        return self.now * feeds, self.behind / feeds


class Screen:
    """A layer's fitted cell errors may have taken up part of a large fault, and so are left out.
    A small fault shows only beside them, so with `own_cells` they are kept."""

    def __init__(self, scales: Scales, best: Weighed, tier: Tier, own_cells: bool = False) -> None:
        self._chain, self._faults, self._tier = scales.chain, best.faults, tier
        tones = range(len(scales.chain.tones))
        self._views = [_View(scales, best, tier, tone, own_cells) for tone in tones]

    def whole_layer(self, changes: list[Hypothesis]) -> list[Hypothesis]:
        """The best of these changes."""
        gains = {
            change: sum(v.gain_of_all(v.under(self._faults ^ change)) for v in self._views)
            for change in changes
        }
        ranked = sorted(gains, key=lambda change: -gains[change])[:_LAYER_GUESSES]
        return [change for change in ranked if gains[change] > _PROMISING]

    def stuck_bits(self) -> Iterator[Hypothesis]:
        tier = self._tier
        gains = np.zeros((tier.devices, tier.bits, 2))
        for bit, level in itertools.product(range(tier.bits), range(2)):
            every = Fault("stuck", tier.depth, tuple(range(tier.devices)), bit, level)
            gains[:, bit, level] = self._gain_of_each(every)
        gains[:, ~self._may_be_stuck()] = 0
        for fault in (*tier.listed, *among(self._faults, "stuck", depth=tier.depth)):
            gains[fault.devices, fault.bit] = 0
        most = gains.max(axis=(1, 2))
        for device in np.argsort(-most)[:_DEVICE_GUESSES].tolist():
            if most[device] > _PROMISING:
                bit, level = divmod(int(gains[device].argmax()), 2)
                yield Hypothesis([Fault("stuck", tier.depth, (device,), bit, level)])

    def unlatched_chips(self) -> Iterator[Hypothesis]:
        """Of a layer that is not the leaf, whose unlatched devices look dead instead."""
        tier = self._tier
        gains = self._gain_of_each(Fault("unlatched", tier.depth, tuple(range(tier.devices))))
        chips = {Fault("unlatched", tier.depth, devices) for devices in tier.chips} - self._faults
        likely = [chip for chip in sorted(chips) if gains[list(chip.devices)].sum() > _PROMISING]
        likely.sort(key=lambda chip: -gains[list(chip.devices)].sum())
        yield from (Hypothesis([chip]) for chip in likely[:_DEVICE_GUESSES])
        yield from self.whole_layer([Hypothesis(chips)])

    def crossed_pairs(self) -> Iterator[Hypothesis]:
        ones, others = np.triu_indices(self._tier.devices, 1)
        rough = np.sum([view.rough_gain_of_exchanges() for view in self._views], axis=0)
        likely = np.argsort(-rough[ones, others])[:_PAIR_GUESSES]
        ones, others = ones[likely], others[likely]
        gains = np.sum([view.gain_of_exchanges(ones, others) for view in self._views], axis=0)
        for at in np.argsort(-gains)[:_LAYER_GUESSES]:
            if gains[at] > _PROMISING:
                pair = int(ones[at]), int(others[at])
                yield Hypothesis([Fault("crossed", self._tier.depth, pair)])

    def _gain_of_each(self, every: Fault) -> Floats:
        gains = [view.gain_of_each(view.under(self._faults | {every})) for view in self._views]
        return np.asarray(np.sum(gains, axis=0))

    def _may_be_stuck(self) -> Floats:
        """[bit]"""
        errors = np.abs([self._cell_errors(bit) for bit in range(self._tier.bits)])
        scatter = 1.48 * np.maximum(np.median(errors), np.median(errors, axis=1))
        return np.asarray(cell_sizes(self._tier) >= np.minimum(PLAIN_CELL, _STANDS_OUT * scatter))

    def _cell_errors(self, bit: int) -> Floats:
        """[device] radians or nepers by which one cell seems to be off."""
        view, tier = self._views[0], self._tier
        is_set = tier.states(view.codes, self._faults) >> bit & 1
        unit = 1 if tier.group.kind == "gain" else 1j
        slope = view.seen(unit * view.behind * view.now * (is_set - is_set.mean(axis=0)))
        overlap = (slope * view.miss.conj()).real.sum(axis=0)
        return np.asarray(overlap / (power_of(slope).sum(axis=0) + 1e-300))


def shrunken_cells(scales: Scales, best: Weighed) -> Iterator[Hypothesis]:
    """A delay cell that the fit has made far too short may be stuck."""
    for depth, bits, _ in delay_cells(scales.chain, scales.surveys[0], best.faults, 0):
        stretch = best.fits[0][0].stretch[depth]
        device, cell = divmod(int(stretch.argmin()), len(bits))
        if stretch[device, cell] < -_SHRUNKEN:
            yield Hypothesis([Fault("stuck", depth, (device,), int(bits[cell]))])


def cell_sizes(tier: Tier) -> Floats:
    """[bit] how far each cell moves the field, as a share of it, at the tone where that is most."""
    alone = tier.responses[:, 0, 1 << np.arange(tier.bits)]
    return np.asarray(np.abs(alone / not_zero(tier.responses[:, 0, :1]) - 1).max(axis=0))
