"""The analog stage of a whole board: every chain, every beam."""

import numpy as np

from ttdcompiler.base.arrays import Ints, Progress, batches, no_progress
from ttdcompiler.solve.beam.methods import quantizer
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network


def steer(
    networks: list[Network], goal: Goal, method: str, progress: Progress = no_progress
) -> list[Ints]:
    """Codes as [beam, chain, device], for each stage."""
    beams, chains = goal.angle_deg.shape
    codes = [np.empty((beams, chains, stage.devices), np.int32) for stage in networks[0].stages]
    solvers = {network: quantizer(network, method) for network in set(networks)}
    for part in batches(beams, networks[0].antennas, 1 << 15):
        for chain, network in enumerate(networks):
            if not (goal.like_previous(chain) and network is networks[chain - 1]):
                found = solvers[network](goal.advance(part, chain))
            for stage, chosen in zip(codes, found, strict=True):
                stage[part, chain] = chosen
        progress("solving", part.stop, beams)
    return codes
