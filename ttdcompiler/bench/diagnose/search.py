"""The search for the most probable hypothesis.

It begins with the leaf layer, since nothing else can be fitted until that is understood. From there
it makes whichever change lowers the total most, until none does.
"""

from itertools import product

import numpy as np

from ttdcompiler.bench.diagnose.changes import FEW_ELEMENTS, changes_to
from ttdcompiler.bench.diagnose.faults import (
    SOUND,
    Fault,
    Hypothesis,
    inversions,
)
from ttdcompiler.bench.diagnose.screening import cell_sizes, rewirings
from ttdcompiler.bench.diagnose.weighing import Scales, Weighed

_CLOSE_MISS = 0.12  # of a typical field: with misses this small, the leaf's wiring is nearly right
_LARGE_CELL = 0.5  # inverting a smaller one leaves enough of a fit for the later search
_DECISIVE_CELL = 1.0  # 60 degrees
_MOST_ROUNDS = 40


def search(scales: Scales) -> Weighed:
    best = _descend(scales, scales.afresh(_leaf_wiring(scales)))
    if len(scales.surveys) > 1:
        best = _descend(scales, scales.at_all_probes(best))
    return best


def _leaf_wiring(scales: Scales) -> Hypothesis:
    leaf, misses = scales.chain.leaf, {}
    small = inversions(leaf.depth, np.flatnonzero(cell_sizes(leaf) < _LARGE_CELL).tolist())
    every = inversions(leaf.depth, range(leaf.bits))
    for faults in [SOUND, *rewirings(leaf)]:
        inverted = faults & every
        is_mirror_image = 2 * len(inverted) > leaf.bits and leaf.group.kind != "gain"
        if is_mirror_image and not scales.surveys[0].is_complex:
            continue
        if (every - inverted if is_mirror_image else inverted) & small:
            continue
        misses[faults] = scales.retrieved(faults, 0, 0)[1]
        if misses[faults] < _CLOSE_MISS:
            return faults
    if leaf.devices <= FEW_ELEMENTS and leaf.bits > 1:  # one stuck bit can spoil the whole fit
        large = np.flatnonzero(cell_sizes(leaf) > _DECISIVE_CELL).tolist()
        for device, bit in product(range(leaf.devices), large):
            faults = Hypothesis([Fault("stuck", leaf.depth, (device,), bit)])
            misses[faults] = scales.retrieved(faults, 0, 0)[1]
    return min(misses, key=lambda faults: misses[faults])


def _descend(scales: Scales, best: Weighed) -> Weighed:
    for _ in range(_MOST_ROUNDS):
        before = best
        changes = [change for change in dict.fromkeys(changes_to(scales, before)) if change]
        totals = {change: scales.weigh(before.faults ^ change, before).total for change in changes}
        # After the best change, the other good ones are tried on top of it.
        touched = SOUND
        for change in sorted(changes, key=lambda change: totals[change]):
            if totals[change] < before.total and not change & touched:
                trial = scales.weigh(best.faults ^ change, best)
                if trial.total < best.total - 1e-6:
                    best, touched = trial, touched | change
        if best is before:
            break
    return best
