"""Which delays a panel's tiles may take.

The rate is judged on the subcarriers alone, and there a delay that is wrong by 1 / spacing looks
right. A search that was free to roam would use such delays, and the beam would fall apart between
the subcarriers. So the delays start from the true path lengths, and must stay near them.
"""

import math
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.solve.scene.surface import TileDelays

# How far a tile's phase may turn across one subcarrier's slice of the band. More gives the search
# more delays to trim phases with. An eighth of a turn hides at most 0.22 dB from the subcarriers.
_TURNS_PER_SLICE = 1 / 8


@dataclass(frozen=True, eq=False)
class DelayGuide:
    wanted: Floats  # [user, tile] seconds that undo the squint, centred in the range and cut to it
    slack: float  # seconds that a tile may stray from what one of the users wants


def guide_for(delays: TileDelays, lateness: Floats, spacing: float) -> DelayGuide:
    """For lateness[user, element] in seconds, and subcarriers `spacing` Hz apart."""
    stage, members = delays.stage, np.bincount(delays.tile_of)
    wanted = np.array([-np.bincount(delays.tile_of, late) / members for late in lateness])
    wanted -= (wanted.max(axis=1) + wanted.min(axis=1))[:, None] / 2
    shortest, longest = (
        stage.ladder.values[stage.table_of, 0],
        stage.ladder.values[stage.table_of, -1],
    )
    wanted += np.median(shortest + longest) / 2
    slack = _TURNS_PER_SLICE / spacing if spacing else math.inf
    return DelayGuide(wanted.clip(shortest, longest), slack)
