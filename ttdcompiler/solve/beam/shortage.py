"""Which delay layers are too short for a beam, by how much, and what that costs."""

from dataclasses import replace
from functools import cache

import numpy as np

from ttdcompiler.base.arrays import Floats, decibels
from ttdcompiler.solve.beam.fast import overreach
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.beam.paper import paper_overreach
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.stage import Stage

_MOST_ADDED_STATES = 512


def missing_delay(network: Network, advance: Floats, method: str) -> dict[int, Floats]:
    """For each delay layer, [beam] seconds. Less than half a step counts as none."""
    excess = paper_overreach if method == "paper" else overreach
    return {
        depth: np.where(lack > network.stages[depth].ladder.step / 2 + 1e-18, lack, 0.0)
        for depth, lack in excess(network, advance).items()
    }


def shortage_cost(network: Network, advance: Floats, method: str, depth: int) -> float:
    """The dB that one beam would gain if this layer were long enough.

    Layers share their range, so this depends on whether other short layers are lengthened
    before it or after. The mean of the two makes the costs of two layers add up to the whole.
    """
    longer = {
        short: _lengthened(network, network.stages[short], float(lack[0]))
        for short, lack in missing_delay(network, advance, method).items()
        if lack[0]
    }

    @cache
    def gain_db(*lengthened: int) -> float:
        stages = (longer[d] if d in lengthened else s for d, s in enumerate(network.stages))
        trial = replace(network, stages=tuple(stages))
        return float(decibels(trial.gain(quantizer(trial, method)(advance), advance))[0])

    first = gain_db(depth) - gain_db()
    last = gain_db(*longer) - gain_db(*(other for other in longer if other != depth))
    return max(0.0, (first + last) / 2)


def _lengthened(network: Network, stage: Stage, extra: float) -> Stage:
    """The stage with more states at both ends, as if lines were added to its end states."""
    count = min(_MOST_ADDED_STATES, int(extra / (stage.ladder.step or extra)) + 2)
    added = max(stage.ladder.step, extra / count) * np.arange(1, count + 1)
    added = np.concatenate([-added, added])
    tables = np.arange(len(stage.response))[:, None]
    ends = np.repeat(stage.ladder.codes[:, [0, -1]], count, axis=1)
    response = stage.response[tables, ends] * phasors(network.frequencies, -added).T
    at_carrier = stage.at_carrier[tables, ends] * np.exp(-2j * np.pi * network.carrier * added)
    return replace(
        stage,
        response=np.hstack([stage.response, response]),
        at_carrier=np.hstack([stage.at_carrier, at_carrier]),
        delay=np.hstack([stage.delay, stage.delay[tables, ends] + added]),
        usable=np.hstack([stage.usable, np.ones(ends.shape, bool)]),
    )
