"""One state's measured response, whatever file it came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.labels import Label
from ttdcompiler.spec.values.model import Table
from ttdcompiler.spec.values.quantities import FREQUENCY

# Two readings at one frequency that differ by more than this are not of the same state.
_REPEAT_DEG, _REPEAT_DB = 10.0, 1.0
_NOTABLE_SHARE_OF_BAND = 0.05


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """S21 = 10^(-loss_db/20) exp(j phase_deg - j 2 pi f delay_s)."""

    origin: str  # where it stands, for messages
    name: str = ""  # of its file, sheet or block; its label is sought here unless a column gave one
    file: str = ""  # empty where one table holds all the states
    label: Label | None = None
    device: int | None = None
    chain: int | None = None
    free_level: int | None = None  # of the part's free bit, such as OPT
    frequencies: Floats  # empty where the values hold at every frequency
    phase_deg: Floats
    loss_db: Floats
    delay_s: float = 0.0
    unwrapped: bool = False


@dataclass
class Source:
    """All that the readers found."""

    sweeps: list[Sweep] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    antenna_word: str = ""  # the word that says that the labels count antennas, if one does
    unsigned: str = ""  # the heading of a phase that may be S21's or a lag
    unitless: str = ""  # the heading of a phase that was taken to be in degrees
    reflection: str = ""  # the name of the S-parameter, if it is a reflection that nobody chose
    attenuates: bool = False  # the headings speak of an attenuator


def in_order(sweep: Sweep) -> Sweep:
    """With rising frequencies, each once. Segments of a sweep may touch or overlap."""
    if len(sweep.frequencies) < 2 or (np.diff(sweep.frequencies) > 0).all():
        return sweep
    frequencies, first, which = np.unique(sweep.frequencies, return_index=True, return_inverse=True)
    phase, loss = sweep.phase_deg[first], sweep.loss_db[first]
    apart = np.abs(wrapped(sweep.phase_deg - phase[which])) > _REPEAT_DEG
    apart |= np.abs(sweep.loss_db - loss[which]) > _REPEAT_DB
    if apart.any():
        raise InputError(
            f"{sweep.origin}: has two different readings at "
            f"{FREQUENCY.show(sweep.frequencies[apart][0])}; keep one sweep for each state"
        )
    return replace(sweep, frequencies=frequencies, phase_deg=phase, loss_db=loss)


def wrapped(degrees: Floats) -> Floats:
    return np.asarray((degrees + 180) % 360 - 180)


def common_grid(sweeps: list[Sweep], notes: list[str]) -> Floats:
    """The finest sweep's frequencies, within the band that all share."""
    swept = [sweep for sweep in sweeps if len(sweep.frequencies)]
    if not swept:
        return np.zeros(0)
    grid = max((sweep.frequencies for sweep in swept), key=len)
    latest = max(swept, key=lambda sweep: sweep.frequencies[0])
    earliest = min(swept, key=lambda sweep: sweep.frequencies[-1])
    low, high = latest.frequencies[0], earliest.frequencies[-1]
    if low > high:
        raise InputError(
            f"{earliest.origin}: shares no band with {latest.origin}; measure all over one band"
        )
    notable = _NOTABLE_SHARE_OF_BAND * (grid[-1] - grid[0])
    if low - grid[0] > notable:
        notes.append(f"{latest.origin} begins at {FREQUENCY.show(low)}, which limits the band")
    if grid[-1] - high > notable:
        notes.append(f"{earliest.origin} ends at {FREQUENCY.show(high)}, which limits the band")
    return np.unique(np.clip(grid, low, high))


def on_grid(sweep: Sweep, grid: Floats) -> Sweep:
    if not len(sweep.frequencies):
        return sweep
    phase = np.interp(grid, sweep.frequencies, sweep.phase_deg)
    loss = np.interp(grid, sweep.frequencies, sweep.loss_db)
    return replace(sweep, frequencies=grid, phase_deg=phase, loss_db=loss)


def divided(sweep: Sweep, reference: Sweep) -> Sweep:
    """The sweep with the reference's response taken out. Both are on one grid."""
    return replace(
        sweep,
        phase_deg=sweep.phase_deg - reference.phase_deg,
        loss_db=sweep.loss_db - reference.loss_db,
        delay_s=sweep.delay_s - reference.delay_s,
    )


def state_table(sweep: Sweep, code: int, label: str) -> Table:
    """The sweep as a calibration file holds it, without the last bits' noise."""
    table: Table = {"code": code, "label": label}
    if sweep.file:
        table["file"] = sweep.file
    return table | {
        "delay_s": float(f"{sweep.delay_s:.12g}"),
        "phase_deg": (sweep.phase_deg.round(7) + 0.0).tolist(),
        "loss_db": (sweep.loss_db.round(7) + 0.0).tolist(),
    }
