"""The floating-point reference: the same tree with continuous, unlimited delays and phases."""

import numpy as np

from ttdcompiler.base.arrays import Complexes, Floats
from ttdcompiler.solve.band import Terms
from ttdcompiler.solve.network import Network
from ttdcompiler.solve.phasors import phasors
from ttdcompiler.solve.tree import gather, spread


def ideal_delays(network: Network, advance: Floats) -> Floats:
    """[beam, antenna]: each group of antennas behind a TTD gets the mean of what it needs."""
    groups = network.delay_groups
    return spread(gather(advance, groups) * (groups / network.antennas), network.antennas)


def _left_to_phases(network: Network, advance: Floats) -> Floats:
    """The part of each antenna's delay that no TTD can reach."""
    return np.asarray(advance - ideal_delays(network, advance))


def ideal_weights(network: Network, advance: Floats) -> Complexes:
    """[subcarrier, beam, antenna] (eqs. 43, 44 and 51)."""
    offsets = network.frequencies - network.carrier
    squint = phasors(offsets, _left_to_phases(network, advance))
    return np.asarray(squint * phasors(network.frequencies, -advance))


def ideal_gain(network: Network, advance: Floats, amplitudes: Floats | None = None) -> Floats:
    """[beam] mean gain over the band (eqs. 26-28, for any geometry)."""
    late = _left_to_phases(network, advance)
    weights = np.ones(late.shape, complex)
    return network.gain_of(Terms(weights if amplitudes is None else weights * amplitudes, late))
