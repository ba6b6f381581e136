"""The changes to a hypothesis that are worth weighing.

A change is a set of faults. Each is added if the hypothesis lacks it, and taken away if not.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from ttdcompiler.bench.diagnose.chain import Chain, Tier
from ttdcompiler.bench.diagnose.faults import (
    LAYER_WIDE,
    OF_PLACES,
    SOUND,
    Fault,
    Hypothesis,
    among,
    cycles_of,
    inversions,
    permutation,
)
from ttdcompiler.bench.diagnose.screening import (
    Screen,
    reversals,
    rewirings,
    shrunken_cells,
)
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed
from ttdcompiler.solve.tree import grouped

_HOPELESS_MISFIT = 0.33  # a wrong model misses by 0.45; there is no use in adding faults to it
_WEAK = 0.5  # of the usual feed: one below it may be dead, or may not follow its code
FEW_ELEMENTS = 10  # among so few, one or two faulty ones hide the pattern of the others
_MOST_SILENT = 8  # weak devices or chips for which a round tries another cause than death


def opposite(tier: Tier) -> Hypothesis:
    """The change that makes a steering layer turn the other way."""
    if tier.group.kind == "phase" and not tier.is_measured:
        return Hypothesis([Fault("sense", tier.depth)])
    return inversions(tier.depth, range(tier.bits))


def mirror_image(chain: Chain, faults: Hypothesis) -> Hypothesis:
    """The change to a board whose every phase is the opposite, which power cannot tell apart."""
    change = SOUND
    for tier in chain.steering:
        if tier.bits > 1 or tier.group.kind == "delay":
            inverted = inversions(tier.depth, range(tier.bits))
            change |= inverted if inverted <= faults else opposite(tier)
    return change


def other_level(fault: Fault) -> Hypothesis:
    return Hypothesis([fault, replace(fault, level=1 - fault.level)])


def changes_to(scales: Scales, best: Weighed) -> Iterator[Hypothesis]:
    chain, faults = scales.chain, best.faults
    yield from _second_thoughts(chain, faults)
    if best.fits[0][0].misfit[chain.leaf.depth] > _HOPELESS_MISFIT:
        return
    if not scales.surveys[0].is_complex:
        yield mirror_image(chain, faults)
        yield mirror_image(chain, faults) | scales.places.turned
    for change in _of_places(scales, best):
        # A surface has no cables, so its elements cannot stand apart from their tiles.
        order = permutation(among(faults ^ change, *OF_PLACES), chain.elements)
        if chain.board.layers or chain.moves_for(order):
            yield change
    yield from _of_weak_feeds(chain, best)
    yield from shrunken_cells(scales, best)
    for tier in chain.tiers:
        yield from _of_layer(scales, best, tier)


def _second_thoughts(chain: Chain, faults: Hypothesis) -> Iterator[Hypothesis]:
    """Without each fault, or with another that reads much the same."""
    for fault in sorted(faults):
        if fault.kind != "inverted":
            yield Hypothesis([fault])
        if fault.kind == "stuck":
            yield other_level(fault)
        if fault.kind == "swapped" and 2 < len(fault.devices) <= FEW_ELEMENTS:
            for fewer in combinations(fault.devices, len(fault.devices) - 1):
                (cycle,) = cycles_of(permutation([replace(fault, devices=fewer)], chain.elements))
                yield Hypothesis([fault, replace(fault, devices=cycle)])
        if fault.kind == "unlatched":
            yield Hypothesis([fault, replace(fault, kind="dead")])
    for tier in chain.tiers:
        if not among(faults, *LAYER_WIDE, depth=tier.depth):
            continue
        yield Hypothesis(among(faults, "inverted", depth=tier.depth))
        if tier.group.kind == "phase":
            # Inverting the top bit turns all elements alike, and inverting all bits is the other
            # sense. Neither changes a beam.
            top = inversions(tier.depth, [tier.bits - 1])
            same = opposite(tier) ^ inversions(tier.depth, range(tier.bits))
            yield from (top, same, same ^ top)


def _of_layer(scales: Scales, best: Weighed, tier: Tier) -> Iterator[Hypothesis]:
    chain, screen = scales.chain, Screen(scales, best, tier)
    singles = [inversions(tier.depth, [bit]) for bit in range(tier.bits)]
    crossings = [
        Hypothesis(Fault("crossed", tier.depth, run=run) for run in runs)
        for runs in reversals(tier.devices)
    ]
    # With one layer, crossed lines are the same as elements that have changed places.
    can_cross = len(chain.tiers) > 1 and tier.devices > 1 and not tier.shares_chips
    if can_cross:
        yield from screen.crossed_pairs()
    if tier.group.kind == "gain":
        yield from _of_attenuation(tier, best)
    if tier is not chain.leaf:
        yield from screen.whole_layer(rewirings(tier) + (crossings if can_cross else []))
        yield from screen.unlatched_chips()
    else:
        yield from screen.whole_layer(singles)
        if can_cross:
            yield from _leaf_crossings(chain, best)
    if tier.bits > 1 or tier is not chain.leaf:  # a leaf with its one bit stuck looks dead
        yield from screen.stuck_bits()
    if tier.depth in best.fits[0][0].stretch:
        beside_errors = Screen(scales, best, tier, own_cells=True)
        yield from beside_errors.stuck_bits()
        yield from beside_errors.whole_layer(singles)


def _of_attenuation(tier: Tier, best: Weighed) -> Iterator[Hypothesis]:
    """A weak feed may be a cell of loss that is stuck in."""
    cells = np.abs(tier.responses[0, 0, 1 << np.arange(tier.bits)] / tier.responses[0, 0, 0])
    sizes = grouped(best.feeds.sizes, tier.devices).mean(axis=1)
    for device in np.argsort(sizes)[:_MOST_SILENT].tolist():
        bit = int(np.abs(cells - sizes[device]).argmin())
        stuck = Fault("stuck", tier.depth, (device,), bit, level=1)
        if cells.min() / 2 < sizes[device] < _WEAK and not other_level(stuck) & best.faults:
            dead = (f for f in among(best.faults, "dead") if f.devices == stuck.devices)
            yield Hypothesis([stuck, *dead])


def _leaf_crossings(chain: Chain, best: Weighed) -> Iterator[Hypothesis]:
    """A leaf in reverse under its parents reads like parents in reverse over it. Try that too."""
    for tier in chain.tiers:
        found = [fault for fault in among(best.faults, "crossed", depth=tier.depth) if fault.run]
        if found and tier is not chain.leaf and chain.leaf.devices % tier.devices == 0:
            each = chain.leaf.devices // tier.devices
            moved = {Fault("crossed", chain.leaf.depth, run=fault.run * each) for fault in found}
            within = {Fault("crossed", chain.leaf.depth, run=each)} if each > 1 else set()
            yield Hypothesis({*found, *moved})
            yield Hypothesis({*found, *(moved ^ within)})


def _of_weak_feeds(chain: Chain, best: Weighed) -> Iterator[Hypothesis]:
    weak = (best.feeds.sizes < _WEAK) & ~chain.listed_dead
    silent = weak | best.feeds.dead
    named = among(best.faults, "dead")
    last_steering = [
        t for t in chain.tiers if t.devices == chain.elements and t.group.kind != "gain"
    ]
    own = (last_steering or chain.tiers)[-1]
    unlatched = []
    for tier in chain.tiers:
        if tier.devices == chain.elements and tier not in (own, chain.leaf):
            continue
        is_silent = np.asarray(grouped(silent, tier.devices).all(axis=1))
        alone = ((device,) for device in np.flatnonzero(is_silent).tolist())
        for devices in dict.fromkeys([*alone, *tier.chips]):
            dead = Fault("dead", tier.depth, devices)
            behind = chain.behind(dead)
            if not is_silent[list(devices)].all() or not weak[behind].any():
                continue
            # One fault may stand for several that were named before it.
            within = {f for f in named if not (chain.behind(f) & ~behind).any()}
            if dead not in named and (within or not best.feeds.dead[behind].all()):
                yield Hypothesis({dead, *within})
            if tier is chain.leaf and devices in tier.chips and _shows_unlatched(chain, devices):
                unlatched.append(Hypothesis({replace(dead, kind="unlatched"), *within}))
    yield from unlatched[:_MOST_SILENT]


def _shows_unlatched(chain: Chain, devices: tuple[int, ...]) -> bool:
    """One element of a surface that never moves is lost in the direct path, as a dead one is."""
    return bool(chain.board.layers) or len(devices) > 1


def _of_places(scales: Scales, best: Weighed) -> Iterator[Hypothesis]:
    from scipy.optimize import linear_sum_assignment

    chain, places, faults = scales.chain, scales.places, best.faults
    swaps = among(faults, "swapped")
    patterns = Hypothesis(fault for fault in among(faults, "reversed") if fault.run)
    yield from (places.mirrored, places.turned)
    for runs in reversals(chain.elements):
        if runs != (chain.elements,):
            yield patterns ^ {Fault("reversed", run=run) for run in runs}
    if chain.elements <= FEW_ELEMENTS:
        free = sorted(set(range(chain.elements)).difference(*(swap.devices for swap in swaps)))
        yield from (Hypothesis([Fault("swapped", devices=pair)]) for pair in combinations(free, 2))
    if not any(each.evidence for each in best.feeds.agreements):
        return
    gains = np.sum([each.by_place() for each in best.feeds.agreements], axis=0)
    staying = np.eye(chain.elements) * (np.log(chain.elements) + 1)
    moves = linear_sum_assignment(gains + staying, maximize=True)[1]
    for cycle in cycles_of(moves):
        step = permutation([Fault("swapped", devices=cycle)], chain.elements)
        cycles = cycles_of(permutation(swaps, chain.elements)[step])
        yield Hypothesis(swaps) ^ {Fault("swapped", devices=each) for each in cycles}
