"""What could still be wrong with a board whose readings agree with the prediction."""

import numpy as np

from ttdcompiler.bench.blind_spots import hidden_swaps, hides_mirror
from ttdcompiler.bench.geometry import advance_to
from ttdcompiler.bench.measure.agreement import Agreement
from ttdcompiler.bench.session import Bench
from ttdcompiler.solve.phasors import turn
from ttdcompiler.spec.hardware.geometry import chain_elements

_OFF_THE_PROBE_DB = -6.0  # against a perfect beam
_SURELY_SEEN = 1.5  # limits that a fault must exceed: power shows only a part of any change


def not_ruled_out(bench: Bench, agreements: list[Agreement], strongest_db: float) -> dict[str, str]:
    """Each such fault, with the reason and with what would show it.

    `strongest_db` is the most that any beam of the image should give at any probe.
    """
    board, faults = bench.job.board, {}
    noun = "antenna" if board.layers else "element"
    if strongest_db < _OFF_THE_PROBE_DB:
        faults["a wrong main lobe"] = "no beam points at a probe; add a --probe where one does"
    faults |= _miswirings(bench, noun)
    share = 1 / chain_elements(board).shape[1]
    limit = min(float(np.median(each.allowed)) / each.perfect for each in agreements)
    if share < _SURELY_SEEN * limit:
        faults[f"a dead {noun}"] = (
            f"each gives {share:.1%} of a perfect beam's field, and a reading may be off by "
            f"{limit:.1%}; `ttdc diagnose` looks at each"
        )
    has_delays = any(group.kind == "delay" for group in board.beam_groups)
    if has_delays and bench.job.band.bandwidth and len(bench.frequencies) == 1:
        faults["squint"] = (
            "one frequency cannot show the delays; use a VNA, or tune the source to an edge of the "
            "band and pass --carrier"
        )
    if board.rf_chains > 1:
        faults["a fault in another RF chain"] = f"only chain {bench.chain} was read; see --chain"
    return faults


def _miswirings(bench: Bench, noun: str) -> dict[str, str]:
    job, faults = bench.job, {}
    advance = np.array([advance_to(job, probe, bench.chain) for probe in bench.probes])
    paths = turn(job.band.carrier * advance)
    broadside = np.ones_like(paths[:1])
    # Any wiring looks right from broadside or, once aligned, from where that was done. The image
    # does not say where, so each probe is taken to be that place.
    if job.board.measured:
        anchors, swaps = np.vstack([broadside, paths]), hidden_swaps(paths)
    else:
        anchors, swaps = broadside, hidden_swaps(np.vstack([broadside, paths]))
    if hides_mirror(paths, anchors):
        cause = f"reversed {noun}s" if bench.is_complex else f"lead for lag or reversed {noun}s"
        faults["mirrored beams"] = (
            f"these probes may read the same with {cause}; add a --probe 10 to 20 deg from "
            f"{bench.probes[0]}"
        )
    if swaps:
        faults[f"swapped {noun}s"] = f"{swaps}; add a --probe at another angle or elevation"
    return faults
