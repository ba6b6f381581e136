"""`--method fast`: centre each delay layer in its range, and let the phases absorb the rest."""

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, grouped, spread


def fast_codes(
    network: Network,
    advance: Floats,
    common_delay: Floats | float = 0.0,
    more_lag: Floats | float = 0.0,
) -> Codes:
    """Any delay or phase common to all antennas is free. `common_delay` is [beam, 1].

    `more_lag[beam, antenna]` is a lag in turns that is wanted on top of the delay's.
    """
    codes = _delay_codes(network, advance, common_delay)
    needed = network.carrier * advance + more_lag
    if network.fixed:
        needed += np.angle(network.fixed_response(np.array([network.carrier]))) / (2 * np.pi)
    for depth, chosen in codes.items():
        stage = network.stages[depth]
        needed -= spread(stage.pick(stage.lag, chosen), network.antennas)
    for depth, stage in enumerate(network.stages):
        if not stage.is_delay:
            codes[depth] = _phase_codes(stage, needed)
            if depth < len(network.stages) - 1:
                needed -= spread(stage.pick(stage.lag, codes[depth]), network.antennas)
    return [codes[depth] for depth in range(len(network.stages))]


def group_delays(network: Network, advance: Floats) -> Floats:
    """[beam, group]: what the TTDs together should give each group that they can tell apart."""
    if network.fixed:
        advance = advance - network.fixed_delay
    for stage in network.stages:
        if not stage.is_delay and stage.delay.any():
            typical = np.average(stage.delay, axis=1, weights=stage.usable)
            advance = advance - spread(typical[stage.table_of], network.antennas)
    groups = network.delay_groups
    return gather(advance, groups) * (groups / network.antennas)


def midrange(values: Floats, groups: int) -> Floats:
    """The point from which each group's two extremes are equally far."""
    members = np.ascontiguousarray(np.moveaxis(grouped(values, groups), -1, 0))
    return np.asarray((members.max(axis=0) + members.min(axis=0)) / 2)


def overreach(network: Network, advance: Floats) -> dict[int, Floats]:
    """For each delay layer, [beam] seconds by which siblings must differ more than they can."""
    wanted, parents, excess = group_delays(network, advance), 1, {}
    for depth, stage in enumerate(network.stages):
        if stage.is_delay:
            siblings = grouped(midrange(wanted, stage.devices), parents)
            excess[depth] = np.ptp(siblings, axis=2).max(axis=1) - stage.ladder.range
            parents = stage.devices
    return excess


def missing_range(network: Network, advance: Floats) -> Floats:
    """[beam] seconds by which all delay layers together fall short."""
    return sum(overreach(network, advance).values(), np.zeros(len(advance)))


def _delay_codes(
    network: Network, advance: Floats, common_delay: Floats | float
) -> dict[int, Ints]:
    """What a layer rounds off or cannot reach is handed to the layers below it."""
    remaining = group_delays(network, advance)
    remaining = remaining - midrange(remaining, 1) + common_delay
    codes = {}
    for depth, stage in enumerate(network.stages):
        if stage.is_delay:
            rungs = stage.ladder.values[stage.table_of]
            middle = np.sort(rungs[:, 0] + rungs[:, -1])[len(rungs) // 2] / 2
            codes[depth] = stage.nearest(midrange(remaining, stage.devices) + middle)
            given = stage.pick(stage.delay, codes[depth]) - middle
            remaining = remaining - spread(given, remaining.shape[1])
    return codes


def _phase_codes(stage: Stage, needed: Floats) -> Ints:
    """`needed` is each antenna's missing lag in turns."""
    if stage.devices < needed.shape[1]:
        needed = _circular_mean(needed, stage.devices)
    # The common phase that puts most targets on the grid: the phase of their first harmonic.
    states = int(stage.ladder.count.max())
    grid = stage.ladder.values[stage.table_of, 0]
    common = _circular_mean(states * (needed - grid), 1) / states
    return stage.nearest(needed - common)


def _circular_mean(turns: Floats, groups: int) -> Floats:
    radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    sines, cosines = (gather(wave(radians).astype(float), groups) for wave in (np.sin, np.cos))
    return np.asarray(np.arctan2(sines, cosines) / (2 * np.pi))
