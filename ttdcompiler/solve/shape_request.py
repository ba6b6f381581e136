"""What a shaped beam asks for, as arrays. Levels are against the beam's own mean gain."""

from dataclasses import dataclass

from ttdcompiler.base.arrays import Complexes, Floats


@dataclass(frozen=True)
class Null:
    angle_deg: float
    elevation_deg: float
    width_deg: float
    depth_db: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Mask:
    sidelobes_db: float | None
    mainlobe_deg: Floats  # [beam, chain] the whole width that `sidelobes_db` leaves free
    nulls: tuple[Null, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape:
    """Each antenna's weight is amplitude * phasor, times what steers it to the target.

    A shaped beam's gain is taken with the phasors undone, since a difference beam has none at
    its target. Under a mask an amplitude is a ceiling.
    """

    amplitudes: Floats | None  # [chain, antenna], at most 1; None where no taper is asked for
    phasors: Complexes  # [chain, antenna] of unit size
    mask: Mask | None = None
