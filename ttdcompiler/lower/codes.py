"""Between the solver's codes and an image's.

The solver has one [beam, chain, device] array for each stage, in the order of the tree. An image
has them by name, and a lone surface's as [beam, element] in reading order.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ttdcompiler.base.arrays import Ints
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.geometry import chain_elements


def codes_by_name(board: Board, stages: Sequence[Ints]) -> dict[str, Ints]:
    """The codes of the groups that form the beam, as an image holds them."""
    if not board.layers:
        *delays, phases = (codes[:, 0] for codes in stages)
        stages = [*delays, phases[:, np.argsort(chain_elements(board)[0])]]
    return {group.name: codes for group, codes in zip(board.beam_groups, stages, strict=True)}


def stage_codes(board: Board, codes: Mapping[str, Ints], beams: slice = slice(None)) -> list[Ints]:
    """The inverse of `codes_by_name`, for some of the beams."""
    stages = [codes[group.name][beams] for group in board.beam_groups]
    if board.layers:
        return stages
    *delays, phases = stages
    return [chosen[:, None] for chosen in (*delays, phases[:, chain_elements(board)[0]])]
