"""Where a beam's pattern really peaks, and whether another lobe is as strong.

The verdict looks only at the target, so it cannot see a grating lobe or a mirror beam. Here the
simulated pattern is scanned over all directions in front of the array.
"""

from dataclasses import dataclass

import numpy as np
from ttdsim.response import Response

from ttdcompiler.base.arrays import SPEED_OF_LIGHT, Floats, batches
from ttdcompiler.solve.pattern import directions
from ttdcompiler.solve.phasors import turn
from ttdcompiler.verify.one_beam import radiated
from ttdcompiler.verify.pattern_scan import RIVAL, Peaks, Scan
from ttdcompiler.verify.simulation import Simulator

_STRAY = 0.25  # beam widths
_PLACES_IN_ALL = 1 << 23  # a larger codebook is examined at evenly spread beams


@dataclass(frozen=True)
class Lobe:
    beam: int
    chain: int
    frequency: float
    angle_deg: float
    elevation_deg: float
    size: float  # a rival's level against the beam in dB; a stray peak's distance in beam widths


@dataclass(frozen=True)
class Survey:
    examined: int  # beams; none where the pattern is too fine to scan
    rivals: list[Lobe]
    strays: list[Lobe]  # peaks at the carrier that are over a quarter of a width off target

    def add(self, beam: int, chain: int, frequency: float, peaks: Peaks | None) -> None:
        if peaks and peaks.off_target > _STRAY:
            self.strays.append(Lobe(beam, chain, frequency, *peaks.at, peaks.off_target))
        if peaks and peaks.rival_at:
            self.rivals.append(Lobe(beam, chain, frequency, *peaks.rival_at, peaks.rival_db))


def survey(simulator: Simulator) -> Survey:
    """At the carrier, and for rivals at the top of the band too, where grating lobes come first."""
    goal, band = simulator.goal, simulator.job.band
    scans = [Scan(positions, band.high) for positions in simulator.positions]
    if not all(scan.feasible for scan in scans):
        return Survey(0, [], [])
    if goal.spread:
        return _survey_spread(simulator, scans)
    distinct = [chain for chain in range(len(scans)) if not goal.like_previous(chain)]
    cost = sum(scans[chain].cost for chain in distinct)
    count = min(simulator.words.beams, max(3, _PLACES_IN_ALL // cost))
    in_order = np.lexsort([goal.elevation_deg[:, 0], goal.angle_deg[:, 0]])
    chosen = in_order[np.linspace(0, len(in_order) - 1, count).round().astype(int)]
    found = Survey(count, [], [])
    for part in batches(count, max(simulator.job.board.devices, cost // 16), 1 << 16):
        beams = chosen[part]
        weights = _far_field_weights(simulator, beams).at(np.array([band.carrier, band.high]))
        for chain, scan in enumerate(scans):
            if chain not in distinct and (weights[:, chain] == weights[:, chain - 1]).all():
                continue
            targets = directions(goal.angle_deg[beams, chain], goal.elevation_deg[beams, chain])
            middle = scan.peaks(weights[:, chain, :, 0], band.carrier, targets)
            top = scan.peaks(weights[:, chain, :, 1], band.high, targets)
            for beam, own, high in zip(beams.tolist(), middle, top, strict=True):
                found.add(beam, chain, band.carrier, own)
                only_at_top = own and not own.rival_at and high and high.power > RIVAL * own.power
                if only_at_top and high and high.rival_at:
                    found.rivals.append(Lobe(beam, chain, band.high, *high.rival_at, high.rival_db))
    return found


def _survey_spread(simulator: Simulator, scans: list[Scan]) -> Survey:
    """In the middle of each share of the band, against that frequency's own angle.

    At a share's edges the next share's beam shows too, so there only the grating lobes of a
    perfect beam are looked for.
    """
    goal, band, found = simulator.goal, simulator.job.band, Survey(1, [], [])
    assert goal.spread
    places = (np.arange(goal.spread.shares) + 0.5) / goal.spread.shares
    frequencies, angles = band.low + band.bandwidth * places, goal.spread.angle_at(places)
    weights = _far_field_weights(simulator, np.arange(1)).at(frequencies)
    for chain, scan in enumerate(scans):
        for share, frequency in enumerate(frequencies.tolist()):
            target = directions(angles[share : share + 1], goal.elevation_deg[0, chain])
            (peaks,) = scan.peaks(weights[:, chain, :, share], frequency, target)
            found.add(0, chain, frequency, peaks)
        for place in (places[:, None] + np.array([-0.4999, 0.4999]) / len(places)).ravel():
            frequency = band.low + band.bandwidth * place
            target = directions(goal.spread.angle_at(place[None]), goal.elevation_deg[0, chain])
            perfect = turn(-frequency / SPEED_OF_LIGHT * target @ scan.positions.T)
            (peaks,) = scan.peaks(perfect, frequency, target)
            found.add(0, chain, frequency, peaks)
    return found


def _far_field_weights(simulator: Simulator, beams: Floats) -> Response:
    """A focused beam is seen as if through a lens that moves its focus far away."""
    leaving, goal = radiated(simulator, simulator.load(beams).output()), simulator.goal
    if goal.focus is None:
        return leaving
    towards = directions(goal.angle_deg[beams], goal.elevation_deg[beams])
    plane = np.einsum("bcx,cnx->bcn", towards, simulator.positions) + simulator.lit()
    curvature = (simulator.shares(beams)[0].nearer - plane) / SPEED_OF_LIGHT
    return Response(leaving.flat, leaving.delay - curvature, leaving.curves)
