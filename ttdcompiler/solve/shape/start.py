"""Where the mask's search begins: the continuous optimum of this very board, and its rounding."""

from collections.abc import Callable

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.network import Codes, Network
from ttdcompiler.solve.shape.options import Menu
from ttdcompiler.solve.shape.scan import MaskProblem
from ttdcompiler.solve.shape.smooth import Groups, Smooth, SmoothSolver
from ttdcompiler.solve.stage import Stage
from ttdcompiler.solve.tree import gather, grouped

_ROUNDS = 30  # of the continuous solver; the search goes on refining what it leaves
_TOLERANCE = 0.05


def continuous(problem: MaskProblem, menu: Menu, plain: Codes, tick: Callable[[], None]) -> Smooth:
    """The plain beam's losses, faults and delays, with its phases exact and its settings free."""
    network, aligned = menu.network, menu.aligned(plain)
    middle = aligned[problem.middle]
    full = aligned * np.exp(1j * (np.angle(middle.sum()) - np.angle(middle)))
    least: Floats | float = 0.0
    room: tuple[Floats | float, Floats | float] = (0.0, 0.0)
    for depth, stage in _finest(network):
        rungs = stage.ladder.values[stage.table_of]
        if stage.kind == "gain":
            now = np.abs(stage.pick(stage.at_carrier, plain[depth]))
            least = np.divide(rungs[:, 0], now, out=np.ones(len(now)), where=now > 0)
        elif stage.is_delay:
            now = stage.pick(stage.delay, plain[depth])
            room = (rungs[:, 0] - now, rungs[:, -1] - now)
    solver = SmoothSolver(problem, full, Groups.of(network), network.carrier, least, room)
    return solver.solve(_ROUNDS, _TOLERANCE, tick)


def rounded(menu: Menu, plain: Codes, smooth: Smooth) -> Codes:
    """Each device at its nearest state."""
    network, codes = menu.network, list(plain)
    for depth, stage in _finest(network):
        if stage.kind == "phase":
            lead = menu.aligned(codes)[menu.middle] * smooth.aligned[menu.middle].conj()
            turns = np.angle(gather(lead, stage.devices)) / (2 * np.pi)
            wanted = stage.pick(stage.lag, plain[depth]) + turns
        elif stage.is_delay:
            added = grouped(smooth.delays, stage.devices)[:, 0]
            wanted = stage.pick(stage.delay, plain[depth]) + added
        else:
            share = grouped(smooth.amplitudes, stage.devices)[:, 0]
            wanted = np.abs(stage.pick(stage.at_carrier, plain[depth])) * share
        codes[depth] = stage.nearest(wanted)
    return codes


def _finest(network: Network) -> list[tuple[int, Stage]]:
    """The last stage of each kind, with its depth. The shifters come last, to mend the others."""
    last = {s.kind: (depth, s) for depth, s in enumerate(network.stages) if s.devices > 1}
    return [last[kind] for kind in ("gain", "delay", "phase") if kind in last]
