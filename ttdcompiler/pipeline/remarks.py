"""What a user should hear about a compilation, apart from its verdict."""

from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import Ints, batches
from ttdcompiler.image.image import RangeUse
from ttdcompiler.solve.beam.shortage import missing_delay, shortage_cost
from ttdcompiler.solve.goal import Goal
from ttdcompiler.solve.network import Network
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.defects import defects_of
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.values.quantities import DELAY


def range_use(
    job: Job, networks: list[Network], goal: Goal, stages: list[Ints]
) -> tuple[tuple[RangeUse, ...], list[str]]:
    """Each delay layer's use of its range, and a note for each that runs out."""
    method = job.design.method
    missing, used = np.zeros((2, len(stages), *goal.angle_deg.shape))
    for part in batches(job.beams, networks[0].antennas):
        for chain, network in enumerate(networks):
            for depth, lack in missing_delay(network, goal.advance(part, chain), method).items():
                stage = network.stages[depth]
                delays = stage.pick(stage.delay, stages[depth][part, chain])
                missing[depth, part, chain], used[depth, part, chain] = lack, np.ptp(delays, axis=1)
    uses, notes = [], []
    for depth, layer in enumerate(job.board.layers):
        if layer.kind != "delay":
            continue
        beam, chain = divmod(int(missing[depth].argmax()), len(networks))
        available = networks[chain].stages[depth].ladder.range
        lack, cost = missing[depth].max(), 0.0
        if lack:
            advance = goal.advance(slice(beam, beam + 1), chain)
            cost = shortage_cost(networks[chain], advance, method, depth)
            backward = method == "paper" and goal.angle_deg[beam, chain] < 0
            cause = " (the printed method cannot steer to negative angles)" if backward else ""
            share = f" in {missing[depth].any(axis=1).sum()} of {job.beams} beams" * (job.beams > 1)
            notes.append(
                f"layer {layer.name!r} runs out of range{share}: it spans "
                f"{DELAY.show(available, 4)}, and beam {beam}, chain {chain} at "
                f"{goal.angle_deg[beam, chain]:.4g} deg is missing {DELAY.show(lack, 3)}, "
                f"which costs {cost:.3f} dB{cause}"
            )
        uses.append(RangeUse(layer.name, available, float(used[depth].max()), float(lack), cost))
    return tuple(uses), notes


def sign_notes(board: Board) -> Iterator[str]:
    """One note for each part whose sign nobody has checked or measured."""
    unchecked = {
        group.part or group.name: group.sense
        for group in board.groups.values()
        if not group.sense_confirmed and not defects_of(board, group).shared
    }
    for part, sense in unchecked.items():
        other = "lead" if sense == "lag" else "lag"
        yield (
            f"it is unconfirmed whether a larger phase code of {part} is a lag or a lead, and "
            f"{sense} is assumed. To check, flash a beam at +20 deg: if it peaks at -20 deg or "
            f'falls apart, add sense = "{other}" to the layer. Otherwise add sense = "{sense}", '
            "which silences this note"
        )
