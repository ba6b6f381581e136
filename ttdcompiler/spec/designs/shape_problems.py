"""What keeps a board from forming the shape that a design asks for."""

import math
from collections.abc import Iterator

import numpy as np

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats
from ttdcompiler.spec.designs.design import Design
from ttdcompiler.spec.designs.shape import BeamShape, parse_weight
from ttdcompiler.spec.hardware.board import Board
from ttdcompiler.spec.hardware.geometry import chain_elements, element_positions
from ttdcompiler.spec.values import limits
from ttdcompiler.spec.values.band import Band

MASKED_ELEMENTS = 4_096
MASK_CELLS = 120_000  # lobes of the pattern x times that they move by a lobe across the band
MASKED_WORK = 100_000  # beams x RF chains x elements


def shape_problems(design: Design, board: Board, band: Band) -> Iterator[str]:
    """Lines of "key: problem; mend". There are none for a design that asks for no shape."""
    beam = design.beam
    keys = [f"beam.{key}" for key in beam.given_keys()] + (["null"] if design.nulls else [])
    if not keys:
        return
    if design.scene:
        yield f"{keys[0]}: a scene's beams serve its users, and take no shape; remove one of them"
        return
    positions = element_positions(board, band.carrier)[chain_elements(board)]
    yield from _amplitude_problems(beam, board)
    if beam.difference:
        axis = 0 if beam.difference == "azimuth" else 1
        if not np.ptp(positions[..., axis], axis=1).all():
            other = "elevation" if axis == 0 else "azimuth"
            yield (
                f"beam.difference: the elements do not spread in {beam.difference}, so there are "
                f'no halves to oppose; try "{other}"'
            )
    if beam.sidelobes is None and not design.nulls:
        return
    key = "null" if beam.sidelobes is None else "beam.sidelobes"
    if beam.focus and beam.sidelobes is not None:
        yield "beam.sidelobes: are far-field angles, and a `focus` has no main lobe; use a taper"
    if not beam.difference and not beam.weights:
        yield from _nulls_on_target(design)
    yield from _size_problems(key, design, board.rf_chains, positions[0], band)


def gain_groups(board: Board) -> int:
    """How many groups of one chain's elements can be given amplitudes of their own."""
    gains = (group for group in board.beam_groups if group.kind == "gain")
    return max((board.shape_of(group)[1] for group in gains), default=1)


def _amplitude_problems(beam: BeamShape, board: Board) -> Iterator[str]:
    elements, groups = chain_elements(board), gain_groups(board)
    count = int(elements.max()) + 1
    listed = {}
    if isinstance(beam.taper, tuple):
        listed["taper"] = np.array(beam.taper)
    if beam.weights:
        listed["weights"] = np.abs([parse_weight(weight) for weight in beam.weights])
    no_gain = f"board {board.name!r} has no gain control for single antennas or subarrays"
    if beam.taper is not None and groups == 1:
        yield (
            f'beam.taper: {no_gain}; ask for `sidelobes = "-18 dB"` (--sidelobes) instead, which '
            'phase alone can give, or add a layer of kind = "gain"'
        )
        return
    product = np.ones(count)
    for key, amplitudes in listed.items():
        if len(amplitudes) != count:
            yield f"beam.{key}: has {len(amplitudes)} entries; give {count}, one for each antenna"
            continue
        product *= amplitudes
        on = (product[elements] > 0).reshape(len(elements), groups, -1)
        if groups == 1 and np.ptp(amplitudes) > 1e-3 * amplitudes.max():
            yield (
                f"beam.{key}: their sizes differ, and {no_gain}; give them one size, or ask for "
                "`sidelobes` (--sidelobes), which phase alone can give"
            )
        elif not on.any(axis=(1, 2)).all():
            chain = int(on.any(axis=(1, 2)).argmin())
            yield f"beam.{key}: switches off every antenna of chain {chain}; leave one on"
        elif (on.any(axis=2) != on.all(axis=2)).any():
            yield (
                f"beam.{key}: runs of {on.shape[2]} antennas share an attenuator; switch off all "
                "of a run, or none"
            )


def _nulls_on_target(design: Design) -> Iterator[str]:
    beam = design.beam
    if beam.chain_angles:
        angles = np.ravel(beam.chain_angles)
        elevations = np.ravel(beam.chain_elevations) if beam.chain_elevations else 0 * angles
    else:
        grid = np.meshgrid(beam.angle or [], beam.elevation or [0.0])
        angles, elevations = (axis.ravel() for axis in grid)
    for number, null in enumerate(design.nulls):
        turn, rise = np.radians(angles - null.angle), np.radians(elevations - null.elevation)
        level = np.cos(np.radians(elevations)) * math.cos(math.radians(null.elevation))
        haversine = np.sin(rise / 2) ** 2 + level * np.sin(turn / 2) ** 2
        apart = np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1))))
        if len(covered := np.flatnonzero(apart <= null.width / 2 + 1e-9)):
            yield (
                f"null[{number}]: covers the beam at {angles[covered[0]]:g} deg; move or narrow "
                "the null, or leave that beam out"
            )


def _size_problems(
    key: str, design: Design, chains: int, positions: Floats, band: Band
) -> Iterator[str]:
    taper = "use a taper instead"
    elements, beams = len(positions), design.beam.count * chains
    yield from limits.excess(f"{key}: the count of elements", elements, MASKED_ELEMENTS, taper)
    yield from limits.excess(
        f"{key}: beams x RF chains x elements", beams * elements, MASKED_WORK, "split the codebook"
    )
    crossing = np.ptp(positions, axis=0) / SPEED_OF_LIGHT
    across = 2 * crossing[:2] * band.high
    if design.beam.sidelobes is not None:
        shares = [1.0]
    else:
        shares = [min(1.0, math.radians(null.width) / 2) for null in design.nulls]
    lobes = sum(np.maximum(1, share * across).prod() for share in shares)
    moves = max(3.0, 2 * float(np.linalg.norm(crossing)) * band.bandwidth)
    yield from limits.excess(
        f"{key}: the mask's count of lobes over the band",
        math.ceil(max(lobes, elements / 4) * moves),
        MASK_CELLS,
        f"narrow the band, or {taper}",
    )
