"""The frequencies on which `best` searches.

The search is only honest while its grid resolves every delay error that it may try. So each beam
gets enough nodes for the errors that it starts with, and for the reach by which a delay may
move. Whatever the search finds is then weighed exactly, so a grid that is too coarse can cost
gain but can never claim any.
"""

import math

import numpy as np

from ttdcompiler.base.arrays import Floats, Ints
from ttdcompiler.solve.band import Grid, gauss_grid, turns_resolved
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.stage import Curves

_ERROR = 1e-3  # of a mean on the grid, at worst; it decides the number of nodes, and so the time
_NODES_IN_A_PIECE = 32
_NODE_COUNTS = np.array([1, 2, 4, 6, 8, 12, 16, 24, 32, 64, 96, 128, 192, 256])  # beams share these
_MOST_NUMBERS = 1 << 20  # nodes x antennas, for each start: 16 MB in each array
_MOST_TABLED = 1 << 23  # nodes x states of a stage
_RIPPLE_LEFT_OUT = 0.01  # RMS; the search may miss measured detail that is finer than this
_MOST_CURVES = 512


class SearchGrids:
    """The grids of one network, numbered from the coarsest."""

    def __init__(self, network: Network, reach: float) -> None:
        """`reach` is how far one move may take a delay, in turns over the band."""
        self.bandwidth = network.bandwidth
        states = max(stage.at_carrier.size for stage in network.stages)
        affordable = max(2, min(_MOST_NUMBERS // network.antennas, _MOST_TABLED // states))
        self._counts = _NODE_COUNTS[affordable >= _NODE_COUNTS]
        pieces = -(-self._counts // _NODES_IN_A_PIECE)
        self._resolved = pieces * turns_resolved(_ERROR)[self._counts // pieces]
        # Turns that a grid must resolve beyond those of the words that the search starts from.
        self.room = _room_to_move(network, reach) + _ripple_turns(network)

    def numbers_for(self, spread: Floats) -> Ints:
        """[beam] from the spread of its delay errors in seconds.

        Past the finest grid, each number halves the band that the search sees: so much squint
        leaves all the gain near the carrier.
        """
        turns = spread * self.bandwidth + self.room
        halvings = np.ceil(np.log2(np.maximum(1, turns / self._resolved[-1]))).astype(int)
        return np.asarray(np.searchsorted(self._resolved[:-1], turns) + halvings)

    def grid(self, number: int) -> Grid:
        if not self.bandwidth:
            return Grid(np.zeros(1), np.ones(1))
        finest = len(self._counts) - 1
        count = int(self._counts[min(number, finest)])
        half = self.bandwidth / 2 / 2 ** max(0, number - finest)
        pieces = math.ceil(count / _NODES_IN_A_PIECE)
        return gauss_grid(np.array([-half, half]), pieces, count // pieces)


def _room_to_move(network: Network, reach: float) -> float:
    """Turns by which the search can widen the spread of the delay errors."""
    ranges = sum(stage.ladder.range for stage in network.stages if stage.is_delay)
    others = (np.ptp(stage.delay[stage.usable]) for stage in network.stages if not stage.is_delay)
    return float(min(2 * reach, ranges * network.bandwidth) + sum(others) * network.bandwidth)


def _ripple_turns(network: Network) -> float:
    """The drift that would need as many nodes as the measured ripple does."""
    ripples = [stage.ripple for stage in (*network.stages, *network.fixed) if stage.ripple]
    if not network.bandwidth:
        return 0.0
    degrees = (max(_degree(sweep, network) for sweep in ripple.sweeps) for ripple in ripples)
    return sum(degrees) / 2


def _degree(sweep: Curves, network: Network) -> int:
    """Of the polynomial that follows the curves over the band."""
    count = int(_NODE_COUNTS[-1])
    points = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    curves = np.arange(0, len(sweep.logarithm), math.ceil(len(sweep.logarithm) / _MOST_CURVES))
    values = sweep.at(curves, network.carrier + network.bandwidth / 2 * points)
    # At Chebyshev points, the series' coefficients are a cosine transform.
    energy = np.abs(np.fft.fft(np.hstack([values, values[:, ::-1]]))[:, :count]) ** 2
    beyond = np.cumsum(energy[:, ::-1], axis=1)[:, ::-1]
    return int((beyond[:, 1:] > _RIPPLE_LEFT_OUT**2 * beyond[:, :1]).sum(axis=1).max())
