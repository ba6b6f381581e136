"""Which delay layers are too short for a beam, by how much, and what that costs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.beam.fast import overreach
from ttdcompiler.solve.beam.paper import paper_overreach
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.phasors import turn
from ttdcompiler.solve.stage import Stage

_MOST_ADDED_STATES = 512


def missing_delay(network: Network, advance: Floats, method: str) -> dict[int, Floats]:
    """For each delay layer, [beam] seconds. Less than half a step counts as none."""
    excess = paper_overreach if method == "paper" else overreach
    return {
        depth: np.where(lack > network.stages[depth].ladder.step / 2 + 1e-18, lack, 0.0)
        for depth, lack in excess(network, advance).items()
    }


def shortage_costs(
    network: Network, missing: Mapping[int, float], solved_gain_db: Callable[[Network], float]
) -> dict[int, float]:
    """For each layer that is `missing` seconds, the dB that a beam would gain with them.

    Layers share their range, so this depends on whether other short layers are lengthened
    before it or after. The mean of the two makes the costs of two layers add up to the whole.
    """
    longer = {depth: _lengthened(network.stages[depth], lack) for depth, lack in missing.items()}

    @cache
    def gain_db(*lengthened: int) -> float:
        stages = (longer[d] if d in lengthened else s for d, s in enumerate(network.stages))
        return solved_gain_db(replace(network, stages=tuple(stages)))

    def cost(depth: int) -> float:
        first = gain_db(depth) - gain_db()
        last = gain_db(*longer) - gain_db(*(other for other in longer if other != depth))
        return max(0.0, (first + last) / 2)

    return {depth: cost(depth) for depth in longer}


def _lengthened(stage: Stage, extra: float) -> Stage:
    """The stage with more states at both ends, as if lines were added to its end states."""
    count = min(_MOST_ADDED_STATES, int(extra / (stage.ladder.step or extra)) + 2)
    added = max(stage.ladder.step, extra / count) * np.arange(1, count + 1)
    added = np.concatenate([-added, added])
    ends = np.repeat(stage.ladder.codes[:, [0, -1]], count, axis=1)

    def at_ends(values: Floats) -> Floats:
        return np.take_along_axis(values, ends, axis=1)

    ripple = stage.ripple
    if ripple:
        ripple = replace(ripple, curve_of=np.hstack([ripple.curve_of, at_ends(ripple.curve_of)]))
    longer = at_ends(stage.at_carrier) * turn(-stage.carrier * added)
    return replace(
        stage,
        at_carrier=np.hstack([stage.at_carrier, longer]),
        delay=np.hstack([stage.delay, at_ends(stage.delay) + added]),
        usable=np.hstack([stage.usable, np.ones(ends.shape, bool)]),
        ripple=ripple,
    )
