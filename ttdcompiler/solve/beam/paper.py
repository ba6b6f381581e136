"""`--method paper`: eqs. 43-54 as printed, with all that is wrong with them."""

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.tree import grouped, spread


def paper_targets(network: Network, advance: Floats) -> list[Floats]:
    """Each device's first antenna against its parent's first, in seconds (eqs. 43, 44, 51)."""
    targets, above = [], advance[:, :1]
    for stage in network.stages:
        first = grouped(advance, stage.devices)[..., 0]
        targets.append(first - spread(above, stage.devices))
        above = first
    return targets


def paper_overreach(network: Network, advance: Floats) -> dict[int, Floats]:
    """For each delay layer, [beam] seconds by which a target lies below zero or past the range."""
    pairs = zip(network.stages, paper_targets(network, advance), strict=True)
    return {
        depth: np.maximum(target - stage.ladder.range, -target).max(axis=1)
        for depth, (stage, target) in enumerate(pairs)
        if stage.is_delay
    }


def paper_codes(network: Network, advance: Floats) -> Codes:
    """Round each target alone (eqs. 45, 46, 52). Delays out of range clip."""
    codes = []
    for stage, target in zip(network.stages, paper_targets(network, advance), strict=True):
        rest_state = stage.usable.argmax(axis=1)[stage.table_of][np.newaxis]
        if stage.is_delay:
            codes.append(stage.nearest(target + stage.pick(stage.delay, rest_state)))
        else:
            codes.append(stage.nearest(network.carrier * target))
    return codes
