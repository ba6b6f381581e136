"""`size_board`: the least delay hardware that holds a loss budget over a scan range."""

import math
from dataclasses import dataclass

import tomli_w

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.sizing.paper_bits import PaperBits, paper_bits
from ttdcompiler.sizing.search import Brief, Candidate, Search, front_of
from ttdcompiler.spec.reading.request import Quantity, read_options, with_unit
from ttdcompiler.spec.values.band import Band

_FRONT_MARGIN = 0.9  # a larger board is listed only if it loses less than this share of a smaller's


@dataclass(frozen=True)
class Sizing:
    paper: PaperBits
    front: tuple[Candidate, ...]
    chosen: Candidate | None  # None where no board holds the budget
    profile: str | None  # the chosen board, as TOML


def size_board(
    *,
    antennas: int,
    carrier: Quantity,
    bandwidth: Quantity,
    scan: Quantity = 60.0,
    max_loss: Quantity = 1.0,
    phase_bits: int = 4,
    spacing: Quantity | None = None,
    split: tuple[int, int] | None = None,
    progress: Progress = no_progress,
) -> Sizing:
    """Find the board with the fewest delay bits that holds a loss budget, for a line of antennas.

    A quantity is a number in the unit named below, or text with its own unit.

    Parameters
    ----------
    antennas : int
        How many there are.
    carrier, bandwidth : float or str
        The middle and the width of the band, in Hz.
    scan : float or str
        The beam scans to plus and minus so many degrees.
    max_loss : float or str
        The most that any beam may lose against a perfect array, squint included, in dB.
    phase_bits : int
        The bits of each phase shifter.
    spacing : float or str
        From one antenna to the next, in metres. The default is half a wave at the carrier.
    split : two ints
        The coarse TTDs and the fine ones behind each, for the paper's bit counts alone. The search
        tries every split.
    progress : function
        Called with the task's name, the work done and the work in all.

    Returns
    -------
    Sizing
        `chosen` is the board and `profile` its TOML; both are None if no board holds the budget.
        `front` lists the boards worth comparing, and `paper` has the paper's bit counts.

    Raises
    ------
    InputError
        If a value is out of its range, or `split` does not divide the antennas.

    Examples
    --------
    >>> sizing = ttdcompiler.size_board(antennas=8, carrier=28e9, bandwidth=8e9, scan=40)
    >>> sizing.chosen.loss_db < 1
    True
    """
    brief = read_options(
        Brief, antennas=antennas, scan=scan, max_loss=max_loss, phase_bits=phase_bits,
        spacing=with_unit(spacing, "m"), split=split,
    )  # fmt: skip
    band = read_options(
        Band, carrier=with_unit(carrier, "Hz"), bandwidth=with_unit(bandwidth, "Hz")
    )
    search = Search(brief, band)
    ranked = search.ranked(progress)
    chosen = search.choose(ranked, progress)
    front = front_of(ranked, _FRONT_MARGIN)
    return Sizing(
        paper_bits(antennas, *(brief.split or _paper_split(antennas)), search.reach * band.carrier),
        tuple(c for c in ranked if c is chosen or c in front),
        chosen,
        tomli_w.dumps(search.profile(chosen)) if chosen else None,
    )


def _paper_split(antennas: int) -> tuple[int, int]:
    """As in the paper's example: four shifters to a fine TTD, and four of those to a coarse one."""
    shifters = math.gcd(antennas, 4)
    fine = math.gcd(antennas // shifters, 4)
    return antennas // shifters // fine, fine
