"""A beam's pattern over the whole band beside its mask, for drawing."""

import math
from dataclasses import dataclass

import numpy as np

from ttdcompiler.base.arrays import Floats, batches, decibels
from ttdcompiler.verify.shape_peaks import Pattern
from ttdcompiler.verify.shape_zones import Cut, Zone, cut_of, unit

_FEWEST_POINTS = 1441
_MOST_CUTS = 4


@dataclass(frozen=True, eq=False)
class Envelope:
    """One cut. Levels are in dB against the beam's own gain, at each of `degrees`."""

    along: Cut
    at_deg: float  # the elevation of a cut in angle, or the angle of a cut in elevation
    degrees: Floats
    highest_db: Floats  # at any frequency of the band
    carrier_db: Floats
    limit_db: Floats  # NaN where the mask sets none


def envelopes(
    pattern: Pattern, zones: list[Zone], target_deg: tuple[float, float], gain_db: float
) -> list[Envelope]:
    """The cuts through the target (angle, elevation), and those through nulls that they miss."""
    angle, elevation = map(math.radians, target_deg)
    cuts: list[tuple[Cut, float]] = []
    if cut_of(pattern) != "elevation":
        cuts.append(("angle", elevation))
    if cut_of(pattern) != "angle":
        cuts.append(("elevation", angle))
    along = cuts[0][0]
    cuts += [(along, zone.elevation if along == "angle" else zone.angle) for zone in zones]
    distinct = list(dict.fromkeys((along, round(at, 12)) for along, at in cuts))
    return [_envelope(pattern, zones, *cut, gain_db) for cut in distinct[:_MOST_CUTS]]


def _envelope(
    pattern: Pattern, zones: list[Zone], along: Cut, at: float, gain_db: float
) -> Envelope:
    count = max(_FEWEST_POINTS, len(pattern.samples(-math.pi / 2, math.pi / 2)))
    edges = [edge for zone in zones for span in zone.spans(along) for edge in span]
    radians = np.union1d(np.linspace(-math.pi / 2, math.pi / 2, count), edges)
    towards = unit(radians, at) if along == "angle" else unit(at, radians)
    limit, most = np.full(len(radians), np.nan), np.zeros(len(radians))
    for zone in zones:
        inside = zone.holds(towards)
        if cut_of(pattern):
            on_cut = math.isclose(
                zone.elevation if along == "angle" else zone.angle, at, abs_tol=1e-9
            )
            spans = [(first <= radians) & (radians <= last) for first, last in zone.spans(along)]
            inside = np.any([0 * inside, *spans], axis=0) & on_cut
        limit[inside] = np.fmin(limit[inside], zone.limit_db)
    for part in batches(len(pattern.frequencies), len(radians), 1 << 21):
        most = np.maximum(most, pattern.over(towards, pattern.frequencies[part]).max(axis=0))
    carrier = pattern.over(towards, np.array([(pattern.low + pattern.high) / 2]))[0]
    return Envelope(
        along=along,
        at_deg=round(math.degrees(at), 6),
        degrees=np.degrees(radians),
        highest_db=decibels(np.maximum(most, carrier)) - gain_db,
        carrier_db=decibels(carrier.astype(float)) - gain_db,
        limit_db=limit,
    )
